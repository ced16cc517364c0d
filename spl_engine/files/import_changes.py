"""What an import changes in a study, and which edits it undoes."""

from collections.abc import Sequence

import pandas as pd

from spl_engine.errors import counted, listed
from spl_engine.files.reading.joining import KEYS
from spl_engine.files.saved.differences import same_table
from spl_engine.study.columns import COLUMNS
from spl_engine.study.study import Study

_ROW_KEYS = KEYS | {"postcodes": ["postcode"]}


def changed_tables(before: Study, after: Study) -> list[str]:
    return [
        table
        for table in COLUMNS
        if not same_table(getattr(before.tables, table), getattr(after.tables, table))
    ]


def lost_edits(before: Study, after: Study) -> list[str]:
    """The tables whose edits, made in the window or a GIS, the files would undo."""

    def loses(table: str) -> bool:
        if table not in after.tables.edited:
            return True
        # Rows were added to it, and may have taken the place of others.
        old, new = getattr(before.tables, table), getattr(after.tables, table)
        return table in after.tables.imports and _apart(old, new, _shared(old, new))[1] > 0

    return [
        table for table in changed_tables(before, after) if table in before.tables.edited and loses(table)
    ]


def changes_in_words(before: Study, after: Study) -> list[str]:
    """For each table that differs: `sites: 1 row new, 2 changed`."""
    return [
        f"{table.replace('_', ' ')}: {_change(table, getattr(before.tables, table), getattr(after.tables, table))}"
        for table in changed_tables(before, after)
    ]


def _change(table: str, old: pd.DataFrame | None, new: pd.DataFrame | None) -> str:
    if old is None or new is None:
        return "gone" if new is None else f"{counted(len(new), 'row')} new"
    added, gone = _apart(old, new, _shared(old, new))
    keys = ["machine"] if table == "installed_base" and (new["machine"] != "").all() else _ROW_KEYS.get(table)
    altered = 0
    if keys and not (old.duplicated(keys).any() or new.duplicated(keys).any()):
        altered, (added, gone) = added, _apart(old, new, keys)
        altered -= added
    counts = [
        (count, word) for count, word in ((added, "new"), (altered, "changed"), (gone, "gone")) if count
    ]
    said = [
        f"{f'{count:,}' if place else counted(count, 'row')} {word}"
        for place, (count, word) in enumerate(counts)
    ]
    if table == "history" and new["date"].max() != old["date"].max():
        said.append(f"now up to {new['date'].max()}")
    return ", ".join(said) or (
        "its shapes" if "geometry" in new else listed(_other_columns(old, new)) or "reordered"
    )


def _other_columns(old: pd.DataFrame, new: pd.DataFrame) -> list[str]:
    return [f'the column "{name}" is new' for name in new if name not in old] + [
        f'the column "{name}" is gone' for name in old if name not in new
    ]


def _shared(old: pd.DataFrame, new: pd.DataFrame) -> list[str]:
    return [name for name in old if name in new and name != "geometry"]


def _apart(old: pd.DataFrame, new: pd.DataFrame, names: Sequence[str]) -> tuple[int, int]:
    """How many rows only the new has, and only the old, going by these columns."""
    both = pd.concat([old[list(names)], new[list(names)]], ignore_index=True)
    kinds = pd.util.hash_pandas_object(both, index=False)
    surplus = kinds[len(old) :].value_counts().sub(kinds[: len(old)].value_counts(), fill_value=0)
    return int(surplus.clip(lower=0).sum()), int(-surplus.clip(upper=0).sum())
