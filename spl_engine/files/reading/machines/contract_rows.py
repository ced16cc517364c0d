"""A customer whose machines are under several contracts has a row for each: `C1`, and `C1 (8h)` at the same place."""

import numpy as np
import pandas as pd

from spl_engine.errors import counted, listed
from spl_engine.files.reading.reading import Joined

_NO_CLASS = "no class"
_GOLDEN = (5**0.5 - 1) / 2  # Its multiples fill the unit interval evenly, however few are taken.


def further_rows(base: pd.DataFrame | None, customers: pd.DataFrame | None) -> pd.Series:
    """By the id of each row that was split off, the customer's own id."""
    roots: dict[str, str] = {}
    if base is not None and customers is not None and "class" in base:
        ids, ends = set(customers["id"]), {f" ({name or _NO_CLASS})" for name in base["class"].unique()}
        names = [name for name in base["customer"].unique() if name.endswith(")")]
        for end in sorted(ends):
            roots |= {
                name: name[: -len(end)] for name in names if name.endswith(end) and name[: -len(end)] in ids
            }
    return pd.Series(roots, dtype="str")


def made_whole(tables: dict[str, Joined]) -> dict[str, Joined]:
    """As before the split, for files that know only the customers' own ids."""
    if "installed_base" not in tables:
        return tables
    base, customers = tables["installed_base"], tables["customers"]
    roots = further_rows(base.frame, customers.frame)
    # The class may have been edited since, in the customer's row.
    now = base.frame["customer"].map(customers.frame.set_index("id")["class"])
    is_own = (base.frame["class"] != "") | base.frame["customer"].isin([*roots.index, *roots])
    whole = tables | {"installed_base": base.assign(**{"class": now.where(is_own, "")})}
    if roots.empty:
        return whole
    root = _roots_of(customers.frame["id"], roots)
    demand = customers.frame["demand"].groupby(root).transform("sum", min_count=1)
    own_class = customers.frame["class"].mask(root.isin(roots), "")  # It is their machines' to say.
    whole["customers"] = customers.assign(demand=demand, **{"class": own_class}).take(
        (root == customers.frame["id"]).to_numpy()
    )
    if lanes := whole.get("lanes"):
        whole["lanes"] = lanes.take(~lanes.frame["customer"].isin(roots.index).to_numpy())
    for table in whole.keys() & {"installed_base", "history", "demand"}:
        whole[table] = whole[table].assign(customer=_roots_of(whole[table].frame["customer"], roots))
    return whole


def _roots_of(ids: pd.Series, roots: pd.Series) -> pd.Series:
    return ids.map(roots).astype("str").fillna(ids)


def split_by_contract(base: Joined, customers: Joined) -> tuple[Joined, Joined, list[str]]:
    """Gives both anew, and the notes. The class that comes first keeps the id."""
    machines, rows = base.frame, customers.frame
    if "class" not in machines or (machines["class"] == "").all() or not rows["id"].is_unique:
        return base, customers, []
    row = pd.Index(rows["id"]).get_indexer(machines["customer"])
    if (row < 0).any():
        return base, customers, []  # The study's checks name the row.
    own = rows.get("class", pd.Series("", rows.index)).to_numpy(object)
    typed = machines["class"].mask(machines["class"] == "", own[row])
    classes = typed.groupby(typed.str.casefold()).transform("first")
    counts = machines.get("count", pd.Series(1.0, machines.index)).fillna(1)
    groups = counts.groupby([row, classes.to_numpy()], sort=False).sum().rename_axis(["row", "class"])
    found = groups.rename("machines").reset_index()
    is_first, root = ~found["row"].duplicated(), rows["id"].to_numpy(object)[found["row"]]
    found["id"] = np.where(is_first, root, root + " (" + found["class"].replace("", _NO_CLASS) + ")")
    ids = found["id"].to_numpy(object)[groups.index.get_indexer(pd.MultiIndex.from_arrays([row, classes]))]
    base = base.assign(customer=pd.array(ids, dtype="str"), **{"class": classes})
    found = found[is_first | ~found["id"].isin(rows["id"])]
    without = pd.DataFrame({"row": np.setdiff1d(np.arange(len(rows)), row)})
    without = without.assign(id=rows["id"].to_numpy(object)[without["row"]], **{"class": own[without["row"]]})
    found = pd.concat([found, without]).sort_values("row", kind="stable").reset_index(drop=True)
    customers = customers.take(found["row"].to_numpy())
    customers = customers.assign(**{name: found[name].astype("str") for name in ("id", "class")})
    if "demand" in rows:
        by_row = found.groupby("row")["machines"]
        share = (found["machines"] / by_row.transform("sum")).fillna(1 / by_row.transform("size"))
        customers = customers.assign(demand=customers.frame["demand"] * share)
    return base, customers, _notes(found, own)


def _notes(found: pd.DataFrame, own: np.ndarray) -> list[str]:
    notes, is_further = [], found["row"].duplicated()
    if split := found["row"][is_further].nunique():
        notes.append(
            f"{counted(split, 'customer')} {'has' if split == 1 else 'have'} machines under more than one contract. "
            f'Each further class has a row of its own at the same place, such as "{found["id"][is_further].iloc[0]}".'
        )
    stated = pd.Series(own[found["row"]]).str.casefold()
    is_kept = (
        ((stated == "") | (stated == found["class"].str.casefold())).groupby(found["row"]).transform("any")
    )
    if overruled := found["id"][~is_kept & ~is_further].tolist():
        notes.append(
            f"The machines' class is used, and not the customer's own, for {listed(overruled, most=5)}."
        )
    return notes


def lanes_for_each_row(lanes: Joined, roots: pd.Series) -> Joined:
    named = lanes.frame["customer"]
    lacking = roots[~roots.index.isin(named)].rename("customer").rename_axis("id").reset_index()
    copies = pd.DataFrame({"customer": named, "place": np.arange(len(named))}).merge(lacking)
    if copies.empty:
        return lanes
    ids = pd.concat([named, copies["id"]], ignore_index=True)
    return lanes.take(np.concatenate([np.arange(len(named)), copies["place"]])).assign(customer=ids)


def callers(
    history: pd.DataFrame, base: pd.DataFrame, bill: pd.DataFrame | None, roots: pd.Series
) -> pd.Series:
    """Each call's row among the customers: its machine's, or else in turn among those that may have the part."""
    named = history.get("customer", pd.Series("", history.index, dtype="str"))
    owner = machines_owners(history, base)
    by_machine = owner.notna() & ((named == "") | (_roots_of(owner.fillna(""), roots) == named))
    found = named.mask(by_machine, owner)
    calls = pd.DataFrame({"root": named, "part": history["part"]})[~by_machine & named.isin(roots)]
    if calls.empty:
        return found
    calls["turn"] = (calls.groupby("root").cumcount() * _GOLDEN + 0.5) % 1
    counts = base.get("count", pd.Series(1.0, base.index)).fillna(1)
    machines = base[["customer", "model"]].assign(root=_roots_of(base["customer"], roots), count=counts)
    options = calls.reset_index(names="call").merge(machines[machines["count"] > 0], on="root")
    if bill is not None:
        keys = ["model", "part"]
        has_part = pd.Series(
            pd.MultiIndex.from_frame(options[keys]).isin(pd.MultiIndex.from_frame(bill[keys]))
        )
        options = options[has_part | ~has_part.groupby(options["call"]).transform("any")]
    by_call = options.groupby("call")["count"]
    chosen = options[by_call.cumsum() > options["turn"] * by_call.transform("sum")].drop_duplicates("call")
    found.loc[chosen["call"]] = chosen["customer"].to_numpy()
    return found


def machines_owners(calls: pd.DataFrame, base: pd.DataFrame) -> pd.Series:
    """Missing where the base doesn't have the call's machine."""
    if "machine" not in calls or "machine" not in base:
        return pd.Series(None, calls.index, dtype="str")
    known = base[base["machine"] != ""]
    owners = pd.Series(known["customer"].to_numpy(), _plain_numbers(known["machine"]))
    codes, numbers = pd.factorize(calls["machine"])
    found = _plain_numbers(pd.Series(numbers)).map(owners[~owners.index.duplicated()]).astype("str")
    return found.take(codes).set_axis(calls.index)


def _plain_numbers(numbers: pd.Series) -> pd.Series:
    """One export pads an ERP's numbers with zeros, and another doesn't."""
    return numbers.astype("str").str.casefold().str.replace(r"^0+(?=\d)|(?<=\d)\.0$", "", regex=True)
