"""A unit or a scale that a file states is never dropped, wherever it stands."""

import datetime
import tomllib

import numpy as np
import pandas as pd
import pytest
import shapely
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

import spl_engine
from spl_engine.files.reading.figures.unit_cells import split_cell
from spl_engine.files.reading.figures.unit_statements import QUANTITIES, statement_in
from spl_engine.files.reading.figures.units import unit_in, unit_of, usual_units
from spl_engine.files.reading.problems import Question
from spl_engine.files.reading.reading import Context
from tests.files.reading.helpers import knowing, noted, positions, read, refusal, typed, write_shapes
from tests.sources import ROOT

MONTH, MILE = 365 / 12, 1.609344
TABLES = {"fixed_cost": "sites", "max_stock": "sites", "handling_cost": "sites", "transit_days": "sites"}
TABLES |= {"demand": "customers", "emergency_hours": "customers"}
PIECES = "per / ( ) k € m 0 000 100 1000 12 month days % of value min , a ² h :"
PLACES = {"x": [10.0, 10.1], "y": [52.0, 52.1]}


def column(folder, field, header, cells, title="", **source):
    """A table with one column of figures."""
    table = TABLES.get(field, "parts")
    start, each = ("id\t", "") if table == "parts" else ("id\tlat\tlon\t", "52.5\t10.5\t")
    rows = "".join(f"A{at}\t{each}{cell}\n" for at, cell in enumerate(cells))
    return typed(folder, f"{title}\n{start}{header}\n{rows}".lstrip(), table, **source)


def cases(field, groups):
    return [(field, text, figure) for texts, figure in groups.items() for text in texts.split("|")]


def lanes_context():
    tables = {"sites": ["S", "T"], "customers": ["A", "B"]}
    frames = {table: pd.DataFrame({"id": ids, "name": "", **PLACES}) for table, ids in tables.items()}
    frames["customers"]["y"] += 0.2
    return Context(tables=frames)


@pytest.mark.parametrize(
    ("fault", "days"), [("units-row-dropped", [49]), ("lead-time-with-unit-refused", [12, 14])]
)
def test_the_reported_faults(fault, days):
    study = spl_engine.load(ROOT / "tests/fixtures/faults" / fault / "study.toml")
    assert study.tables.parts["lead_time_days"].tolist() == days


HEADERS = [
    *cases(
        "fixed_cost",
        {
            "Rent k€|Rent kEUR|Rent (€k)|Fixkosten TEUR|Fixkosten in T€|Fixkosten (Tsd. €)|Rent '000|Rent (000s)|"
            "Rent £000|Rent (000)|Rent x1000|Rent (x 1,000)|Rent in thousands|Rent (milliers d'euros)|Rent [t€/a]|"
            "Costo fijo (miles de euros)|Fixed cost (k)|fixed_cost_k|Rent (in 1.000 €)|Rent (2024 k€)": 1e3,
            "Rent (10^3)|Rent (×10³ €)|Rent (1e3 EUR)|Rent (千円)": 1e3,
            "Rent (万元)": 1e4,
            "Rent (₹ lakh)": 1e5,
            "Rent (10**6 $)|Rent (10⁶)": 1e6,
            "Rent $m|Rent €M|Rent MEUR|Rent (mn)|Fixkosten Mio. EUR|Rent (Mill.)|Rent MSEK": 1e6,
            "Rent pcm|Rent p.m.|Fixkosten pro Monat|Rent /mo|Coût fixe mensuel|Rent £ p/m|Monthly rent": 12,
            "Rent k€/month|Monthly rent (£000)": 12e3,
            "Rent per quarter": 4,
            "Rent (EUR)|Rent (incl. 19% VAT)|Rent (2000)|Rent (year 1)|Rent (w/o VAT)|Rent (as per contract)|"
            "Rent p.a.|Rent (per site)|Rent (2023/24)|Rent (Mon-Fri)|Rent (over 500 k€)": 1,
        },
    ),
    *cases(
        "lead_time_days",
        {
            "Lead time (AT)|Lieferzeit in Werktagen|Délai (jours ouvrés)|Lead time (días hábiles)|LT WD|"
            "Lead time business days|Lead time (workdays)|Lead time (biz days)": 1.4,
            "lead_time_days (weeks)|Lead time (avg, wks)|LeadTimeWeeks|Délai en semaines|Lead time (veckor)": 7,
            "Lead time (M)|Lieferzeit (Monate)|Lead time (meses)": MONTH,
            "Lead time (supplier)|Lead time (at site)|Lead time (last year)|Lead time (second source)|Délai (j)|"
            "Lead time (days, 5 day week)|Lead time (plant W)|Lead time (week 12)|Lead time (min days)": 1,
        },
    ),
    *cases(
        "window_hours", {"Window (m)|window_min|Window in Minuten": 1 / 60, "Min window|Window (same day)": 1}
    ),
    *cases(
        "value",
        {
            "Price per 100|Preis je 100 Stk|Price (€/100 pcs)|Price (p)|Price (pence)|Price (GBp)|Price in cents": 0.01,
            "Price/1000|Price (per thousand)": 0.001,
            "Price per unit|Price (each)|Price (list M)|Price (per 31.12.2024)|PRICE (£)": 1,
        },
    ),
    *cases("holding_cost", {"Holding cost per unit per month": 12, "Holding cost (25%)": 1}),
    *cases(
        "demand",
        {
            "Demand (000)": 1000,
            "Calls per month|Monatsbedarf|Demand (pcs/month)": 12,
            "Calls per working day": 365 * 5 / 7,
            "Demand (6 months)": 2,
            "Demand (2000)|Demand (tonnes)|Jahresbedarf|Calls (24h)|Demand (3 year average)|Demand (per period)": 1,
        },
    ),
    *cases("max_stock", {"Max stock (000)": 1000}),
    *cases("handling_cost", {"Handling cost (pence)": 0.01, "Handling cost per call": 1}),
]


def test_units_in_headers(tmp_path):
    for field, header, factor in HEADERS:
        reading = column(tmp_path, field, header, [7])
        assert reading.frame[field][0] == pytest.approx(7 * factor), header
        assert noted(reading, f'Read "{header}" as') or factor == 1, header
        assert not reading.doubts, header


@pytest.mark.parametrize(
    ("field", "text", "factor"),
    [
        *cases(
            "km", {"dist_m|Entfernung in Metern|Distance (m by road)": 0.001, "Distance (millas)|mi": MILE}
        ),
        *cases("km", {"Distance (nm)": 1.852, "Distance (ft)": 0.0003048, "Distance (last mile)": None}),
        *cases("hours", {"duration_s": 1 / 3600, "Min travel time|Customer's time|Time (at 60 km/h)": None}),
        *cases("demand", {"Demand 2024 M|Demand week 12": None}),
    ],
)
def test_units_and_false_units(field, text, factor):
    unit = unit_in(text, field)
    assert (unit and unit.factor) == (factor and pytest.approx(factor))


CELLS = [
    *cases(
        "lead_time_days",
        {
            "2 weeks|2 wks|2w|P2W|10 working days|10 AT|336:00:00|14 days 00:00:00|2 Wochen|1 week 7 days": 14,
            "1 month|1M": MONTH,
            "2d 12h|2 days, 12:00:00|P2DT12H|60 h|2.12:00:00|2,5 Tage": 2.5,
        },
    ),
    *cases(
        "window_hours",
        {
            "90 min|90m|1h30|1 h 30 min|1h30m|1 hour and 30 minutes|PT1H30M|1:30|01:30:00|1.5h|5400 s|1:30 h": 1.5,
            "1900-01-01 02:00:00|1d 2h": 26,
        },
    ),
    *cases(
        "fixed_cost",
        {
            "12k|€12k|12 k€|TEUR 12|12 Tsd.|£1,000 pcm|1000/month|€1k per month|12000 euros": 12e3,
            "€1.2m|1,2 Mio. €": 1.2e6,
        },
    ),
    *cases("value", {"50p|€50/100|50 ct|$0.5 each|50 per 100 pcs": 0.5}),
    *cases("max_stock", {"1.1k|1100 pcs": 1100}),
    *cases("demand", {"5/month|60 calls": 60}),
]


def test_units_in_cells(tmp_path):
    for field, cell, figure in CELLS:
        header = field.removesuffix("_days").removesuffix("_hours")
        reading = column(tmp_path, field, header, [cell])
        assert reading.frame[field][0] == pytest.approx(figure), cell
        assert field in reading.units or "euros" in cell, cell


@pytest.mark.parametrize(
    ("field", "header", "cells", "figures"),
    [
        ("lead_time_days", "Lead time (weeks)", ["2 weeks", "3", "5 days"], [14, 21, 5]),
        ("lead_time_days", "Lead time", ["12 days", "3", "0"], [12, 3, 0]),
        ("fixed_cost", "Rent k€/month", ["2k", "3", "5k/year"], [24e3, 36e3, 5e3]),
        ("fixed_cost", "Rent", ["12k", "9500", "800"], [12e3, 9500, 800]),
        ("fixed_cost", "Rent", ["1,200/month", "950.50/month"], [14400, 11406]),
        ("window_hours", "Window (mm:ss)", ["12:30", "1:00:00"], [12.5 / 60, 1]),
        ("max_stock", "Max stock (000)", ["1.250", "0.5"], [1250, 500]),
    ],
)
def test_a_cells_unit_wins_and_counts_once(tmp_path, field, header, cells, figures):
    assert column(tmp_path, field, header, cells).frame[field].tolist() == pytest.approx(figures)


@pytest.mark.parametrize(
    ("field", "cell", "words"),
    [
        *cases(
            "lead_time_days",
            {"2-3 weeks|2 to 3 weeks|2–3|5d-7d": "is a range", "2 fortnights|3 km": "unit that we"},
        ),
        *cases(
            "lead_time_days", {"1/2 day|~2 weeks|>2 weeks|2024-05-01|2 weeks 3|week 12|2w+": "not a number"}
        ),
        *cases(
            "value",
            {"12/100|€5/kg|5 per month|EUR/100|5 weeks": "not a number", "5%": "can't be a percentage"},
        ),
        *cases("fixed_cost", {"€12/m|12 €/m2": "not a number"}),
    ],
)
def test_what_is_no_one_figure_is_refused(tmp_path, field, cell, words):
    message = str(refusal(column, tmp_path, field, field, [1, cell]))
    assert words in message and "row 3" in message


@pytest.mark.parametrize(
    ("field", "header", "cells", "title", "answer", "figure"),
    [
        ("lead_time_days", "Lead time (fortnights)", [2], "", "weeks", 14),
        ("lead_time_days", "Lead time (sprints)", [2], "", "weeks", 14),
        ("lead_time_days", "Lead time (min)", [2], "", "days", 2),
        ("lead_time_days", "Lead time", [2, "3 weeks"], "", "weeks", 14),
        ("lead_time_days", "Lead time", [2], "Lead times in shifts", "days", 2),
        ("window_hours", "Window (min)", ["1:30"], "", "hours", 1.5),
        ("window_hours", "Window (min)", ["1:30"], "", "minutes", 0.025),
        ("fixed_cost", "Rent (m)", [2], "", "millions", 2e6),
        ("fixed_cost", "Rent (€/m²)", [2], "", "per year", 2),
        ("fixed_cost", "Rent (mil)", [2], "", "thousands", 2e3),
        ("fixed_cost", "Rent", [15, "12k"], "", "thousands", 15e3),
        ("fixed_cost", "Rent (k)\tArea (j)", [2], "", "per year", 2),
        ("fixed_cost", "Rent (EUR)", [2], "All amounts in EUR thousands", "per year", 2),
        ("value", "Price", [2], "In thousands of euros, except prices", "per unit", 2),
    ],
)
def test_a_unit_in_doubt_is_asked_and_the_answer_settles_it(
    tmp_path, field, header, cells, title, answer, figure
):
    question = refusal(column, tmp_path, field, header, cells, title)
    assert isinstance(question, Question) and question.key == f"units.{field}"
    line = tomllib.loads(question.how_to_answer().partition("for example: ")[2])
    for units in (*(each["units"] for each in line.values()), *({field: name} for name in question.options)):
        reading = typed(tmp_path, (tmp_path / "table.csv").read_text(), question.table, units=units)
        assert reading.units[field].name == units[field] or ":" in str(cells[0])
    assert column(tmp_path, field, header, cells, title, units={field: answer}).frame[field][0] == figure


@pytest.mark.parametrize(
    ("field", "title", "factor"),
    [
        *cases(
            "fixed_cost",
            {
                "All amounts in EUR thousands|Depots 2024 (€000)|Alle Beträge in TEUR|Rent in k€|Depot costs, in £'000|"
                "Figures in thousands unless otherwise stated|Depots k€|Montants en milliers d'euros": 1e3,
                "Monthly rent by depot|All costs per month|Monthly costs": 12,
                "Monthly report|Thousand Oaks depots|Top 1000 depots|Budget: €5 million|Handling cost in cents|"
                "Weekly data export|Plant: 1000|Depots in MN|"
                "Report of week 12|Depots over 500 k€|Mill Road|Frequency: monthly|Distances in miles": 1,
            },
        ),
        *cases(
            "lead_time_days",
            {"Lead times in weeks|Prices in k€, times in weeks": 7, "Parts due in 3 weeks": 1},
        ),
        *cases("demand", {"Calls per month|Monthly demand": 12, "All amounts in k€|Daily export": 1}),
    ],
)
def test_a_title_states_a_unit_only_for_what_it_is_about(tmp_path, field, title, factor):
    header = field.removesuffix("_days")
    assert column(tmp_path, field, header, [2, 3], title).frame[field][0] == 2 * factor


def test_a_remark_below_the_table_counts_and_one_on_another_column_does_not(tmp_path):
    table = "id,lat,lon,Rent,Revenue\nA,52,10,2,9\nB,53,10,3,9\n"
    assert typed(tmp_path, table + "\nAll amounts are in k€\n", "sites").frame["fixed_cost"][0] == 2000
    assert typed(tmp_path, "Revenue in k€\n" + table, "sites").frame["fixed_cost"][0] == 2


@pytest.mark.parametrize(
    ("header", "value", "days"),
    [
        ("id,value,lead time\n,EUR,weeks", 100, 49),
        ("id,value,lead time\n-,k€,working days", 1e5, 9.8),
        ("id,value,lead time\nUnit,[t€],[wk]", 1e5, 49),
        ("id,value,lead time\nMaßeinheit,EUR,Wochen", 100, 49),
        ("id,value,lead time\n,£000,", 1e5, 7),
        ("id,value,lead time\n,1000 €,weeks", 1e5, 49),
        ("id,value,lead time\n,EUR,weeks\n,per 100,", 1, 49),
        ("id,value,lead time\n(required),(optional),(optional)", 100, 7),
        (",Price,Lead time\nid,k€,weeks", 1e5, 49),
        ("id,value,lead time\nPart number,Price in k€,Lead time in weeks", 1e5, 49),
        (",k€,weeks\nid,value,lead time", 1e5, 49),
        ("Part,Unit,Lead\nno,price,time\n,(k€),(weeks)", 1e5, 49),
        ("id,Unit,Lead\n,price,time (weeks)", 100, 49),
        ("id,value,Lead\n,,time\n,,in weeks", 100, 49),
        (",,Lead\n,Unit,time\nid,price,weeks", 100, 49),
        (",Costs (k€),Supply\nid,value,lead time", 1e5, 7),
        ("Parts\n\n,Commercial,Times in weeks\nid,value,lead time", 100, 49),
    ],
)
@pytest.mark.parametrize("more", ["", "P2,1,1\nP3,2,2\n"])
def test_a_header_of_several_rows(tmp_path, header, value, days, more):
    frame = typed(tmp_path, f"{header}\nP1,100,7\n{more}", "parts").frame
    assert frame.loc[0, ["id", "value", "lead_time_days"]].tolist() == ["P1", value, pytest.approx(days)]


def test_a_group_title_reaches_only_the_figures_that_it_is_about(tmp_path):
    text = ",Position,,Costs (k€),,\nid,lat,lon,Fixed,Handling,Max stock\nA,52,10,2,0.5,3\n"
    frame = typed(tmp_path, text, "sites").frame
    assert frame.loc[0, ["fixed_cost", "handling_cost", "max_stock"]].tolist() == [2000, 500, 3]
    question = refusal(typed, tmp_path, ",,Costs (k€)\nid,Holding cost,Price\nP,1,2\n", "parts")
    assert question.key == "units.holding_cost"


@pytest.mark.parametrize(
    "row", ["P0,,", "P0,-,n/a", "A/B,n/a,-", "m,000,5", "Unit,1000,2 weeks", "(old),1,2"]
)
def test_a_row_of_data_is_never_taken_for_units(tmp_path, row):
    frame = typed(tmp_path, f"id,value,lead time (days)\n{row}\nP1,100,7\n", "parts").frame
    assert frame["id"].tolist() == [row.partition(",")[0], "P1"] and frame["value"][1] == 100


@pytest.mark.parametrize("row", ["P0,EUR,weeks", "Pump,,weeks", "Pump,€ -,", ",5,weeks"])
def test_a_faulty_row_is_refused_and_not_taken_for_units(tmp_path, row):
    assert "row 2" in str(refusal(typed, tmp_path, f"id,value,lead time\n{row}\nP1,100,7\n", "parts"))


def test_an_unknown_unit_in_a_row_of_units_is_asked(tmp_path):
    question = refusal(typed, tmp_path, "id,value,lead time\n,EUR,fortnights\nP1,100,7\n", "parts")
    assert question.key == "units.lead_time_days"


@pytest.mark.parametrize(
    ("text", "field", "figures"),
    [
        ("site,A,B\n,min,min\nS,30,45\n", "hours", [0.5, 0.75]),
        ("site,A,B\nunit,min,h\nS,30,0.75\n", "hours", [0.5, 0.75]),
        ("site,A,B\n,m,m\nS,30000,45000\n", "km", [30, 45]),
        ("site,A,B\nS,30 km,45000 m\n", "km", [30, 45]),
        ("Cost in cents,A,B\nS,3000,4500\n", "cost", [30, 45]),
        ("from,to,Distance,Time\n,,mi,min\nS,A,20,30\nS,B,30,45\n", "km", [20 * MILE, 30 * MILE]),
        ("site,customer,distance\nS,A,100000 ft\nS,B,45000 m\n", "km", [30.48, 45]),
    ],
)
def test_units_of_lanes(tmp_path, text, field, figures):
    reading = typed(tmp_path, text, "lanes", lanes_context())
    assert reading.frame[field].tolist() == pytest.approx(figures) and field in reading.units


@pytest.mark.parametrize(
    "text",
    [
        "customer,P,Q\n,per month,per month\nA,1,2\n",
        "Calls per month\ncustomer,P,Q\nA,1,2\n",
        "Monthly calls,P,Q\nA,1,2\n",
    ],
)
def test_units_over_a_matrix_of_demand(tmp_path, text):
    reading = typed(tmp_path, text, "demand", knowing(customers=["A"], parts=["P", "Q"]))
    assert reading.frame["rate"].tolist() == [12, 24]


def test_a_row_of_units_in_a_long_csv(tmp_path, monkeypatch):
    monkeypatch.setattr("spl_engine.files.reading.formats.delimited._LONG_BYTES", 0)
    text = "customer,part,rate\n,,per month\n" + "A,P,2\n" * 100
    assert typed(tmp_path, text, "demand", knowing(customers=["A"], parts=["P"])).frame["rate"].sum() == 2400


def test_a_unit_is_recorded_exactly_where_it_is_stated(tmp_path):
    text = "id,Price,Lead time,Window\n,,days,\nP,1,2,3 h\n"
    units = typed(tmp_path, text, "parts").units
    assert {field: unit.name for field, unit in units.items()} == {
        "lead_time_days": "days",
        "window_hours": "hours",
    }


@pytest.mark.parametrize(
    ("header", "cell", "holding"),
    [
        ("Holding cost %", "25", 50),
        ("Holding cost (% of value)", "0.25", 50),
        ("Holding cost", "25%", 50),
        ("Holding cost (% per month)", "0.5", 12),
    ],
)
def test_a_holding_cost_as_a_share_of_the_value(tmp_path, header, cell, holding):
    frame = typed(tmp_path, f"id,{header},Price (k€)\nP,{cell},0.2\n", "parts").frame
    assert frame["holding_cost"][0] == pytest.approx(holding)
    context = Context(tables={"parts": frame})
    reading = typed(tmp_path, f"site,part,{header}\nS,P,{cell}\n", "site_parts", context)
    assert reading.frame["holding_cost"][0] == pytest.approx(holding)
    assert "the part has none" in str(refusal(typed, tmp_path, f"id,{header}\nP,{cell}\n", "parts"))


@pytest.mark.parametrize("price", ["Price", "Price per 100"])
def test_a_price_unit_counts_once_and_for_the_holding_cost_too(tmp_path, price):
    frame = typed(tmp_path, f"id,Holding cost %,{price},Price unit\nP,20,300,100\n", "parts").frame
    assert frame.loc[0, ["value", "holding_cost"]].tolist() == pytest.approx([3, 0.6])


def test_mixed_currencies_are_warned_of(tmp_path):
    for header, cells, warns in (
        ("Price", ["€5", "£6"], True),
        ("Price (EUR)", ["5", "$6"], True),
        ("Price", ["$5", "6 USD", "7"], False),
    ):
        reading = column(tmp_path, "value", header, cells)
        assert [doubt.topic for doubt in reading.doubts] == ["currencies"] * warns
        assert reading.frame["value"].tolist()[:2] == [5, 6]


def test_a_column_of_units_counts_only_where_it_is_named_for_the_figure(tmp_path):
    rows = "\nP,3,weeks,EUR,1\nQ,3,days,USD,1\n"
    for header, days, topics in (
        ("LT UoM", 21, []),
        ("Lead time unit", 21, []),
        ("Unit", 3, ["unit_column"]),
    ):
        reading = typed(tmp_path, f"id,Lead time,{header},Currency,Price{rows}", "parts")
        assert reading.frame["lead_time_days"].tolist() == [days, 3]
        assert [doubt.topic for doubt in reading.doubts] == [*topics, "currencies"]
    parts = pd.DataFrame({"id": ["P"], "Lead time": [1.125], "Lead time unit": ["weeks"]})
    places = pd.DataFrame({"lon": [10.0], "lat": [52.0]})
    assert (
        spl_engine.build(customers=places, sites=places, parts=parts).tables.parts["lead_time_days"][0]
        == 7.875
    )


def test_a_period_counts_once(tmp_path):
    places = pd.DataFrame({"lon": [10.0], "lat": [52.0]})
    customers = places.assign(**{"Demand (3 years)": [30]})
    for given_years, figure in (({}, 10), ({"demand_years": 3}, 30)):
        study = spl_engine.build(customers=customers, sites=places, settings=given_years)
        assert study.tables.customers["demand"][0] == figure
    history = "Monthly demand\ncustomer,part,month,qty\nA,P,2024-01,1\nA,P,2024-02,2\n"
    assert typed(tmp_path, history, "demand").frame["rate"].tolist() == [1, 2]


def test_a_workbooks_merged_header_and_durations(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "parts.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.merge_range("A1:A2", "Part no")
        sheet.merge_range("B1:C1", "Costs in T€")
        sheet.write_row("B2", ["Price", "Holding cost", "Lead time", "Window"])
        sheet.write_row("A3", ["P", 1.1, 0.2])
        sheet.write_number("D3", 12, book.add_format({"num_format": "[h]:mm:ss"}))
        sheet.write_datetime("E3", datetime.time(1, 30), book.add_format({"num_format": "h:mm"}))
        sheet.write("A4", "Q")
        sheet.write_number("E4", 26 / 24, book.add_format({"num_format": "h:mm"}))
    frame = read(tmp_path / "parts.xlsx", "parts").frame
    assert frame.loc[0, ["id", "value", "holding_cost", "lead_time_days"]].tolist() == ["P", 1100, 200, 12]
    assert frame["window_hours"].tolist() == [1.5, 26]


def test_gis_attributes_and_frames(tmp_path):
    attributes = {"rent_keur": [1.5], "transit": ["1 week"]}
    frame = read(
        write_shapes(tmp_path / "s.gpkg", [shapely.Point(10, 52)], columns=attributes), "sites"
    ).frame
    assert frame.loc[0, ["fixed_cost", "transit_days"]].tolist() == [1500, 7]
    levels = [("id", "Unnamed: 0_level_1"), ("Costs (k€)", "Price"), ("Lead time", "weeks")]
    for parts in (
        pd.DataFrame([["P", 2, 3]], columns=pd.MultiIndex.from_tuples(levels)),
        pd.DataFrame({"id": [None, "P"], "Price": ["k€", 2], "Lead time": ["weeks", 3]}),
        pd.DataFrame({"id": ["P"], "Price": ["2k"], "Lead time (weeks)": pd.to_timedelta(["21D"])}),
    ):
        places = pd.DataFrame({"lon": [10.0], "lat": [52.0]})
        study = spl_engine.build(customers=places, sites=places, parts=parts)
        assert study.tables.parts.loc[0, ["id", "value", "lead_time_days"]].tolist() == ["P", 2000, 21]


def test_the_layers_units_win_over_the_file_and_are_checked(tmp_path):
    def rent(**units):
        return column(tmp_path, "fixed_cost", "Rent per month", [2], units=units).frame["fixed_cost"][0]

    assert [rent(fixed_cost=unit) for unit in ("per year", "thousands", "k€/quarter")] == [2, 24e3, 8e3]
    assert 'Did you mean "fixed_cost"' in str(refusal(rent, fixed_costs="thousands"))
    for unit in ("thousnds", "weeks", "per fortnight"):
        assert "no unit of money that we know" in str(refusal(rent, fixed_cost=unit))


def test_notes_are_in_plain_words(tmp_path):
    reading = typed(tmp_path, "id,Lead time,Price (k€),Window\n,weeks,,\nP,1,2,30 min\n", "parts")
    assert noted(reading, 'Read "Lead time" as weeks, of 7 days each')
    assert noted(reading, 'Read "Price (k€)" as thousands, so multiplied by 1,000.')
    assert noted(reading, "in the units that they state: minutes, with 60 to an hour.")


def test_every_units_name_reads_back():
    for field, quantity in QUANTITIES.items():
        assert tuple(unit.name for unit in usual_units(field)) == quantity.usual
        assert usual_units(field)[0].factor == 1
    for field, text, _ in HEADERS:
        unit = unit_in(text, field)
        assert unit is None or unit_in(unit.name, field) == unit, text


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.timedeltas(datetime.timedelta(0), datetime.timedelta(400)).map(
        lambda span: pd.Timedelta(span).round("s")
    )
)
def test_a_duration_reads_back_as_pandas_python_and_iso_write_it(span):
    for text in (str(span), str(span.to_pytimedelta()), span.isoformat()):
        number, said = split_cell(text, "hours")
        assert float(number) * unit_of(said, "hours").factor == pytest.approx(span.total_seconds() / 3600)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(PIECES.split())))
def test_no_words_break_the_reader(words):
    for field in QUANTITIES:
        for text in (" ".join(words), "".join(words)):
            split_cell(text, field)
            unit = unit_of(statement_in(text, field), field)
            assert unit is None or (np.isfinite(unit.factor) and unit.factor > 0)


def test_a_lone_m_is_asked_about_with_its_likely_meanings_first(tmp_path):
    question = refusal(column, tmp_path, "fixed_cost", "Rent (M)", [1.2])
    assert list(question.options)[:3] == ["millions per year", "per month", "thousands per year"]


@pytest.mark.parametrize(
    ("headers", "km"),
    [
        ("x (m),y (m)", 1e-3),
        ("x_m,y_m", 1e-3),
        ("x,y\n,m,m", 1e-3),
        ("x (miles),y", MILE),
        ("X [km],Y [km]", 1),
        ("x,y", 1),
    ],
)
def test_the_unit_of_a_planes_coordinates(tmp_path, headers, km):
    reading = typed(tmp_path, f"id,{headers}\nA,5200,1000\n", crs="planar")
    assert reading.frame[["x", "y"]].to_numpy()[0] == pytest.approx([5200 * km, 1000 * km])


def test_a_national_grid_in_km(tmp_path):
    in_km, in_metres = (
        typed(tmp_path, f"id,Easting ({unit}),Northing ({unit})\nA,{row}\n", crs="EPSG:27700")
        for unit, row in (("km", "407,286.9"), ("m", "407000,286900"))
    )
    assert positions(in_km) == positions(in_metres)
    assert noted(in_km, "as km")
    assert not noted(in_metres, "as metres")
