"""Lanes as routers, GIS tools and road atlases write them. All places and figures here are made up."""

import re
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spl_engine
from spl_engine.files.reading.problems import Question
from spl_engine.files.reading.reading import Context
from spl_engine.geo.space import Space
from tests.files.reading.helpers import FAULTS, noted, refusal, typed

SITES = pd.DataFrame(
    {"id": ["D1", "D2"], "name": ["Elm", "Fir - West"], "x": [10.1, 11.4], "y": [52.1, 52.9]}
)
CUSTOMERS = pd.DataFrame(
    {
        "id": ["C1", "C2", "C3", "C4"],
        "name": ["Alder", "Birch", "Cedar", "Larch"],
        "x": [10.0, 10.4, 11.2, 12.5],
        "y": [52.0, 52.3, 53.0, 51.6],
    }
)
POINTS = pd.concat([SITES, CUSTOMERS]).set_index("id")
POINTS.loc["Z9"] = ["Yew", 9.0, 51.0]
PAIRS = list(product(SITES["id"], CUSTOMERS["id"]))
STUDY = Context(tables={"sites": SITES, "customers": CUSTOMERS})
TOWNS = Context(tables={"sites": CUSTOMERS, "customers": CUSTOMERS})


def km(start, end):
    return round(1.3 * float(Space(False).km(*POINTS.loc[[start, end], ["x", "y"]].to_numpy(float))), 1)


KM = {pair: km(*pair) for pair in PAIRS}
HOURS = {pair: length / 65 for pair, length in KM.items()}
EVERY_TOWN = {pair: km(*pair) for pair in product(CUSTOMERS["id"], repeat=2)}


def listing(header, row, pairs=PAIRS):
    return "\n".join([header, *(row(a, b, km(a, b)) for a, b in pairs)]) + "\n"


def matrix(corner, down, across, cell=km, label=str):
    rows = [[label(a), *(str(cell(a, b)) for b in across)] for a in down]
    return "\n".join(map(",".join, [[corner, *map(label, across)], *rows])) + "\n"


def with_cells(cells, header="site,customer,km", figures=KM):
    return listing(header, lambda a, b, _: f"{a},{b},{cells.get((a, b), figures[a, b])}")


def name_of(point):
    return POINTS["name"][point]


@pytest.fixture
def lanes(tmp_path):
    return lambda text, context=STUDY, **source: typed(tmp_path, text, "lanes", context, **source)


def figures(reading, field="km"):
    assert not reading.frame.duplicated(["site", "customer"]).any()
    return reading.frame.set_index(["site", "customer"])[field].to_dict()


def topics(reading):
    return [doubt.topic for doubt in reading.doubts]


def without(table, *pairs):
    return {pair: value for pair, value in table.items() if pair not in pairs}


@pytest.mark.parametrize(
    ("header", "row", "fields", "doubts"),
    [
        ("from_id,to_id,travel_time", lambda a, b, d: f"{a},{b},{d / 65 * 60}", "hours", ["lane_times"]),
        ("from_id,to_id,travel_time_p50", lambda a, b, d: f"{a},{b},{d / 65 * 60}", "hours", ["lane_times"]),
        (
            "source,target,duration,distance",
            lambda a, b, d: f"{a},{b},{d / 65 * 3600},{d * 1000}",
            "hours km",
            ["lane_distances", "lane_times"],
        ),
        ("from,to,time", lambda a, b, d: f"{a},{b},{d / 65 * 3.6e6}", "hours", ["lane_times"]),
        ("from,to,distance", lambda a, b, d: f"{a},{b},{d / 1.609344}", "km", ["lane_distances"]),
        ("InputID,TargetID,Distance", lambda a, b, d: f"{a},{b},{d * 1000}", "km", ["lane_distances"]),
        ("FROM_ID,TO_ID,DURATION_H,DIST_KM", lambda a, b, d: f"{a},{b},{d / 65},{d}", "hours km", []),
        ("start_vid,end_vid,agg_cost", lambda a, b, d: f"{a},{b},{d * 1000}", "km", ["lane_figures"]),
        (
            "origin_id,destination_id,entry_cost,network_cost,exit_cost,total_cost",
            lambda a, b, d: f"{a},{b},1,{d / 65 * 3600 - 2},1,{d / 65 * 3600}",
            "hours",
            ["lane_figures"],
        ),
        (
            "Name,OriginID,DestinationID,DestinationRank,Total_TravelTime,Total_Kilometers,Total_Miles",
            lambda a, b, d: f"{name_of(a)} - {name_of(b)},{a[1]},{b[1]},1,{d / 65 * 60},{d},{d / 1.609344}",
            "hours km",
            ["lane_times"],
        ),
        (
            "origin,destination,distance_text,distance_value,duration_text,duration_value,status",
            lambda a, b, d: f"{name_of(a)},{name_of(b)},9 km,{d * 1000},9 mins,{d / 65 * 3600},OK",
            "hours km",
            ["lane_distances", "lane_times"],
        ),
        (
            "from_index,to_index,time,distance",
            lambda a, b, d: f"{int(a[1]) - 1},{int(b[1]) - 1},{d / 65 * 3600},{d}",
            "hours km",
            ["lanes_by_order", "lane_times"],
        ),
        ("from,to,km", lambda a, b, d: f"{b},{a},{d}", "km", []),
        ("from,to,km", lambda a, b, d: f"{name_of(b)},{name_of(a)},{d}", "km", []),
        ("from,to,km", lambda a, b, d: f"{a},{b},{d}\n{b},{a},{d + 1}", "km", []),
    ],
)
def test_a_routers_list(lanes, header, row, fields, doubts):
    reading = lanes(listing(header, row))
    assert {"hours", "km", "cost"} & set(reading.frame) == set(fields.split())
    for field in fields.split():
        assert figures(reading, field) == pytest.approx({"km": KM, "hours": HOURS}[field])
    assert topics(reading) == doubts


@pytest.mark.parametrize("answer", [{"units": {"km": "metres"}}, {"confirmed": ["lane_distances"]}])
def test_the_warning_of_metres_stands_until_it_is_answered(lanes, answer):
    reading = lanes(listing("from,to,distance", lambda a, b, d: f"{a},{b},{d * 1000}"), **answer)
    assert figures(reading) == pytest.approx(KM) and not noted(reading, "Warning")


@pytest.mark.parametrize(
    ("header", "figure", "field", "doubts"),
    [
        ("time", lambda d: 24 if d < 100 else 48, "hours", []),
        ("time", lambda d: 18, "hours", []),
        ("time", lambda d: 6 + d / 65, "hours", []),
        ("time", lambda d: d / 65, "hours", []),
        ("hours", lambda d: 0 if d < 100 else 24, "hours", []),
        ("hours", lambda d: round(d / 100), "hours", []),
        ("hours", lambda d: d // 65, "hours", []),
        ("hours", lambda d: 0.5, "hours", []),
        ("km", lambda d: 10 + round(d) % 7, "km", []),
        ("distance", lambda d: d / 1.3, "km", []),
        ("hours", lambda d: d / 65 * 60, "hours", ["lane_times"]),
        ("km", lambda d: d * 1000, "km", ["lane_distances"]),
        ("cost", lambda d: d * 1000, "cost", []),
    ],
)
def test_what_is_stated_or_plausible_stands_as_given(lanes, header, figure, field, doubts):
    reading = lanes(listing(f"site,customer,{header}", lambda a, b, d: f"{a},{b},{figure(d)}"))
    assert figures(reading, field) == pytest.approx({pair: figure(d) for pair, d in KM.items()})
    assert topics(reading) == doubts


def answered(lanes, text):
    """Read with the very line that the question offers."""
    question = refusal(lanes, text)
    assert isinstance(question, Question)
    key, field, value = re.search(r', (\w+) = \{ (\w+) = "(.*?)" \} \}$', str(question)).groups()
    return lanes(text, **{key: {field: value}})


def test_weak_evidence_asks_and_the_line_answers(lanes):
    reading = answered(lanes, "from,to,distance\nD1,C4,140\nD2,C1,110\n")
    assert list(figures(reading).values()) == pytest.approx([140 * 1.609344, 110 * 1.609344])
    assert figures(answered(lanes, matrix("", SITES["id"], CUSTOMERS["id"]))) == KM
    assert figures(answered(lanes, listing("start_vid,end_vid,agg_cost", "{},{},{}".format))) == KM


def test_times_are_set_beside_the_distances_where_the_positions_say_nothing(lanes):
    nowhere = Context(tables={table: frame.assign(x=0.0, y=0.0) for table, frame in STUDY.tables.items()})
    reading = lanes(listing("from,to,km,time", lambda a, b, d: f"{a},{b},{d},{d / 65 * 60}"), nowhere)
    assert figures(reading, "hours") == pytest.approx(HOURS)


def test_a_planar_study_is_weighed_too():
    points = pd.DataFrame({"id": ["a", "b"], "x": [300.0, 600], "y": 400.0})
    study = spl_engine.build(
        customers=points,
        sites=pd.DataFrame({"id": ["S"], "x": [0.0], "y": [0.0]}),
        lanes=pd.DataFrame({"site": "S", "customer": ["a", "b"], "distance": [510e3, 750e3]}),
        settings={"layers.customers.crs": "planar", "layers.sites.crs": "planar"},
    )
    assert study.tables.lanes["km"].tolist() == [510, 750]


@pytest.mark.parametrize(
    ("corner", "factor", "field", "doubts"),
    [
        ("", 1000, "km", ["lane_figures"]),
        ("", 3600 / 65, "hours", ["lane_figures"]),
        ("", 1 / 65, "hours", []),
        ("distances", 1000, "km", ["lane_distances"]),
        ("durations", 3600 / 65, "hours", ["lane_times"]),
        ("metres", 1000, "km", []),
        ("Distance matrix (minutes)", 60 / 65, "hours", []),
    ],
)
def test_a_matrix_is_weighed(lanes, corner, factor, field, doubts):
    reading = lanes(matrix(corner, SITES["id"], CUSTOMERS["id"], lambda a, b: km(a, b) * factor))
    assert figures(reading, field) == pytest.approx({"km": KM, "hours": HOURS}[field])
    assert topics(reading) == doubts and reading.matrix_of == field


@pytest.mark.parametrize(
    ("header", "cell", "topic"),
    [
        ("km", 19, "short_lanes"),
        ("km", 2260, "long_lanes"),
        ("hours", 0.3, "fast_lanes"),
        ("hours", 209, "slow_lanes"),
    ],
)
def test_a_single_odd_lane_is_named(lanes, header, cell, topic):
    reading = lanes(
        with_cells({("D1", "C4"): cell}, f"site,customer,{header}", KM if header == "km" else HOURS)
    )
    assert topics(reading) == [topic] and noted(reading, '"D1" to "C4"') and noted(reading, "row 5")
    assert figures(reading, header)["D1", "C4"] == cell


MARKERS = (
    ",9999,99999,999999,1e9,2147483647,1.79e308,1.79769313486232E+308,-1,inf,Infinity,∞,NaN,null,None,N/A,x,"
)
MARKERS += "no route,ZERO_RESULTS,0,9999.9,-"


@pytest.mark.parametrize("marker", MARKERS.split(","))
def test_no_route_is_never_a_figure(lanes, marker):
    lost = ("D1", "C4")
    reading = lanes(with_cells({lost: marker}))
    assert figures(reading) == without(KM, lost) and noted(
        reading, 'no route, and so not used ("D1" to "C4")'
    )
    reading = lanes(
        matrix(
            "duration",
            SITES["id"],
            CUSTOMERS["id"],
            lambda *pair: marker if pair == lost else HOURS[pair] * 60,
        )
    )
    assert figures(reading, "hours") == pytest.approx(without(HOURS, lost))


def test_a_true_9999_is_a_distance(lanes):
    far = CUSTOMERS.assign(x=[10.0, 10.4, 11.2, 116.4], y=[52.0, 52.3, 53.0, 39.9])
    context = Context(tables={"sites": SITES, "customers": far})
    true = {("D1", "C4"): 9999, ("D2", "C4"): 9900}
    assert figures(lanes(with_cells(true), context)) == KM | true
    assert figures(lanes("from,to,km\nD1,C4,9999\n", context)) == {("D1", "C4"): 9999}
    reading = lanes(with_cells(true | {("D1", "C1"): 9999}), context)
    assert figures(reading) == without(KM | true, ("D1", "C1")) and topics(reading) == ["marker_kept"]


def test_rows_that_lack_some_figure(lanes):
    text = "site,customer,hours,km,cost\nD1,C1,0.3,17,\nD1,C2,,39,\nD1,C3,,,5\nD1,C4,-1,226,\nD2,C1,2,180,\nD2,C2,,,\n"
    reading = lanes(text)
    assert list(figures(reading)) == [("D1", "C1"), ("D1", "C2"), ("D1", "C3"), ("D2", "C1")]
    assert noted(reading, "Worked out the time") and not topics(reading)
    assert topics(lanes(text.replace(",,39", ",,30.2"))) == ["missing_times"]
    for allowed in ("site,customer\nD1,C1\nD2,C2\n", "site,customer,hours\nD1,C1,\nD2,C2,\n"):
        assert lanes(allowed).frame["customer"].tolist() == ["C1", "C2"] and not lanes(allowed).notes
    assert topics(lanes(listing("site,customer,weg", "{},{},{}".format))) == ["unread_figures"]
    assert "has no route from any site" in str(refusal(lanes, "site,customer,km\nD1,C1,inf\n"))


@pytest.mark.parametrize("blank", ["", "-", "x", "0", "9999"])
@pytest.mark.parametrize("shown", [str.__ne__, str.__lt__, str.__gt__])
def test_an_atlas(lanes, blank, shown):
    ids = CUSTOMERS["id"]
    reading = lanes(matrix("km", ids, ids, lambda a, b: km(a, b) if shown(a, b) else blank, name_of), TOWNS)
    assert figures(reading) == EVERY_TOWN and not topics(reading) and not noted(reading, "no route")


def test_a_triangle_as_a_list_or_without_its_empty_row_and_column(lanes):
    ids = CUSTOMERS["id"]
    once = [pair for pair in EVERY_TOWN if pair[0] < pair[1]]
    assert figures(lanes(listing("from,to,km", "{},{},{}".format, once), TOWNS)) == EVERY_TOWN
    assert (
        figures(lanes(matrix("km", ids[1:], ids[:-1], lambda a, b: km(a, b) if a > b else ""), TOWNS))
        == EVERY_TOWN
    )


def test_an_atlas_with_km_above_and_miles_below(lanes):
    ids = CUSTOMERS["id"]
    reading = lanes(matrix("distance", ids, ids, lambda a, b: km(a, b) / (1 if a < b else 1.609)), TOWNS)
    assert figures(reading)["C1", "C2"] == km("C1", "C2") and topics(reading)[0] == "two_halves"


def test_an_atlas_of_more_towns_than_the_study_has(lanes):
    towns = POINTS.index
    assert figures(lanes(matrix("km", towns, towns, lambda a, b: km(a, b) if a < b else ""))) == KM
    once = [(a, b) for a, b in product(towns, repeat=2) if a < b]
    assert figures(lanes(listing("from,to,km", "{},{},{}".format, once))) == KM


def test_a_one_way_gap_and_a_short_list_are_not_mirrored(lanes):
    pairs = [pair for pair in EVERY_TOWN if pair != ("C1", "C2")]
    assert list(figures(lanes(listing("from,to,km", "{},{},{}".format, pairs), TOWNS))) == pairs
    few = lanes(listing("from,to,km", "{},{},{}".format, [("C1", "C2"), ("C3", "C4")]), TOWNS)
    assert set(figures(few)) == {("C1", "C2"), ("C3", "C4"), ("C1", "C1"), ("C3", "C3")}


NUMBERED = Context(
    tables={table: frame.assign(id=frame["id"].str[1]) for table, frame in STUDY.tables.items()}
)


def test_points_that_only_share_their_numbers_are_no_town(lanes):
    expected = {(a[1], b[1]): d for (a, b), d in KM.items() if a[1] != b[1]}
    cell, label = lambda a, b: km(a, b) if a[1] != b[1] else "", lambda point: point[1]
    assert figures(lanes(matrix("km", SITES["id"], CUSTOMERS["id"], cell, label), NUMBERED)) == expected
    nowhere = Context(tables={table: frame.assign(x=0.0, y=0.0) for table, frame in NUMBERED.tables.items()})
    assert figures(lanes(matrix("km", SITES["id"], CUSTOMERS["id"], cell, label), nowhere)) == expected
    assert figures(lanes(matrix("km", CUSTOMERS["id"], SITES["id"], cell, label), NUMBERED)) == expected


@pytest.mark.parametrize("label", [str, name_of])
def test_more_points_than_the_study_has(lanes, label):
    everything = list(product(POINTS.index, repeat=2))
    for text in (
        square := matrix("km", POINTS.index, POINTS.index, label=label),
        "\n".join(",".join(line.split(",")[::-1]) for line in square.splitlines()),
        listing("from,to,km", lambda a, b, d: f"{label(a)},{label(b)},{d}", everything),
    ):
        reading = lanes(text)
        assert figures(reading) == KM and not topics(reading)
        assert noted(reading, f'lacks were not used: "{label("Z9")}"')


@pytest.mark.parametrize(
    "text",
    [
        with_cells({}).replace("D2,C3", "D2,C33"),
        with_cells({}).replace("C3", "C33"),
        matrix("km", POINTS.index, POINTS.index).replace("C3", "C33"),
        matrix("km", POINTS.index, POINTS.index).replace("C3", "C33", 1),
    ],
)
def test_a_misspelt_id_is_refused(tmp_path, text):
    (tmp_path / "lanes.csv").write_text(text)
    error = refusal(spl_engine.build, sites=SITES, customers=CUSTOMERS, lanes=tmp_path / "lanes.csv")
    assert 'customer "C33" is not in customers. Did you mean "C3"' in str(error)


@pytest.mark.parametrize("first", [0, 1])
def test_labels_that_count_are_not_taken_for_ids(lanes, first):
    order = [*SITES["id"], *CUSTOMERS["id"]]
    reading = lanes(matrix("km", order, order, label=lambda point: str(order.index(point) + first)), NUMBERED)
    assert figures(reading) == {(a[1], b[1]): d for (a, b), d in KM.items()}
    assert topics(reading) == ["lanes_by_order"]
    order = ["C4", "D2", "C1", "C3", "D1", "C2"]
    text = matrix("km", order, order, label=lambda point: str(order.index(point) + first))
    assert "only count the points" in str(refusal(lanes, text, NUMBERED))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([0.15, 1, 6]), st.sampled_from([1, 60, 3600]), st.booleans())
def test_any_routers_figures_are_read_rightly_or_asked_about(seed, degrees, per_hour, in_metres):
    random = np.random.default_rng(seed)
    points = pd.DataFrame(48 + random.uniform(0, degrees, (15, 2)), columns=["lon", "lat"])
    points["id"] = [f"P{number}" for number in range(15)]
    site, customer = np.array(list(product(range(3), range(3, 15)))).T
    xy = points[["lon", "lat"]].to_numpy()
    length = Space(False).km(xy[site], xy[customer]) * random.uniform(1.1, 1.6, len(site))
    hours = length / random.uniform(15, 90) * random.uniform(0.85, 1.15, len(site))
    table = {"from": points["id"].to_numpy()[site], "to": points["id"].to_numpy()[customer]}
    table |= {"duration": hours * per_hour, "distance": length * (1000 if in_metres else 1)}
    study = spl_engine.build(sites=points[:3], customers=points[3:], lanes=pd.DataFrame(table))
    assert study.tables.lanes[["hours", "km"]].to_numpy() == pytest.approx(np.column_stack([hours, length]))
    assert sum("Warning" in note and "lane" in note for note in study.notes) == in_metres + (per_hour > 1)


@pytest.mark.parametrize(
    ("fault", "field", "expected"),
    [
        ("matrix-by-name-refused", "km", [15, 20, 19, 40]),
        ("minutes-read-as-hours", "hours", [15 / 60, 20 / 60, 45 / 60, 15 / 60]),
        ("no-route-becomes-straight-line", "hours", [0.3, np.inf, 0.9, 2.5]),
        ("blank-diagonal-forbids-own-town", "km", [0, 35, 35, 0]),
    ],
)
def test_the_reported_faults(fault, field, expected):
    trips = spl_engine.load(FAULTS / fault).travel.between(np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1]))
    assert getattr(trips, field) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("fault", "cost"), [("blank-diagonal-forbids-own-town", 300), ("minutes-read-as-hours", 470)]
)
def test_their_plans(fault, cost):
    study = spl_engine.load(FAULTS / fault)
    assert spl_engine.solve(study).cost["total"] == pytest.approx(cost)


@pytest.mark.parametrize("context", [Context(), STUDY])
def test_a_table_that_holds_no_lanes_is_refused(tmp_path, context):
    error = refusal(typed, tmp_path, "id,lon,lat\nA,10,52\n", "lanes", context)
    assert "needs the columns site and customer" in str(error)
