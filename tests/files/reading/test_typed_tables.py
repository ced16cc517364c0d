import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spl_engine.files.plan_csv import defused
from spl_engine.files.reading.problems import Question
from spl_engine.files.reading.reading import Context
from tests.files.reading.helpers import knowing, noted, positions, refusal, typed

NAMES = st.text("abcXYZäéñß ,;'\"=+-\n", min_size=1, max_size=10).map(lambda text: f"{text}é".strip())
ROWS = st.lists(
    st.tuples(
        NAMES, st.integers(-1_790_000, 1_790_000), st.integers(-890_000, 890_000), st.integers(0, 10**9)
    ),
    min_size=1,
    max_size=8,
)


@given(
    rows=ROWS,
    delimiter=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]),
    marks=st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")]),
    line_end=st.sampled_from(["\n", "\r\n"]),
    header=st.sampled_from(
        [("id", "name", "lon", "lat", "demand"), ("Kunden-Nr", "NAME", "Länge", "Breite", "Bedarf")]
    ),
    order=st.permutations(range(5)),
    title=st.booleans(),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_a_random_table_in_a_random_dialect_reads_back_equal(
    tmp_path, rows, delimiter, encoding, marks, line_end, header, order, title, quoting
):
    spelt = str.maketrans({".": marks[0], ",": marks[1]})
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=line_end, quoting=quoting)
    writer.writerows([["Installed base, spring"], []] * title + [[header[i] for i in order]])
    for number, (name, lon, lat, demand) in enumerate(rows):
        figures = (f"{lon / 1e4:.4f}", f"{lat / 1e4:.4f}", f"{demand / 100:,.2f}")
        cells = [f"{number:03}", defused(name), *(figure.translate(spelt) for figure in figures)]
        writer.writerow([cells[i] for i in order])
    reading = typed(tmp_path, text.getvalue(), saved_as=encoding)
    expected = [
        [f"{n:03}", name, lon / 1e4, lat / 1e4, calls / 100] for n, (name, lon, lat, calls) in enumerate(rows)
    ]
    assert reading.frame[["id", "name", "x", "y", "demand"]].to_numpy().tolist() == expected
    assert reading.sheet.rows[0] == 2 + 2 * title


def test_a_hand_kept_sheet(tmp_path):
    reading = typed(
        tmp_path,
        "sep=;\nDepots 2026;;;;;\n;;;;;\n;;Position;;Costs;\nDepot no; Name ;Lat;Lon;Fixed cost (€);Note;Note\n"
        "007; Total ;52,5;13,4;€ 1.250,00;a;b\n;;;;;\n7;Köln;50,9;6,9;2.000;;\n"
        "Total;;;;3.250,00;;\n\nAs of 3 May: draft\n",
        "sites",
    )
    assert reading.frame[["id", "name", "fixed_cost"]].to_numpy().tolist() == [
        ["007", "Total", 1250],
        ["7", "Köln", 2000],
    ]
    assert list(reading.frame.columns[-2:]) == ["Note", "Note (2)"]
    assert reading.sheet.rows.tolist() == [5, 7]
    assert noted(reading, "1 row of totals: row 8")


def test_totals_that_sum_the_positions_too_are_no_customer(tmp_path):
    reading = typed(tmp_path, "id,lon,lat,demand\nA,1,10,3\nB,2,11,4\nTotal,3,21,7\n")
    assert reading.frame["id"].tolist() == ["A", "B"]
    assert len(typed(tmp_path, "id,lon,lat,demand\nA,1,10,3\nB,2,11,4\nTotal,1.5,10.2,7\n").frame) == 3


@pytest.mark.parametrize(
    ("text", "demand"),
    [
        ('lon,lat,demand\n1,2,"1,250"\n1,2,2.5\n', 1250),
        ('lon,lat,demand\n1.5,2.5,"1,250"\n', 1250),
        ("lon;lat;demand\n1,5;2,5;1,250\n", 1.25),
        ("lon;lat;demand\n1,5;2,5;1.250\n", 1250),
        ("lon,lat,demand\n1,2,1.250\n", 1.25),
    ],
)
def test_the_file_settles_its_decimal_mark(tmp_path, text, demand):
    assert typed(tmp_path, text).frame["demand"][0] == demand


@pytest.mark.parametrize("text", ['lon,lat,demand\n1,2,"1,250"\n', "lon;lat;demand\n1.5;2.5;1,250\n"])
def test_an_unsettled_decimal_mark_is_asked(tmp_path, text):
    question = refusal(typed, tmp_path, text)
    assert (question.key, question.options) == ("decimal", (".", ","))
    assert "row 2" in str(question) and "layers.customers.decimal" in str(question)
    assert [typed(tmp_path, text, decimal=mark).frame["demand"][0] for mark in ".,"] == [1250, 1.25]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("lon,lat,demand\n1,2,3\n\n1,2,lots\n", 'table.csv, row 4: demand is "lots"'),
        ("lon,lat,demand\n1,2,n/a\n", 'row 2: demand is "n/a"'),
        ("name,lon,lat\nSmith, J,1,2\n", "row 2: it has more cells than the header"),
        ('name,lon,lat\n"A,1,2\nB,3,4\n', "row 2: a quotation mark"),
        ("lon,lat\n1,50\n2,51\n3,52\n4,53\n5,95\n", "row 6: the position (5, 95)"),
        ("lon,lat\n51N,1E\n", "seem swapped"),
        ("lon,lat\n1 O,51N\n", "east in German but west in French"),
        ("lon,lat\nhere,2\n", 'lon is "here", which is not a coordinate'),
        ("lon,lat\n", "the customers layer is empty"),
        ("name,size\nLeeds,3\n", "no columns for the position"),
        ("lon,lat,demand,demand\n1,2,3,4\n", "could each be demand"),
        ("x,y\n430000,433000\n", "Set layers.customers.crs"),
    ],
)
def test_faults_are_named(tmp_path, text, words):
    assert words in str(refusal(typed, tmp_path, text))


@pytest.mark.parametrize(
    "text",
    [
        "Lat,Long\n51.51,-0.125\n",
        "lat,lon\n51.51,359.875\n",
        "Customer,Name,Position,\n,,Lat,Lon\nA,Ann,51.51,-0.125\n",
        "lat,NS,lon,EW\n51.51,N,0.125,W\n",
        "Latitude (N),Longitude (W)\n51.51,0.125\n",
        "lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec,side\n51,30,36,0,7,30,W\n",
        "lat;lon\n51,51 N;0,125 W\n",
        "latitude,longitude\n51°30'36\"N,0°7'30\"W\n",
        "id,WKT\n1,POINT Z (-0.125 51.51 9)\n",
        'id,geom\n1,"SRID=4326;MULTIPOINT (-0.25 51.5, 0 51.52)"\n',
        'id,Coordinates\n1,"51.51, -0.125"\n',
        'id,lon/lat\n1,"-0.125,51.51"\n',
        "id,position\n1,0°7'30\"W 51°30'36\"N\n",
    ],
)
def test_forms_of_a_position(tmp_path, text):
    assert positions(typed(tmp_path, text)) == [[-0.125, 51.51]]


@pytest.mark.parametrize(
    "shape", ["CIRCULARSTRING (0 0, 1 1, 2 0)", "MultiSurface (((0 0, 1 1, 2 0, 0 0)))", "CURVEPOLYGON EMPTY"]
)
def test_a_curve_is_refused_by_its_row(tmp_path, shape):
    error = refusal(typed, tmp_path, f'id,WKT\n1,POINT (1 2)\n2,"{shape}"\n')
    assert "row 3" in str(error)
    assert "is a curve" in str(error)


def test_a_studys_grid_does_not_move_columns_of_degrees(tmp_path):
    british = Context(crs="EPSG:27700")
    assert positions(typed(tmp_path, "lon,lat\n-1.5,53.8\n", context=british)) == [[-1.5, 53.8]]
    on_grid = typed(tmp_path, "Easting,Northing\n400000,400000\n", context=british)
    assert positions(on_grid)[0] == pytest.approx([-2.0015, 53.4967], abs=1e-3)


def test_odd_positions_are_warned_of(tmp_path):
    towns = "".join(f"T{n},{7 + n / 10},{50 + n / 10}\n" for n in range(12))
    reading = typed(tmp_path, f"id,lon,lat\n{towns}Z,0,0\nS,50.5,7.5\nF,100,10\n")
    assert noted(reading, "(Z) lies at 0, 0") and noted(reading, "(F) lies far from the rest: row 16")
    assert noted(reading, "(S) lies far from the rest, perhaps with longitude and latitude swapped")


def test_swapped_axes(tmp_path):
    american = typed(tmp_path, "x,y\n39.7,-105\n34,-118.2\n")
    assert positions(american) == [[-105, 39.7], [-118.2, 34]] and noted(american, "swapped")
    british = "x,y\n51.5,-0.1\n53.8,-1.5\n"
    assert noted(typed(tmp_path, british), "at sea")
    assert positions(typed(tmp_path, british, swap_axes=True)) == [[-0.1, 51.5], [-1.5, 53.8]]


def test_rows_are_counted_before_any_is_skipped(tmp_path):
    reading = typed(tmp_path, "name,lon,lat\nA,1,2\nB,,\nC,3,4\n")
    assert reading.frame["id"].tolist() == ["1", "3"]
    assert [(problem.row, problem.blocks) for problem in reading.problems] == [(3, False)]


def test_a_clashing_column_is_kept_under_another_name(tmp_path):
    text = "ID,code,demand,calls,lon,lat,zip\n1,A,x,3,1,2,01067\n"
    frame = typed(tmp_path, text, columns={"id": "CODE", "demand": "calls"}).frame
    assert frame.iloc[0].to_dict() == {
        "id": "A", "x": 1, "y": 2, "demand": 3, "ID (file)": 1, "demand (file)": "x", "zip": "01067",
    }  # fmt: skip
    question = refusal(typed, tmp_path, text, columns={"demand": "cals"})
    assert isinstance(question, Question) and 'Did you mean "calls"' in str(question)


def test_units_in_headers_and_cells(tmp_path):
    text = (
        "Part no,Lead time (weeks),Fill rate %,window_hours,Price\nP,2,95,1:30,$5\nQ,1,90%,4 h,\nTotal,,,,5\n"
    )
    frame = typed(tmp_path, text, "parts").frame
    figures = frame[["lead_time_days", "fill_rate", "window_hours", "value"]].to_numpy()
    np.testing.assert_allclose(figures, [[14, 0.95, 1.5, 5], [7, 0.9, 4, np.nan]])


@pytest.mark.parametrize(
    "text",
    [
        "customer,part,rate\nA,P,2\nB,Q,1\nTotal,,3\n",
        "customer,part,rate\nA,P,2\nB,Q,1\n,,3\n",
        "Calls by part\n,Parts,,\nCustomer,Name,P,Q,Total\nA,Ann,2,,2\nB,Bo,,1,1\nTotal,,2,1,3\n",
        "Date,Customer ID,SKU,Qty\n2025-01-01,A,P,3\n2025-02-01,B,Q,1\n2025-03-01,A,P,-1\n",
    ],
)
def test_forms_of_demand(tmp_path, text):
    frame = typed(tmp_path, text, "demand", knowing(customers=["A", "B"], parts=["P", "Q"])).frame
    assert frame.groupby(["customer", "part"])["rate"].sum().to_dict() == {("A", "P"): 2, ("B", "Q"): 1}


@pytest.mark.parametrize(
    ("text", "columns", "figure", "factor"),
    [
        ("site,1,2\nS,1,2\nT,-,4\n", {}, "hours", 1),
        (",S,T\n1,1,\n2,2,4\n", {"cost": "*"}, "cost", 1),
        ("km,1,2\nS,1,2\nT,,4\n", {}, "km", 1),
        ("Drive times in minutes\n,1,2\nS,1,2\nT,,4\n", {}, "hours", 1 / 60),
    ],
)
def test_lanes_as_a_matrix(tmp_path, text, columns, figure, factor):
    context = knowing(customers=["1", "2"], sites=["S", "T"])
    for frame in context.tables.values():
        frame[["x", "y"]] = 0.0
    frame = typed(tmp_path, text, "lanes", context, columns=columns).frame
    expected = {("S", "1"): factor, ("S", "2"): 2 * factor, ("T", "2"): 4 * factor}
    assert frame.set_index(["site", "customer"])[figure].to_dict() == pytest.approx(expected)


def test_a_matrix_with_its_ids_last_and_in_another_case(tmp_path):
    frame = typed(tmp_path, "p,q,who\n1,2,A\n", "demand", knowing(customers=["A"], parts=["P", "Q"])).frame
    assert frame.to_numpy().tolist() == [["A", "P", 1], ["A", "Q", 2]]


def test_things_called_total_are_kept(tmp_path):
    assert len(typed(tmp_path, "id,name,value\nP,Pump,1\nT,Total station,1\n", "parts").frame) == 2
    text = "account name,customer id,part,rate\n,,,units\nAnn,A,P,1\nTotal Energies,Total,Total station,1\n"
    assert len(typed(tmp_path, text, "demand", knowing(customers=["A", "Total"])).frame) == 2


@pytest.mark.parametrize("cell", ['"1,200"', "1.200"])
def test_a_count_is_whole_so_its_mark_parts_thousands(tmp_path, cell):
    reading = typed(tmp_path, f"lon,lat,max stock\n6.5,50.5,{cell}\n", "sites")
    assert reading.frame["max_stock"].tolist() == [1200]
