"""A study from its study.toml."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spl_engine.errors import InputError
from spl_engine.files.reading.assembling import read_layers
from spl_engine.models import StudySettings
from spl_engine.study.study import Study


def read_study(path: Path, changes: Mapping[str, object]) -> Study:
    """`changes` are settings by dotted key, which win over the file's."""
    data = path.read_bytes()
    text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    try:
        values: dict[str, Any] = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}") from None
    return read_layers(StudySettings.parse(values, str(path)).changed(changes), path)
