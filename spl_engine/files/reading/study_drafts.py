"""Drafts of the files that a study already names, with the answers that it already has."""

from contextlib import suppress
from pathlib import Path

from spl_engine.errors import InputError
from spl_engine.files.reading.drafts import Draft, StudyFile
from spl_engine.files.reading.formats.entries import local_file
from spl_engine.files.reading.layout.references import REFERENCES
from spl_engine.files.reading.layout.spellings import FIELDS
from spl_engine.study.study import Study


def drafts_of_file(described: StudyFile) -> list[Draft]:
    return [Draft(table, source) for table, source in described.settings.layers if source is not None]


def drafts_to_read_again(study: Study, label: str) -> list[Draft]:
    """Of the tables that came from the file so labelled, and then of those that must be read with them.

    There are none where the file is gone, or the study has forgotten it.
    """
    drafts = _drafts_still_there(study)
    wanted = [table for table in drafts if study.tables.locate(table) == label]
    # Only a table's own file tells which of its rows were skipped, or which other table showed its id column.
    notes = [note for note in study.tables.notes if note.startswith(f"{label}: ")]
    for field in REFERENCES if wanted else ():
        home = f"{field}s"
        if any(f"for a {field} that has no position" in note for note in notes):
            wanted.append(home)
        if home in wanted:
            wanted += [table for table in drafts if field in FIELDS[table]]
    return [drafts[table] for table in dict.fromkeys(wanted) if table in drafts]


def _drafts_still_there(study: Study) -> dict[str, Draft]:
    drafts, folder = {}, study.path.parent if study.path else Path()
    for table, source in study.settings.layers:
        if source is not None:
            with suppress(InputError):
                drafts[table] = Draft(table, source).answered(
                    path=str(local_file(source.path, folder).absolute())
                )
    return drafts
