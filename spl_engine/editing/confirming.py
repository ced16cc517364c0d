"""Answer a warning about the input with "that is right". No figure changes, so no plan goes out of date."""

from collections.abc import Sequence
from dataclasses import replace

from spl_engine.solving.plan import Plan
from spl_engine.study.columns import NOT_TAKEN
from spl_engine.study.study import Study
from spl_engine.study.warning_notes import CONFIRMED, as_confirmed, is_warning, label_of, topic_of


def open_warnings(study: Study) -> list[str]:
    return [note for note in study.tables.notes if is_warning(note)]


def can_confirm(note: str) -> bool:
    """A model stops on the note of a column that it couldn't take, and must go on doing so."""
    return NOT_TAKEN not in note


def confirm(study: Study, note: str) -> Study:
    """A topic answers for its whole layer, as it would in study.toml."""
    if note not in study.tables.notes:
        return study
    label, topic = label_of(note), topic_of(note)
    answered = [
        other
        for other in open_warnings(study)
        if topic and (label_of(other), topic_of(other)) == (label, topic)
    ] or [note]
    notes = tuple(as_confirmed(each) if each in answered else each for each in study.tables.notes)
    imports, layers = dict(study.tables.imports), study.settings.layers.by_table()
    changes: dict[str, object] = {}
    for table, its in study.tables.imports.items():
        for place, each in enumerate(its):
            if topic and each.label == label:
                topics = list(dict.fromkeys([*each.source.confirmed, topic]))
                confirmed = replace(each, source=each.source.model_copy(update={"confirmed": topics}))
                imports[table] = (*imports[table][:place], confirmed, *its[place + 1 :])
                if len(layers.get(table, ())) == len(its):
                    changes[f"layers.{table}[{place + 1}].confirmed"] = topics
    tables = study.tables.changed(notes=notes, imports=imports)
    return replace(study, tables=tables, settings=study.settings.changed(changes))


def study_answered_as(study: Study, other: Study) -> Study:
    """With each warning that the two share confirmed, or open again, as it is in the other."""
    notes = _notes_as(study.tables.notes, other)
    return study if notes == study.tables.notes else study.with_tables(notes=notes)


def plan_answered_as(plan: Plan, study: Study) -> Plan:
    """With each of the study's warnings confirmed, or open again, as it is there."""
    notes = _notes_as(plan.notes, study)
    if notes == tuple(plan.notes):
        return plan
    reopened = [note for note in notes if note not in plan.notes and is_warning(note)]
    warnings = [note for note in plan.warnings if note in notes or note not in plan.notes]
    return replace(plan, notes=notes, warnings=(*warnings, *reopened))


def _notes_as(notes: Sequence[str], study: Study) -> tuple[str, ...]:
    stated = {
        as_confirmed(note): note for note in study.tables.notes if is_warning(note) or CONFIRMED in note
    }
    return tuple(stated.get(as_confirmed(note), note) for note in notes) if stated else tuple(notes)
