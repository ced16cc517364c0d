"""Write a made-up file and read it as one table."""

import geopandas
import pandas as pd
import pytest

from spl_engine.errors import InputError
from spl_engine.files.reading.layer import read_table
from spl_engine.files.reading.reading import Context
from spl_engine.study.settings import LayerSource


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
