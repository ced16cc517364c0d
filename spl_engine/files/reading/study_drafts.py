"""Drafts of the files that a study already names, with the answers that it already has."""

from contextlib import suppress
from pathlib import Path

from spl_engine.errors import InputError
from spl_engine.files.reading.drafts import Draft, StudyFile
from spl_engine.files.reading.formats import local_file
from spl_engine.study.study import Study


def drafts_of_file(described: StudyFile) -> list[Draft]:
    return [Draft(table, source) for table, source in described.settings.layers if source is not None]


def drafts_to_read_again(study: Study, label: str) -> list[Draft]:
    """Of the tables that came from the file so labelled. There are none where it is gone, or the study forgot it."""
    drafts, folder = [], study.path.parent if study.path else Path()
    for table, source in study.settings.layers:
        if source is not None and study.tables.locate(table) == label:
            with suppress(InputError):
                drafts.append(
                    Draft(table, source).answered(path=str(local_file(source.path, folder).absolute()))
                )
    return drafts
