"""MapInfo, file geodatabases and GPX."""

import shutil
from pathlib import Path

import pandas as pd
import pyogrio
import pytest
import shapely
from shapely import LineString, Point

import spl_engine
from spl_engine.files.reading.picked_files import drafts_for
from tests.files.reading.helpers import noted, positions, read, refusal, write_shapes
from tests.files.reading.test_formats import PLACES, TOWNS, zipped

FAULTS = Path(__file__).parents[2] / "fixtures" / "faults"
POLISH = {"id": ["007", "8"], "name": ["Łódź", 'Gdańsk, "port"'], "demand": [1.5, 2.0]}
MIF = 'Version 300\nCharset "WindowsLatin1"\nDelimiter ";"\n{}\nColumns 2\n  id Char(9)\n  Größe Float\nData\n\n{}'
GPX = """<?xml version="1.0"?><gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1" xmlns:o="o">{}</gpx>"""
WAYPOINTS = """<wpt lat="50.94" lon="6.96"><name>Köln</name><cmt/><extensions><o:demand>4</o:demand></extensions></wpt>
<wpt lat="52.52" lon="13.4"><name>Berlin</name><extensions><o:demand>5</o:demand></extensions></wpt>"""
WAYS = """<rte><rtept lat="50" lon="7"/><rtept lat="51" lon="7"/></rte><trk><name>A1</name>
<trkseg><trkpt lat="50" lon="8"/><trkpt lat="52" lon="8"/></trkseg><trkseg><trkpt lat="1" lon="1"/></trkseg></trk>"""


def mapinfo(path, shapes=TOWNS, crs="EPSG:4326", columns=POLISH):
    write_shapes(path, shapes, crs, columns, driver="MapInfo File", encoding="CP1250")
    path.write_bytes(path.read_bytes().replace(b"Neutral", b"WindowsLatin2"))
    return path


def members(folder, above=""):
    return {above + file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}


def test_a_study_with_a_mif_loads():
    study = spl_engine.load(FAULTS / "mapinfo-wrong-message" / "study.toml")
    assert study.tables.customers[["id", "x", "y"]].to_numpy().tolist() == [["A", 10, 52], ["B", 10.2, 52]]


@pytest.mark.parametrize("suffix", [".tab", ".mif"])
def test_mapinfo_by_any_of_its_files_in_any_case_loose_or_zipped(tmp_path, suffix):
    (folder := tmp_path / "maps").mkdir()
    mapinfo(folder / f"towns{suffix}")
    files = {file.rename(file.with_name(file.name.upper())) for file in list(folder.iterdir())}
    for path in (*files, folder, zipped(tmp_path / "a.zip", members(folder, "data/"))):
        reading = read(path)
        assert (positions(reading), reading.frame[list(POLISH)].to_dict("list")) == (PLACES, POLISH)
        assert not reading.notes and (path.suffix == ".zip" or set(reading.files) == files)
    assert [Path(draft.source.path).name for draft in drafts_for(sorted(files))] == [f"TOWNS{suffix.upper()}"]


@pytest.mark.parametrize("name", ["a.tab", "a.mif"])
def test_mapinfo_in_a_national_grid_and_as_other_tables(tmp_path, name):
    path = mapinfo(tmp_path / name, [Point(530_000, 180_000)], "EPSG:27700", {"id": ["London"]})
    assert positions(read(path))[0] == pytest.approx([-0.1284, 51.5040], abs=2e-4)
    path = mapinfo(tmp_path / f"land {name}", [shapely.box(6, 50, 8, 53), None], columns={"id": ["N", "S"]})
    assert read(path, "region").frame["geometry"][0].area == 6
    assert read(path, "parts").frame["id"].tolist() == ["N", "S"]


def test_a_mif_as_mapinfo_writes_it(tmp_path):
    shapes = "Point 6.96 50.94\n    Symbol (35,0,12)\nnone\nCollection 1\nMultiPoint 1\n13.4 52.52\n"
    text = MIF.format("CoordSys Earth Projection 1,\n 104 Bounds (-180, -90) (180, 90)", shapes)
    (tmp_path / "a.mif").write_text(text, "cp1252", newline="\r\n")
    (tmp_path / "a.mid").write_text('"Köln";1.5\n"B";2\n"C;D";3', "cp1252", newline="\r\n")
    reading = read(tmp_path / "a.mif")
    assert (positions(reading), reading.frame[["id", "Größe"]].to_numpy().tolist()) == (
        PLACES,
        [["Köln", 1.5], ["C;D", 3]],
    )
    (tmp_path / "a.mid").write_text('"A";1\n"B";2\n')
    assert "3 shapes, but its a.mid has 2 rows" in str(refusal(read, tmp_path / "a.mif"))
    (tmp_path / "a.mid").unlink()
    assert noted(read(tmp_path / "a.mif"), "a.mid is missing")


def test_a_mif_of_no_place_on_earth_asks_for_its_system(tmp_path):
    text = MIF.format('CoordSys NonEarth Units "m" Bounds (0, 0) (9000, 9000)', "Point 4000 5000\n")
    (tmp_path / "a.mif").write_text(text, "cp1252")
    assert refusal(read, tmp_path / "a.mif").key == "crs"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("Definition Table", 'Open Table "b" Hide\nCreate View v As\nDefinition Table'), "view"),
        (("Type NATIVE", 'File "map.tif"\n  Type "RASTER"'), "raster"),
        (("Type NATIVE", "Type LINKED"), "link to a database"),
        (("Type NATIVE", 'File "towns.xlsx"\n  Type XLSX'), "link to towns.xlsx"),
        (("Type NATIVE", 'File "../b.dbf"\n  Type DBF'), "link to ../b.dbf"),
        (("Float ;", 'Float ;\nbegin_metadata\n"\\IsSeamless" = "TRUE"\nend_metadata'), "seamless"),
    ],
)
def test_a_tab_that_leads_elsewhere_is_refused(tmp_path, change, cause):
    path = mapinfo(tmp_path / "a.tab")
    path.write_text(path.read_text().replace(*change))
    assert cause in str(refusal(read, path))


@pytest.mark.parametrize("suffix", [".dat", ".map", ".id"])
def test_a_part_of_a_tab_that_is_short_or_missing_is_named(tmp_path, suffix):
    path = mapinfo(tmp_path / "a.tab")
    part = path.with_suffix(suffix)
    part.write_bytes(part.read_bytes()[: part.stat().st_size // 2])
    assert f"its a{suffix} is cut short" in str(refusal(read, path))
    part.unlink()
    assert f"Put its a{suffix} beside it" in str(refusal(read, path))


def test_text_may_still_be_called_tab_or_dat(tmp_path):
    (tmp_path / "a.tab").write_text("lon\tlat\n1\t2\n")
    (tmp_path / "a.dat").write_text("lon\tlat\n3\t4\n")
    assert [positions(read(tmp_path / name)) for name in ("a.tab", "a.dat")] == [[[1, 2]], [[3, 4]]]


def test_a_geodatabase_as_a_folder_a_file_in_it_or_a_zip(tmp_path):
    (tmp_path / "all").mkdir()
    path, options = tmp_path / "all" / "Network.gdb", {"driver": "OpenFileGDB"}
    write_shapes(path, TOWNS, columns=POLISH, layer="customers", **options)
    write_shapes(path, [Point(356_676.43, 5_645_134.11)], "EPSG:25832", layer="depots", **options)
    write_shapes(path, [LineString(PLACES)], layer="a1", **options)
    pyogrio.write_dataframe(pd.DataFrame({"id": ["P"], "value": [3.0]}), path, layer="items", **options)
    shutil.copytree(path, tmp_path / "NETWORK.GDB")
    (tmp_path / "NETWORK.GDB" / "a.tab").write_text("!table")
    archives = [
        zipped(tmp_path / f"{n}.zip", members(path, above)) for n, above in enumerate(["", "x/a.gdb/"])
    ]
    for each in (
        path,
        path / "gdb",
        path / "a00000004.gdbtable",
        path.parent,
        tmp_path / "NETWORK.GDB",
        *archives,
    ):
        reading = read(each)
        assert (positions(reading), reading.frame.drop(columns=["x", "y"]).to_dict("list")) == (
            PLACES,
            POLISH,
        )
    assert set(read(path / "gdb").files) == set(read(path.parent).files) == set(path.iterdir())
    assert positions(read(path, "sites", layer="depots"))[0] == pytest.approx(PLACES[0], abs=1e-4)
    assert (read(path, "roads").layer, read(path, "parts").layer) == ("a1", "items")
    tables = [draft.table for draft in drafts_for(sorted(path.iterdir()))]
    assert sorted(tables) == ["customers", "parts", "sites"]
    table = path / "a00000009.gdbtable"
    table.write_bytes(table.read_bytes()[:-9])
    assert "a00000009.gdbtable is cut short" in str(refusal(read, path))


def test_gpx_waypoints_are_points_and_its_ways_are_lines(tmp_path):
    (path := tmp_path / "a.gpx").write_text(GPX.format(WAYPOINTS + WAYS), "utf-8")
    reading = read(path)
    assert positions(reading) == PLACES
    assert reading.frame.drop(columns=["id", "x", "y"]).to_dict("list") == {
        "name": ["Köln", "Berlin"],
        "demand": [4, 5],
    }
    assert shapely.length(read(path, "roads").frame["geometry"]).tolist() == [1, 2]
    assert positions(read(path, layer="route points")) == [[7, 50], [7, 51]]
    assert not read(zipped(tmp_path / "a.zip", {"A.GPX": GPX.format(WAYPOINTS)})).notes


def test_the_same_layer_in_a_second_format_asks_nothing(tmp_path):
    files = {"csv/towns.csv": "lon,lat\n1,2\n", "gpx/towns.gpx": GPX.format(WAYPOINTS)}
    files["scan.tab"] = '!table\nDefinition Table\n  File "scan.tif"\n  Type "RASTER"\n'
    assert positions(read(zipped(tmp_path / "a.zip", files))) == [[1, 2]]
