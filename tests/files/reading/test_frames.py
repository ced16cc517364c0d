"""`build`: frames as analysts hold them give the study that the same data gives from files."""

import pickle
import tomllib
from decimal import Decimal

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import spl_engine
from spl_engine import InputError, build
from spl_engine.bundled import samples
from spl_engine.files.saved.differences import differences
from tests.builders import CASES
from tests.files.awkward import all_open

LON, LAT = [-0.12, -1.9, -2.24], [51.5, 52.48, 53.48]


def towns(**columns):
    return pd.DataFrame({"id": ["a", "b", "c"], "lon": LON, "lat": LAT, "demand": [3, 2, 1]} | columns)


def points(**columns):
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(LON, LAT), crs=4326)


def built(settings=None, **layers):
    depots = pd.DataFrame({"id": ["S", "T"], "lon": [-1.0, -2.0], "lat": [52.0, 53.0]})
    return build(settings=settings, **({"customers": towns(), "sites": depots} | layers))


def noted(study, words):
    return any(words in note for note in study.notes)


@pytest.mark.parametrize(
    "toml", [samples()["germany"], *sorted(CASES.glob("*/study.toml"))], ids=lambda path: path.parent.name
)
def test_frames_give_the_study_that_their_files_give(toml):
    settings = tomllib.loads(toml.read_text("utf-8"))
    files = {table: toml.parent / name for table, name in settings["layers"].items()}
    frames = {
        table: pd.read_csv(file) if file.suffix == ".csv" else gpd.read_file(file)
        for table, file in files.items()
    }
    study, loaded = build(settings=settings, **frames), spl_engine.load(toml)
    assert differences(study, loaded) == []
    assert [note.partition(": ")[2] for note in study.notes] == [n.partition(": ")[2] for n in loaded.notes]
    assert differences(build(settings=settings, **(frames | {"sites": files["sites"]})), loaded) == []


def test_a_built_study_is_planned_saved_exported_and_simulated(tmp_path):
    own = {"since": pd.to_datetime(["2020-03-01", None, "2021-01-02 10:30"], format="ISO8601")}
    study = built({"name": "North"}, customers=towns(**own, tags=[["x", np.int64(1)], {}, None]))
    plan = spl_engine.solve(study)
    assert study.customers["since"].fillna("").tolist() == ["2020-03-01", "", "2021-01-02 10:30:00"]
    for suffix in (".geojson", ".xlsx", ".json"):
        spl_engine.export(study, plan, tmp_path / f"plan{suffix}")
    spl_engine.save(study, tmp_path / "north.gpkg", plans={"Best": plan})
    again = spl_engine.load(tmp_path / "north.gpkg")
    assert differences(again, study) == differences(pickle.loads(pickle.dumps(study)), study) == []
    assert spl_engine.evaluate(again, "Best").total == pytest.approx(plan.total)
    assert spl_engine.simulate(study, plan, years=5).calls > 0


@pytest.mark.parametrize(
    ("frame", "settings"),
    [
        (points().to_crs(27700), None),
        (points().to_crs("+proj=laea +lat_0=52 +lon_0=-1 +units=ft +ellps=WGS84"), None),
        (points().to_crs(3857).rename_geometry("where"), None),
        (points().to_crs(3857).geometry, None),
        (pd.DataFrame(points().to_crs(3857).rename_geometry("where")), None),
        (points().set_crs(None, allow_override=True), None),
        (points().to_crs(27700).set_crs(None, allow_override=True), {"layers.customers.crs": 27700}),
        (points().to_crs(27700).get_coordinates(), {"crs": pyproj.CRS(27700)}),
        (points().assign(at=points().geometry, geometry=points().translate(1)).set_geometry("at"), None),
        (points(lon=LAT, lat=LON).set_geometry(points().force_3d(9)), None),
        (points().to_crs(27700).buffer(50).to_frame("area"), None),
        (pd.DataFrame({"spot": list(shapely.points(LON, LAT))}), None),
        (points().to_wkt(), None),
        (pd.DataFrame({"Longitude": LON, "Latitude": LAT}, dtype="float32"), None),
        (pd.DataFrame({0: LON, 1: LAT}), {"layers": {"customers": {"columns": {"lon": "0", "lat": "1"}}}}),
    ],
)
def test_positions_in_any_form(frame, settings):
    assert built(settings, customers=frame).customer_xy == pytest.approx(
        np.column_stack([LON, LAT]), abs=1e-6
    )


@pytest.mark.parametrize(
    ("frame", "ids"),
    [
        (towns().set_index("id"), "a b c"),
        (towns().set_index("id", drop=False), "a b c"),
        (towns().set_index("id").rename_axis(None), "a b c"),
        (towns().set_index("id").rename_axis("osmid"), "a b c"),
        (towns().set_index("id").rename_axis("town"), "a b c"),
        (towns().set_index(["id", "demand"]), "a b c"),
        (towns().iloc[[2, 0]], "c a"),
        (towns().drop(columns="id"), "1 2 3"),
        (towns().drop(columns="id").set_axis([7, 30, 9]), "7 30 9"),
        (towns().drop(columns="id").set_axis([0, 1, 0]), "1 2 3"),
        (towns(id=[10.0, 11.0, 12.5]), "10 11 12.5"),
        (towns(id=["007", "7", 8]), "007 7 8"),
        (towns(id=pd.Categorical([3, 2, 1])), "3 2 1"),
        (towns(id=pd.array([2**62 + 1, 1, 2], "Int64")), f"{2**62 + 1} 1 2"),
        (towns(id=np.array([2**63 + 1, 1, 2], "uint64")), f"{2**63 + 1} 1 2"),
        (towns().reindex([0, 1, 9, 2]), "a b c"),
    ],
)
def test_ids_in_any_form(frame, ids):
    study = built(customers=frame)
    assert study.customers["id"].tolist() == ids.split()
    assert study.tables.own_columns("customers") == [] and not noted(study, "Skipped")


KINDS = [
    "float64",
    "float32",
    "Float64",
    "Float32",
    "object",
    "category",
    "string",
    "Sparse[float64]",
    Decimal,
]


@given(
    st.lists(st.none() | st.integers(0, 99_999), min_size=3, max_size=3).filter(any), st.sampled_from(KINDS)
)
def test_figures_of_any_type_keep_their_values(cents, kind):
    values = pd.Series(cents, dtype=float) / 100
    column = values.map(lambda value: Decimal(str(value))) if kind is Decimal else values.astype(kind)
    np.testing.assert_array_equal(built(customers=towns(demand=column)).customers["demand"], values)


def test_spellings_units_and_durations_are_read():
    parts = pd.DataFrame({"SKU": ["p", "q"], "Lead time (weeks)": pd.array([2, None], "Int8")})
    parts["Window (min)"] = pd.to_timedelta(["90min", None])
    study = built(parts=parts.assign(fill_rate=["95%", 0.9]))
    assert study.tables.parts.loc[0, ["lead_time_days", "window_hours", "fill_rate"]].tolist() == [
        14,
        1.5,
        0.95,
    ]
    assert noted(study, 'parts: Read "Lead time (weeks)" as weeks')
    waits = pd.DataFrame({"lead_time": pd.to_timedelta(["36h", None])}, index=["p", "q"])
    assert built(parts=waits).tables.parts["lead_time_days"].fillna(-1).tolist() == [1.5, -1]


LANES = pd.DataFrame({"site": [*"SSTT"], "customer": [*"abbc"], "km": [10.0, 20, 30, 40]})
MATRIX = LANES.pivot(index="site", columns="customer", values="km")
AS_KM = {"layers.lanes.columns.km": "*"}


@pytest.mark.parametrize(
    ("lanes", "settings"),
    [
        (LANES.set_axis([5, 3, 9, 1]), None),
        (LANES.set_index(["site", "customer"])["km"], None),
        (LANES.pivot(index="site", columns="customer"), None),
        (MATRIX, AS_KM),
        (MATRIX.T, AS_KM),
        (MATRIX.rename_axis(index=None, columns=None), AS_KM),
        (MATRIX.rename_axis(index="km").reset_index().set_axis([4, 2]), None),
        ((1000 * MATRIX).rename_axis(index=None, columns="distance (m)"), None),
    ],
)
def test_lanes_as_rows_or_as_a_matrix(lanes, settings):
    found = built(settings, lanes=lanes).tables.lanes.sort_values("km")
    assert found[["site", "customer", "km"]].to_numpy().tolist() == LANES.to_numpy().tolist()


def test_a_bare_matrix_goes_by_its_labels_and_never_by_a_guess():
    hours = pd.DataFrame(np.arange(1.0, 10).reshape(3, 3))
    study = build(customers=points(id=range(3)), sites=points(id=range(3)), lanes=hours)
    assert study.tables.lanes.set_index(["site", "customer"]).loc[("0", "2"), "hours"] == 3
    with pytest.raises(InputError, match='lanes, row 0: site "0" is not in sites'):
        build(customers=points(), sites=points(), lanes=hours)


CALLS = pd.DataFrame({"customer": [*"aaab"], "part": [*"ppqq"]})


@pytest.mark.parametrize(
    "demand",
    [
        CALLS.assign(date=pd.Timestamp("2026-01-05", tz="UTC")).set_index("date"),
        CALLS.set_index("customer").rename_axis(None),
        CALLS.groupby(["customer", "part"]).size(),
        CALLS.value_counts(),
        pd.crosstab(CALLS["customer"], CALLS["part"]),
        pd.crosstab(CALLS["customer"], CALLS["part"]).reset_index().set_axis([8, 3]),
        pd.DataFrame({"p": [2, None], "q": [1, 1]}, index=["a", "b"]),
    ],
)
def test_demand_as_a_log_as_counts_or_as_a_matrix(demand):
    rates = built(demand=demand).tables.demand.groupby(["customer", "part"])["rate"].sum()
    assert rates[rates > 0].to_dict() == {("a", "p"): 2, ("a", "q"): 1, ("b", "q"): 1}


def test_settings_are_dotted_nested_or_both_and_stay_the_callers():
    design = {"window_hours": np.int64(3)}
    study = built({"design.fill_rate": np.float64(0.9), "design": design, "classes": {"gold": design}})
    assert (study.settings.get("design.fill_rate"), study.settings.get("design.window_hours")) == (0.9, 3)
    assert design == {"window_hours": 3} and study.settings.layers.customers is None


def test_frames_are_not_changed_and_a_later_change_is_not_seen():
    region = gpd.GeoDataFrame({"name": ["all"]}, geometry=[shapely.box(-3, 51, 0, 54)], crs=4326).to_crs(
        27700
    )
    frames = {"customers": points(demand=[3.0, 2, 1], size=[1, 2, 3], note=[*"xyz"]), "region": region}
    copies = {table: frame.copy() for table, frame in frames.items()}
    study = built(**frames)
    assert all(frames[table].equals(copies[table]) for table in frames)
    frames["customers"].loc[0] = [9.0, 9, "new", shapely.Point(0, 0)]
    region.loc[0, "geometry"] = None
    assert differences(study, built(**copies)) == []


def test_rows_are_named_as_the_frame_shows_them():
    study = built(customers=towns(lon=[-0.12, None, -2.24]).set_axis([10, 20, 30]))
    assert noted(study, "customers: Skipped 1 row with no position: row 20.")


@pytest.mark.parametrize(
    ("layers", "words"),
    [
        ({"part": towns()}, 'There is no layer "part". Did you mean "parts"'),
        ({"setings": {}}, 'Did you mean "settings"'),
        ({"crs": "planar"}, "crs is a setting, not a layer"),
        ({"sites": None}, "The study has no sites"),
        ({"sites": [1]}, "sites is of the type list, but it must be a DataFrame"),
        ({"roads": {}}, "a networkx graph"),
        ({"sites": "absent.csv"}, "absent.csv: there is no such file"),
        ({"sites": points().iloc[:0]}, "sites: the sites layer is empty. Add its rows."),
        ({"lanes": pd.DataFrame()}, "lanes: the lanes layer is empty. Add its rows, or leave it out."),
        ({"customers": towns(demand=[1, "lots", 2])}, 'customers, row 1: demand is "lots", which is not a'),
        ({"customers": towns(demand=[1, 2, np.inf])}, "customers, row 2: demand is inf"),
        ({"customers": towns(demand=pd.Timestamp(2026, 1, 5))}, 'row 0: demand is "2026-01-05"'),
        ({"customers": towns(id=["a", "b", "a"])}, 'customers, row 2: id "a" is repeated: row 0 has it too'),
        ({"customers": towns(id=pd.array([1, None, 3]))}, "customers, row 1: id is empty"),
        ({"customers": towns().drop(columns=["lon", "lat"])}, '"layers.customers.columns.lon"'),
        ({"customers": points().to_crs(27700).get_coordinates()}, '{"layers.customers.crs": "EPSG:27700"}'),
        ({"customers": pd.DataFrame({"at": [shapely.Point(0, 1), "x"]})}, 'row 1: its geometry is "x"'),
        ({"customers": pd.DataFrame(dict.fromkeys("ab", points().geometry))}, "could each be its geometry"),
        ({"customers": points(), "settings": {"crs": "planar"}}, "but the study is planar"),
        ({"settings": {"design": {"fillrate": 1}}}, 'Did you mean "design.fill_rate"'),
        ({"settings": {"layers.parts.crs": 4326}}, "layers.parts.path is missing"),
    ],
)
def test_a_fault_is_named(layers, words):
    with pytest.raises(InputError) as refusal:
        built(**layers)
    assert words in str(refusal.value) and "study.toml" not in str(refusal.value)


def test_saving_adds_plans_by_name_and_takes_none_away(tmp_path):
    study, path = built(), tmp_path / "study.gpkg"
    today, best = all_open(study), spl_engine.solve(study)
    for plans in ({"Today": today}, None, {"Today": today}, {"Today": best}):
        spl_engine.save(study, path, plans=plans)
    assert pd.DataFrame(gpd.read_file(path, layer="spl_plans"))["name"].tolist() == ["Today", "Today (2)"]
    other = built(customers=towns(id=[1, 2, 3]))
    for arguments, plans, words in (
        ((study, tmp_path / "study.db"), None, "must end in .gpkg"),
        ((study, path), [today], "give each plan a name"),
        ((study, path), {"Today": today.to_dict()}, "must be a Plan"),
        ((other, tmp_path / "other.gpkg"), {"Today": today}, '"a"'),
    ):
        with pytest.raises(InputError, match=words):
            spl_engine.save(*arguments, plans=plans)
