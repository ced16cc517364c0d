"""A study from its study.toml."""

import re
import tomllib
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spl_engine.errors import InputError
from spl_engine.files.reading.assembling import read_layers
from spl_engine.files.reading.formats.encodings import detect
from spl_engine.files.reading.formats.entries import SUFFIXES
from spl_engine.files.reading.problems import Question, quoted
from spl_engine.models import StudySettings
from spl_engine.study.study import Study

_LARGEST = 2**22
# In "data\new.csv", TOML would see a line break. No file's name has one, so these are Windows separators.
_FILE_NAME = re.compile(rf'"[^"\n]*(?:{"|".join(map(re.escape, SUFFIXES))})"', re.IGNORECASE)
_BACKSLASH = re.compile(r"\\\\|\\(?!u[0-9a-fA-F]{4})")
_HINTS = (
    (r"[“”‘’]", "Use straight quotation marks."),
    (r"=\s*-?\d+,\d", "Write numbers with a decimal point, and no thousands separator."),
    (r"=\s*[\d.]+\s*%", "Write a share as a fraction, such as 0.95."),
    (r"\\", "Write a path with / between its folders."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*[^\W\d]", 'Put text in quotation marks: key = "text".'),
    (r"", "Each line is a [section], or key = value."),
)


def read_study(path: Path, changes: Mapping[str, object]) -> Study:
    """`changes` are settings by dotted key, which win over the file's."""
    settings, note = read_settings(path, changes)
    study = read_layers(settings, path)
    return study.with_tables(notes=(note, *study.tables.notes)) if note else study


def read_settings(path: Path, changes: Mapping[str, object]) -> tuple[StudySettings, str]:
    """Without reading the files that they name. The note, if any, is on the file's own encoding."""
    text, note = _text_of(path)
    return StudySettings.parse(_values(text, path), str(path)).changed(changes), note


def _text_of(path: Path) -> tuple[str, str]:
    if path.suffix.lower() in SUFFIXES or path.stat().st_size > _LARGEST:
        raise InputError(
            f"{path} is not a study. Write a study.toml that names it under [layers], as in "
            f'customers = "{path.name}", or import it in the window.'
        )
    try:
        data = path.read_bytes()
        encoding = detect(data, str(path))
    except OSError as error:
        raise InputError(f"{path} can't be read: {error.strerror}.") from None
    except Question:
        raise InputError(f"{path} is not UTF-8 text. Save it again as UTF-8.") from None
    note = encoding.note and f"{path.name}: {encoding.note.replace('set its `encoding`', 'save it as UTF-8')}"
    return unicodedata.normalize("NFC", encoding.decode(data)), note


def _values(text: str, path: Path) -> dict[str, Any]:
    text = re.sub(r"\r\n?", "\n", text)
    text = re.sub(r"^[^\"'\n]+", lambda start: start[0].replace("\xa0", " "), text, flags=re.MULTILINE)
    text = _FILE_NAME.sub(lambda name: _BACKSLASH.sub(r"\\\\", name[0]), text)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} is not a study: its brackets nest without end.") from None
    except ValueError as error:
        cause, lines = str(error).partition(" (at ")[0], text.split("\n")
        place = re.search(r"at line (\d+)", str(error))
        number = int(place[1]) if place else len(text.rstrip().split("\n"))
        line = lines[number - 1]
        hint = next(hint for pattern, hint in _HINTS if re.search(pattern, line))
        if "overwrite" in cause or "twice" in cause:
            hint = "It is given twice: keep one."
        raise InputError(
            f"{path}, line {number}: {quoted(line)} is not valid TOML ({cause}). {hint}"
        ) from None
