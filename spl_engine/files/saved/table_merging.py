"""Join two edited copies of a table, cell by cell, given the table that both set out from."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spl_engine.files.reading.joining import KEYS
from spl_engine.files.reading.problems import quoted
from spl_engine.files.saved.differences import same_table

_KEYS = KEYS | {"history": ["date", "part", "customer"], "postcodes": ["postcode"]}
# A point that has been to another coordinate system and back is within a centimetre of where it was.
_SAME_PLACE = 1e-7
_MOST_NAMED = 20


@dataclass(frozen=True, eq=False)
class MergedTable:
    frame: pd.DataFrame | None
    clashes: tuple[str, ...] = ()


def merge_table(
    role: str,
    base: pd.DataFrame | None,
    mine: pd.DataFrame | None,
    theirs: pd.DataFrame | None,
    mine_wins: bool,
) -> MergedTable:
    if same_table(base, theirs) or same_table(mine, theirs):
        return MergedTable(mine)
    if same_table(base, mine):
        return MergedTable(theirs)
    if base is None or mine is None or theirs is None or role not in _KEYS:
        return MergedTable(mine if mine_wins else theirs, (f"The {role} layer was changed in both.",))
    return _by_cell(role, base, mine, theirs, mine_wins)


def _by_cell(
    role: str, base: pd.DataFrame, mine: pd.DataFrame, theirs: pd.DataFrame, mine_wins: bool
) -> MergedTable:
    frames = (base, mine, theirs)
    names = _KEYS[role]
    if any(frame.duplicated(names).any() for frame in frames):
        return _as_a_log(role, base, mine, theirs, mine_wins)
    keys = [pd.MultiIndex.from_frame(frame[names]) for frame in frames]
    rows = keys[1].append(keys[2].difference(keys[1], sort=False))
    places = [each.get_indexer(rows) for each in keys]
    was, in_mine, in_theirs = (place >= 0 for place in places)
    in_both = in_mine & in_theirs
    i_edited, they_edited = np.zeros(len(rows), bool), np.zeros(len(rows), bool)
    columns, clashes = {}, []

    for name in dict.fromkeys([*mine.columns, *theirs.columns]):
        old, my, their = (_cells(frame, name, place) for frame, place in zip(frames, places, strict=True))
        i_changed, they_changed = (~_alike(name, old, new) for new in (my, their))
        if name in mine:
            i_edited |= i_changed
        if name in theirs:
            they_edited |= they_changed
        clash = in_both & i_changed & they_changed & ~_alike(name, my, their)
        clashes += [
            f"{_named(role, rows[row])}: {name} is {_shown(my[row])} here, and {_shown(their[row])} in the file."
            for row in np.flatnonzero(clash)[:_MOST_NAMED]
        ]
        taken = ~in_mine | (in_both & they_changed & (~i_changed | (clash & (not mine_wins))))
        merged = np.where(taken, their, my)
        dropped = name in base and not (name in mine and name in theirs)
        if not dropped or pd.notna(merged[in_both]).any():
            columns[name] = pd.Series(merged, dtype=object).infer_objects()
    only_mine, only_theirs = was & ~in_theirs & i_edited, was & ~in_mine & they_edited
    for lone, words in ((only_mine, "edited here, and deleted"), (only_theirs, "deleted here, and edited")):
        clashes += [
            f"{_named(role, rows[row])}: {words} in the file." for row in np.flatnonzero(lone)[:_MOST_NAMED]
        ]
    kept = in_both | ~was | (only_mine if mine_wins else only_theirs)
    return MergedTable(pd.DataFrame(columns)[kept] if kept.any() else None, tuple(clashes))


def _as_a_log(
    role: str, base: pd.DataFrame, mine: pd.DataFrame, theirs: pd.DataFrame, mine_wins: bool
) -> MergedTable:
    """A call log repeats its pairs, so its rows are told only by their values: each is added or taken out.

    A pair clashes where both sides took out the same row, and put different ones in.
    """
    frames, names = (base, mine, theirs), [name for name in base.columns if name in mine and name in theirs]
    rows = pd.concat([frame[names] for frame in frames], ignore_index=True)
    kind = rows.astype("str").groupby(names, dropna=False, sort=False).ngroup().to_numpy()
    old, my, their = (
        pd.MultiIndex.from_arrays([part, pd.Series(part).groupby(part).cumcount()])
        for part in np.split(kind, [len(base), len(base) + len(mine)])
    )
    old_pairs, my_pairs, their_pairs = (pd.MultiIndex.from_frame(frame[_KEYS[role]]) for frame in frames)
    i_added, they_added = ~my.isin(old) & ~my.isin(their), ~their.isin(old) & ~their.isin(my)
    both_changed = old_pairs[~old.isin(my) & ~old.isin(their)].unique()
    clashing = both_changed[both_changed.isin(my_pairs[i_added].append(their_pairs[they_added]))]
    gone = my.isin(old) & ~my.isin(their)
    if mine_wins:
        they_added &= ~their_pairs.isin(clashing)
    else:
        gone |= i_added & my_pairs.isin(clashing)
    clashes = tuple(
        f"{_named(role, pair)}: changed here, and otherwise in the file." for pair in clashing[:_MOST_NAMED]
    )
    merged = pd.concat([mine[~gone], theirs[they_added]], ignore_index=True)
    return MergedTable(merged if len(merged) else None, clashes)


def _named(role: str, key: tuple[str, ...]) -> str:
    return f"{role}, {' with '.join(map(quoted, key))}"


def _cells(frame: pd.DataFrame, name: object, places: np.ndarray) -> np.ndarray:
    """None for a blank, and where the frame lacks the row or the column."""
    if name not in frame:
        return np.full(len(places), None)
    cells = frame[name].to_numpy(dtype=object)[places]
    cells[(places < 0) | frame[name].isna().to_numpy()[places]] = None
    return cells


def _alike(name: object, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    if name in ("x", "y"):
        with suppress(ValueError, TypeError):  # Or they are the user's own columns.
            return np.isclose(one.astype(float), other.astype(float), 0, _SAME_PLACE, equal_nan=True)
    return (one == other) | (_is_blank(one) & _is_blank(other))


def _is_blank(cells: np.ndarray) -> np.ndarray:
    return pd.isna(cells) | (cells == "")


def _shown(cell: object) -> str:
    if cell is None or cell == "":
        return "empty"
    return f"{cell:,.10g}" if isinstance(cell, float) else quoted(str(cell))
