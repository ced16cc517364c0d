"""Drafts of the files that a study already names, with the answers that it already has."""

from pathlib import Path

from spl_engine.errors import InputError
from spl_engine.files.reading.drafts import Draft, StudyFile
from spl_engine.files.reading.formats.entries import local_file
from spl_engine.files.reading.layout.references import REFERENCES
from spl_engine.files.reading.layout.spellings import FIELDS
from spl_engine.study.columns import COLUMNS
from spl_engine.study.study import Study
from spl_engine.study.tables import Import


def drafts_of_file(described: StudyFile) -> list[Draft]:
    layers = described.settings.layers.by_table()
    return [Draft(table, source) for table, sources in layers.items() for source in sources]


def remembered_drafts(study: Study) -> list[Draft]:
    """Of every file that the study remembers. This looks for them, so only the user's word may call it."""
    imports = study.tables.imports
    return [_where_it_is(table, each) for table in COLUMNS for each in imports.get(table, ())]


def _where_it_is(table: str, each: Import) -> Draft:
    has_moved = each.beside and not _is_there(each.source.path) and _is_there(each.beside)
    return _draft(table, each).answered(path=each.beside if has_moved else each.source.path)


def _is_there(path: str) -> bool:
    try:
        return bool(local_file(path, Path()))
    except InputError:
        return False


def _draft(table: str, each: Import) -> Draft:
    draft = Draft(table, each.source, adds=each.adds)
    return draft.answered(overlap="replace") if each.adds else draft  # Its own rows are there from last time.


def drafts_to_read_again(study: Study, label: str) -> list[Draft]:
    """Of the tables that came from the file so labelled, and then of those that must be read with them.

    No file is touched.
    """
    imports = study.tables.imports
    wanted = [table for table, its in imports.items() if any(each.label == label for each in its)]
    # Only a table's own file tells which of its rows were skipped, or which other table showed its id column.
    notes = [note for note in study.tables.notes if note.startswith(f"{label}: ")]
    for field in REFERENCES if wanted else ():
        home = "installed_base" if field == "customer" and "customers" not in imports else f"{field}s"
        if any(f"for a {field} that has no position" in note for note in notes):
            wanted.append(home)
        if home in wanted:
            wanted += [table for table in imports if field in FIELDS[table]]
    return [_draft(table, each) for table in dict.fromkeys(wanted) for each in imports.get(table, ())]
