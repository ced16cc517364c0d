"""Join the work in hand with what another writer has put in its file since it was opened or saved."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from spl_engine.errors import InputError
from spl_engine.files.saved.adding import free_name
from spl_engine.files.saved.differences import (
    differences,
    holds_another,
    identity_of,
    same_table,
    saved_settings,
)
from spl_engine.files.saved.records import SavedPlan, SavedStudy, SavedSweep
from spl_engine.files.saved.table_merging import merge_table
from spl_engine.study.columns import COLUMNS
from spl_engine.study.periods import with_period_notes
from spl_engine.study.study import Study


@dataclass(frozen=True, eq=False)
class Merge:
    """What the work in hand takes in. `renamed` and `tests` go by its plans' present names.

    `clashes` words each change that both sides made, and that `study` has from one of them.
    """

    study: Study
    clashes: Sequence[str]
    added: dict[str, SavedPlan] = field(default_factory=dict)
    renamed: dict[str, str] = field(default_factory=dict)
    tests: dict[str, Mapping[str, Any]] = field(default_factory=dict)
    sweeps: list[SavedSweep] = field(default_factory=list)


def merge(base: SavedStudy | None, mine: SavedStudy, theirs: SavedStudy, *, mine_wins: bool) -> Merge:
    """`base` is what both set out from, where that is known. A plan that only they have deleted is kept."""
    merged = Merge(
        *merge_studies(base.study if base else None, mine.study, theirs.study, mine_wins=mine_wins)
    )
    old = base.plans if base else {}
    old_ids, my_ids, their_ids = (
        {name: identity_of(each.plan) for name, each in plans.items()}
        for plans in (old, mine.plans, theirs.plans)
    )
    old_name, my_name = _paired(their_ids, old_ids), _paired(their_ids, my_ids)
    for name, each in theirs.plans.items():
        was, here = old_name.get(name), my_name.get(name)
        if here is None and was is None:
            merged.added[name] = replace(each, study=_sharing_tables(each.study, merged.study))
        if here is not None and here == was != name:
            merged.renamed[here] = name
        old_test = old[was].test if was else None
        if here is not None and each.test and mine.plans[here].test == old_test != each.test:
            merged.tests[here] = each.test
    # Their names stand, since a script may have been told them.
    claimed = {name.casefold() for name in (*merged.added, *merged.renamed.values())}
    for name in mine.plans:
        if name not in merged.renamed and name.casefold() in claimed:
            merged.renamed[name] = free_name(name, [*mine.plans, *theirs.plans, *merged.renamed.values()])
    known = [each.runs for each in (*(base.sweeps if base else ()), *mine.sweeps)]
    merged.sweeps.extend(
        replace(each, study=_sharing_tables(each.study, merged.study))
        for each in theirs.sweeps
        if each.runs not in known
    )
    return merged


def merge_studies(
    base: Study | None, mine: Study, theirs: Study, *, mine_wins: bool
) -> tuple[Study, list[str]]:
    """Gives `mine` itself where it has nothing to take in."""
    differing = differences(mine, theirs)
    if not differing or (base is not None and not differences(base, theirs)):
        return mine, []
    whole = mine if mine_wins else replace(theirs, path=mine.path, source_files=mine.source_files)
    if mine.planar != theirs.planar or holds_another(theirs, base or mine):
        return whole, [f'The file now holds another study, "{theirs.name}".']
    if base is None:
        return whole, [f"The {name} here and in the file differ." for name in differing]
    values, clashes = _merged_settings(base, mine, theirs, mine_wins)
    changed: dict[str, Any] = {}
    for role in COLUMNS:
        frames = [getattr(study.tables, role) for study in (base, mine, theirs)]
        table = merge_table(role, frames[0], frames[1], frames[2], mine_wins)
        clashes += table.clashes
        if table.frame is not frames[1]:
            changed[role] = table.frame
    notes = (*mine.tables.notes, *(note for note in theirs.tables.notes if note not in base.tables.notes))
    my, their, old = (study.tables.periods for study in (mine, theirs, base))
    periods = their if my == old or (their != old and not mine_wins) else my
    notes = with_period_notes(
        notes, [each for each in (*my.values(), *their.values()) if each not in periods.values()]
    )
    origins = {role: origin for role, origin in mine.tables.origins.items() if role not in changed}
    # A table that is now wholly theirs comes with their files, and is edited only if it was there.
    taken = {role for role, frame in changed.items() if frame is getattr(theirs.tables, role)}
    imports = {role: its for role, its in mine.tables.imports.items() if role not in taken}
    imports |= {role: its for role, its in theirs.tables.imports.items() if role in taken}
    edited = (mine.tables.edited | changed.keys()) - (taken - theirs.tables.edited)
    try:
        tables = mine.tables.changed(
            **changed,
            imports=imports,
            edited=edited,
            notes=tuple(dict.fromkeys(notes)),
            origins=origins,
            periods=periods,
        )
        merged = replace(mine, tables=tables, settings=mine.settings.parse(values))
    except InputError as error:
        return whole, [f"The two sets of changes don't fit together, so one study must stand whole: {error}"]
    return merged if differences(merged, mine) else mine, clashes


def _merged_settings(base: Study, mine: Study, theirs: Study, mine_wins: bool) -> tuple[dict, list[str]]:
    old, my, their = (dict(_flat(saved_settings(study))) for study in (base, mine, theirs))
    values: dict[str, Any] = {key: each for key, each in mine.settings.given().items() if key == "layers"}
    clashes = []
    for steps in my | their:
        was, here, there = (each.get(steps) for each in (old, my, their))
        clash = was != here != there != was
        if clash:
            here_is, there_is = ("unset" if each is None else each for each in (here, there))
            clashes.append(f"{'.'.join(steps)} is {here_is} here, and {there_is} in the file.")
        if (value := here if there == was or (clash and mine_wins) else there) is not None:
            table = values
            for step in steps[:-1]:
                table = table.setdefault(step, {})
            table.setdefault(steps[-1], value)
    return values, clashes


def _flat(values: Mapping[str, Any], steps: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """A table is listed too, as an empty one, since a class may have no settings."""
    for key, value in values.items():
        yield (*steps, key), {} if isinstance(value, dict) else value
        if isinstance(value, dict):
            yield from _flat(value, (*steps, key))


def _paired(these: Mapping[str, str], those: Mapping[str, str]) -> dict[str, str]:
    """Each name among `these` with that of the same plan among `those`, by their identities."""
    pairs = {name: name for name, identity in these.items() if those.get(name) == identity}
    for name, identity in these.items():
        others = (other for other in those if those[other] == identity and other not in pairs.values())
        if name not in pairs and (other := next(others, None)) is not None:
            pairs[name] = other
    return pairs


def _sharing_tables(study: Study, current: Study) -> Study:
    """With the very frames of `current` where they are alike, so that its plan isn't taken to be out of date."""
    alike = all(same_table(getattr(study.tables, role), getattr(current.tables, role)) for role in COLUMNS)
    if alike and study.tables.periods == current.tables.periods:
        return replace(study, tables=current.tables)
    return study
