"""Write a made-up file and read it as one table."""

from pathlib import Path

import geopandas
import pandas as pd
import pytest

import spl_engine
from spl_engine.errors import InputError
from spl_engine.files.reading.drafts import Draft
from spl_engine.files.reading.layer import read_table
from spl_engine.files.reading.reading import Context
from spl_engine.files.reading.reviewing import review
from spl_engine.study.settings import LayerSource

FAULTS = Path(__file__).parents[2] / "fixtures" / "faults"


def read(path, table="customers", context=None, **source):
    return read_table(table, LayerSource(path=str(path), **source), context or Context())


def typed(folder, text, table="customers", context=None, saved_as="utf-8", **source):
    path = folder / "table.csv"
    path.write_bytes(text.encode(saved_as))
    return read(path, table, context, **source)


def refusal(reader, *arguments, **options):
    with pytest.raises(InputError) as caught:
        reader(*arguments, **options)
    return caught.value


def knowing(**ids):
    return Context(tables={table: pd.DataFrame({"id": names}) for table, names in ids.items()})


def write_shapes(path, shapes, crs="EPSG:4326", columns=None, **options):
    geopandas.GeoDataFrame(columns or {}, geometry=list(shapes), crs=crs).to_file(path, **options)
    return path


def positions(reading):
    return reading.frame[["x", "y"]].to_numpy().round(5).tolist()


def noted(reading, words):
    return any(words in note for note in reading.notes)


def study_of(folder, settings=None, **tables):
    """A study from the text of each table. One that isn't given has a single row."""
    tables = {"customers": "id,lat,lon\nC1,52,10\n", "sites": "id,lat,lon\nD1,52.1,10.1\n"} | tables
    for table, text in tables.items():
        (folder / f"{table}.csv").write_text(text, encoding="utf-8")
    return spl_engine.build(settings=settings or {}, **{table: folder / f"{table}.csv" for table in tables})


def calls_by_latitude(study):
    return dict(zip(study.customers["y"], study.demand.by_customer, strict=True))


def with_layer(study, table, path, adds=False, **answers):
    """As the window imports a file into the open study."""
    found = review([Draft(table, LayerSource(path=str(path), **answers), adds=adds)], study, is_new=False)
    if error := found.error or found.drafts[0].reading.error:
        raise error
    return found.study
