"""What a plan leaves bare though its totals look well: sites with nothing in them, parts held nowhere."""

from collections.abc import Iterator

import numpy as np

from spl_engine.errors import Caution, counted, listed
from spl_engine.solving.classes import class_labels
from spl_engine.solving.frames import rows_of
from spl_engine.solving.ledger import holdings
from spl_engine.solving.plan import Plan
from spl_engine.study.study import Study
from spl_engine.views.text import percent, written

_NOTHING = 1e-9
_FEW_CALLS = 0.05


def neglect_cautions(study: Study, plan: Plan, parts: np.ndarray, each_promised: bool) -> Iterator[str]:
    """`parts` masks those that the model plans. Unless `each_promised`, slow ones may be held nowhere by design."""
    held = holdings(plan)
    held, labels, calls = held[held["level"] > 0], study.labels("parts"), study.demand.by_part
    if (calls[~parts] > 0).any():
        yield Caution(
            f"Only {listed(labels[parts].tolist())} is planned, {int(parts.sum()):,} of {counted(len(parts), 'part')}. "
            f"It has {percent(calls[parts].sum() / calls.sum())} of the calls. The other parts' stock and "
            "transport are in no figure."
        )
    bare = parts & (calls > 0) & ~study.parts["id"].isin(held["part"]).to_numpy()
    if bare.any() and held.empty:
        yield Caution("No part is stocked anywhere.")
    elif bare.any():
        busiest = np.flatnonzero(bare)[np.argsort(-calls[bare], kind="stable")]
        share = calls[bare].sum() / calls[parts].sum()
        note = (
            f"{counted(len(busiest), 'part has', 'parts have')} no stock anywhere, with "
            f"{percent(share)} of the calls: {listed(labels[busiest].tolist())}."
        )
        if not each_promised:
            note += " Those calls wait for the supplier, and the plan's shares in time count that."
        yield Caution(note) if each_promised or share > _FEW_CALLS else note
    empty = plan.sites["id"][~plan.sites["id"].isin(held["site"])]
    if held.empty and len(empty):  # With no stock planned, only a site that serves nobody stands out.
        empty = empty[~empty.isin(plan.assignments["site"].unique())]
    if len(empty):
        rows = rows_of(study, "sites", empty)
        cost = written(study.fixed_cost[rows].sum(), "money", study.settings.currency)
        paid = f", at {cost} a year" if study.fixed_cost[rows].any() else ""
        yield Caution(
            f"{counted(len(rows), 'open site is', 'open sites are')} left empty{paid}: "
            f"{listed(study.labels('sites')[rows].tolist())}."
        )


def abandoned(study: Study, calls: np.ndarray, met: np.ndarray, when: str = "in time") -> Iterator[str]:
    """Name those who get nothing from a target that holds on average. Both arrays are by customer."""
    rows = np.flatnonzero((calls > 0) & (met <= _NOTHING * calls))
    if not len(rows):
        return
    rows, among = rows[np.argsort(-calls[rows], kind="stable")], ""
    if (classes := class_labels(study)) is not None:
        names, counts = np.unique(classes[rows].astype(str), return_counts=True)
        among = f" ({', '.join(f'{count:,} {name}' for name, count in zip(names, counts, strict=True))})"
    yield Caution(
        f"{counted(len(rows), 'customer gets', 'customers get')} no call {when}{among}: "
        f"{listed(study.labels('customers')[rows].tolist(), most=20)}."
    )
