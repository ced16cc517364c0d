"""Small made-up studies for tests and benchmarks, built without files."""

from pathlib import Path

import pandas as pd

from spl_engine.models import StudySettings
from spl_engine.study.study import Study
from spl_engine.study.tables import Tables

CASES = Path(__file__).parent / "fixtures" / "cases"


def make_study(settings=None, *, planar=True, **tables):
    """Tables are frames, or dicts of columns, under our column names. Settings are by dotted key."""
    frames = {layer: pd.DataFrame(columns) for layer, columns in tables.items()}
    return Study(Tables(**frames, planar=planar), StudySettings().changed(settings or {}))
