"""What the columns beside ours may change, and what they may not."""

import csv
import io

import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import spl_engine
from spl_engine.files.reading.problems import Question
from spl_engine.models import model_named
from spl_engine.models.in_force import in_force
from spl_engine.study.columns import COLUMNS
from tests.files.reading.helpers import FAULTS, positions, refusal, study_of, typed

TABLES = {
    "customers": "id,name,lat,lon,demand\n3,Ash,52,10,5\n1,Elm,53,11,7\n2,Fir,51,9,2\n",
    "sites": "Depot,Latitude,Longitude,Annual rent\nD1,52.1,10.1,900\nD2,52.9,10.8,1200\n",
    "parts": "SKU,Price,Lead time (weeks)\nP1,100,2\nP2,35.5,3\n",
    "demand": "customer,part,rate\n1,P1,3\n2,P2,1\n3,P1,2\n3,P2,0.5\n",
    "site_parts": "site,part,lead time\nD1,P1,4\nD2,P2,9\n",
    "lanes": "site,customer,km\nD1,1,160\nD1,2,170\nD1,3,16\nD2,1,22\n",
}
HEADERS = (
    "Region|Area|Zone|Size|S/N|Active|Side of street|Manager|Notes|Comment|Phone|Postcode|Country|"
    "Employees|Revenue|Weight (kg)|Colour|Opened|Last updated|Rank|Priority|Brand|Supplier|Cost centre|"
    "Exit cost (EUR)|Category|Owner|Shelf life (months)|Floor area (m2)|Group|Flag|Remark|Currency|Unit|"
    "Version|Source system|Depth|Direction of travel"
)
WORDS = (
    ("North", "South"),
    ("East", "West"),
    ("N", "S"),
    ("E", "W"),
    ("S",),
    ("S", "M", "L"),
    ("yes", "no", ""),
    ("1", "2", "3"),
    ("0", "30", "59"),
    ("1,250", "2,5", "7"),
    ("2021-03-04", "2024-11-30", "2023-01-01"),
    ("2019", "2022", "2024"),
    ("Jan", "Feb", "Dec"),
    ("Total", "Shell", "Sum"),
    ("EUR", "km", "days", "each"),
    ("€ 1,200", "95%", "-4"),
    ("D1", "P1", "Ash"),
    ("n/a", "-", "", "tbd"),
    ("see note: call first", 'a "quoted", word', "a;b;c", "(closed)", "Zürich"),
    ("name", "lat", "value", "part"),
)


def with_column(text, place, header, cells):
    rows = list(csv.reader(io.StringIO(text)))
    for row, cell in zip(rows, [header, *cells], strict=False):
        row.insert(place % (len(rows[-1]) + 1), cell)
    written = io.StringIO()
    csv.writer(written, lineterminator="\n").writerows(rows)
    return written.getvalue()


def as_read(study):
    frames = {
        table: frame[[column.name for column in COLUMNS[table]]]
        for table, frame in study.tables.present().items()
    }
    return frames, study.demand.rate.tolist(), [note for note in study.notes if "Warning" in note]


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    return folder, as_read(study_of(folder, **TABLES))


@settings(max_examples=80, derandomize=True, deadline=None, phases=[Phase.generate])
@given(data=st.data())
def test_an_extra_column_never_changes_what_is_read(plain, data):
    folder, (frames, *rest) = plain
    tables = {}
    for table, text in TABLES.items():
        cells = data.draw(
            st.lists(st.sampled_from(data.draw(st.sampled_from(WORDS))), min_size=4, max_size=4)
        )
        tables[table] = with_column(
            text, data.draw(st.integers(0, 5)), data.draw(st.sampled_from(HEADERS.split("|"))), cells
        )
    read, *read_rest = as_read(study_of(folder, **tables))
    assert read_rest == rest
    for table, frame in frames.items():
        pd.testing.assert_frame_equal(read[table], frame)


def test_a_region_is_no_hemisphere():
    study = spl_engine.load(FAULTS / "region-column-flips-hemisphere" / "study.toml")
    assert study.customers["y"].tolist() == [53.8, 50.9, 54.9, 51.4]


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon,N/S,E/W\n33.5,70.5,S,W\n",
        "lat,Lat hemisphere,lon,Lon hemisphere\n33.5,South,70.5,West\n",
        "GPSLatitudeRef,GPSLatitude,GPSLongitudeRef,GPSLongitude\nS,33.5,W,70.5\n",
        "lat,Dir,lon,Dir\n33.5,S,70.5,W\n",
        "Lat,Min,,Lon,Min,\n33,30,S,70,30,W\n",
    ],
)
def test_a_column_that_says_hemisphere_gives_the_sign(tmp_path, text):
    assert positions(typed(tmp_path, text)) == [[-70.5, -33.5]]


def test_a_column_that_may_be_the_hemisphere_is_asked_about(tmp_path):
    text = "lat,Direction,lon\n33.5,S,70.5\n"
    assert 'columns = { lat_side = "Direction" }' in str(refusal(typed, tmp_path, text))
    assert positions(typed(tmp_path, text, columns={"lat_side": "Direction"})) == [[70.5, -33.5]]
    assert positions(typed(tmp_path, text, columns={"lat_side": ""})) == [[70.5, 33.5]]


def test_minutes_beside_one_coordinate_are_some_other_figure(tmp_path):
    assert positions(typed(tmp_path, "lat,lon,Minutes\n52,10,30\n")) == [[10, 52]]


@pytest.mark.parametrize(
    ("header", "field", "figure"),
    [
        ("Standard price (EUR)", "value", 14),
        ("Moving average price", "value", 14),
        ("Einkaufspreis", "value", 14),
        ("Supplier lead time (days)", "lead_time_days", 14),
        ("Replenishment lead time (weeks)", "lead_time_days", 98),
        ("Planlieferzeit", "lead_time_days", 14),
    ],
)
def test_a_header_that_names_a_missing_figure_is_read(tmp_path, header, field, figure):
    assert typed(tmp_path, f"id,Repair cost,{header}\nP1,3,14\n", "parts").frame[field].tolist() == [figure]


@pytest.mark.parametrize(
    ("cell", "days"), [("1.4E+01", 14), ("1 week 2 days", 9), ("288:00:00", 12), ("P2W", 14)]
)
def test_such_a_column_is_found_however_its_figures_are_written(tmp_path, cell, days):
    reading = typed(tmp_path, f"id,Supplier lead time\nP1,{cell}\n", "parts")
    assert reading.frame["lead_time_days"].tolist() == [days]


def test_such_a_column_of_ranges_is_refused_and_not_passed_over(tmp_path):
    assert "row 2" in str(refusal(typed, tmp_path, "id,Supplier lead time\nP1,2-3 weeks\n", "parts"))


def test_a_column_that_might_hold_a_missing_figure_is_asked_about(tmp_path):
    parts = "id,List price,Dealer price\nP1,100,80\n"
    question = refusal(study_of, tmp_path, parts=parts)
    assert isinstance(question, Question)
    assert question.options == ("List price", "Dealer price", "")
    key = "layers.parts.columns.value"
    assert study_of(tmp_path, {key: "Dealer price"}, parts=parts).parts["value"].tolist() == [80]
    assert study_of(tmp_path, {key: ""}, parts=parts).parts["value"].isna().all()
    assert study_of(tmp_path, {"parts.value": 5}, parts=parts).parts["value"].tolist() == [5]


def test_a_hint_is_a_warning_until_it_is_answered(tmp_path):
    sites = "id,lat,lon,Yearly charge\nD1,52,10,900\n"
    study = study_of(tmp_path, sites=sites)
    assert any("Yearly charge" in note for note in in_force(study, model_named("design")).warnings)
    assert any("Yearly charge" in note for note in spl_engine.solve(study).warnings)
    for answer in ({"confirmed": ["unused_fixed_cost"]}, {"columns.fixed_cost": "Yearly charge"}):
        answered = study_of(
            tmp_path, {f"layers.sites.{key}": value for key, value in answer.items()}, sites=sites
        )
        assert not any("Warning" in note for note in answered.notes)


@pytest.mark.parametrize(
    "header", ["Exit cost (EUR)", "Cost centre", "Revenue (EUR)", "Lease end", "Rent per m2", "Employees"]
)
def test_a_column_of_something_else_asks_nothing(tmp_path, header):
    reading = typed(tmp_path, f"id,lat,lon,{header}\nD1,52,10,900\n", "sites")
    assert "fixed_cost" not in reading.columns
    assert not reading.doubts


def test_a_price_by_the_hundred_gives_the_value_of_one(tmp_path):
    text = "Material;Standard price;Price unit\nA;250,00;100\nB;40,00;1\nC;90,00;1.000\n"
    assert typed(tmp_path, text, "parts").frame["value"].tolist() == [2.5, 40, 0.09]
    assert typed(tmp_path, text, "parts", columns={"price_unit": ""}).frame["value"].tolist() == [250, 40, 90]
    assert isinstance(refusal(typed, tmp_path, text.replace(";100", ";37"), "parts"), Question)
