"""An installed base: a row for each machine, or for each customer and model. It may give the customers too."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spl_engine.errors import counted, listed
from spl_engine.files.reading.doubts import warn_of_rows
from spl_engine.files.reading.figures.numbers import parse_numbers
from spl_engine.files.reading.layout.matching import missing_column
from spl_engine.files.reading.layout.spellings import FIELDS
from spl_engine.files.reading.positions.addresses import address_columns
from spl_engine.files.reading.positions.oddities import warn_of_positions
from spl_engine.files.reading.positions.places import read_points
from spl_engine.files.reading.problems import quoted
from spl_engine.files.reading.reading import Joined, Reading
from spl_engine.files.reading.sheet import is_blank, texts_of
from spl_engine.geo.space import Space
from spl_engine.study.columns import COLUMNS
from spl_engine.study.settings import PLANAR
from spl_engine.study.tables import Origin

_APART_KM = 10  # A postcode's middle and a gate's own position may differ by less.
_OWN = [column.name for column in COLUMNS["installed_base"]]


def find_customers_column(reading: Reading) -> None:
    """With no number for the customers, they go by their names. With neither, each machine is one."""
    found = reading.columns
    if "customer" in found:
        return
    if not reading.gives_customers:
        raise missing_column(reading, "customer")
    if (name := found.get("name")) and "customer" not in reading.source.columns:
        found["customer"] = name
        reading.note(f"Its customers go by {quoted(name)}.")
        return
    numbers = np.arange(1, len(reading.sheet) + 1) + len(reading.context.ids("customers"))
    reading.values["customer"] = texts_of(reading.cells("machine") if "machine" in found else numbers)
    reading.note("It has no column for the customer, so each row is a customer of its own.")


def place_customers(reading: Reading) -> None:
    """Its rows are placed as a table of customers would be."""
    ids = reading.values["customer"]
    reading.refuse(ids == "", lambda _: "customer is empty. Fill it in.")
    _share_places(reading)
    context, reading.values["id"] = reading.context, ids
    reading.table = "customers"
    try:
        read_points(reading)
        warn_of_positions(reading)
    finally:
        reading.table, reading.context = "installed_base", context
    xy = np.column_stack([reading.values["x"], reading.values["y"]])
    space, first = Space(reading.crs == PLANAR), _first_rows(reading.values["customer"])
    apart = space.km(xy, xy[first]) > _APART_KM
    names = pd.unique(reading.values["customer"][apart]).tolist()
    warn_of_rows(
        reading,
        "machines_apart",
        apart,
        f"The machines of {counted(len(names), 'customer')} ({listed(names, most=5)}) stand more than {_APART_KM} km "
        "apart, and all were taken to be where the first is. Give each place a customer's id of its own",
        "It is far from this customer's first machine, and was taken to be there.",
    )


def _first_rows(ids: np.ndarray) -> np.ndarray:
    """For each row, the first that has its id."""
    codes = pd.factorize(ids)[0]
    return np.unique(codes, return_index=True)[1][codes]


def _share_places(reading: Reading) -> None:
    """An export may give a customer's place on just one of its rows."""
    sheet = reading.sheet
    pair = [reading.columns[field] for field in ("lon", "lat", "x", "y") if field in reading.columns]
    others = [name for name in (reading.columns.get("position"), *address_columns(reading).values()) if name]
    names, blank = [*pair, *others], np.ones(len(sheet), dtype=bool)
    if pair:
        numbers = [parse_numbers(sheet.columns[name]) for name in pair]
        blank = np.any([np.isnan(each.values) & ~each.bad for each in numbers], axis=0)
    for name in others:
        blank &= is_blank(sheet.columns[name])
    if not names or not blank.any():
        return
    rows = pd.Series(np.arange(len(sheet)))
    given = rows.mask(blank).groupby(reading.values["customer"]).transform("first")
    taken = rows.mask(blank, given).fillna(rows).to_numpy(int)
    reading.sheet = replace(
        sheet, columns=sheet.columns | {name: sheet.columns[name][taken] for name in names}
    )


def warn_of_repeated_machines(reading: Reading) -> None:
    numbers = pd.Series(reading.values.get("machine", ()), dtype=object)
    if (again := (numbers.duplicated() & (numbers != "")).to_numpy()).any():
        examples = listed([quoted(number) for number in numbers[again].unique()], most=3)
        summary = f"A machine's number comes more than once ({examples}), and each row was counted"
        warn_of_rows(reading, "repeated_machines", again, summary, "An earlier row has this machine too.")


def take_out_customers(reading: Reading) -> None:
    """From its frame. A column of the user's goes with them too, where it is the same for each of their machines."""
    frame, first = reading.frame, _first_rows(reading.values["customer"])
    assert frame is not None
    theirs = [name for name in reading.values if name not in _OWN]
    ours = {column.name for column in COLUMNS["customers"]} | set(FIELDS["installed_base"])
    codes = {name: pd.factorize(frame[name])[0] for name in frame if name not in (*reading.values, *ours)}
    alike = [name for name, its in codes.items() if (its == its[first]).all()]
    customers = frame[[*theirs, *alike]]
    if "name" in customers:
        names = customers["name"].mask(customers["name"] == "").groupby(first).transform("first")
        customers = customers.assign(name=names.fillna(""))
    reading.customers = Joined(customers, Origin(reading.label, reading.sheet.rows)).take(np.unique(first))
    reading.frame = frame.drop(columns=theirs)
