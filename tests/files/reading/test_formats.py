import datetime
import json
import subprocess
import sys
import threading
import zipfile
from pathlib import Path

import pytest
import shapely
import xlsxwriter
from shapely import Point

from spl_engine.errors import StoppedError
from spl_engine.files.reading import limits
from spl_engine.files.reading.formats import gdal_layers
from spl_engine.watching import watched
from tests.files.reading.helpers import noted, positions, read, refusal, typed, write_shapes

TOWNS = [Point(6.96, 50.94), Point(13.4, 52.52)]
PLACES = [[6.96, 50.94], [13.4, 52.52]]
VRT = '<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>a.csv</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>'


def kml(*folders):
    marks = "".join(
        f"<Folder><name>{name}</name><Placemark><name>{name} depot</name><ExtendedData><Data name='id'><value>00{n}"
        f"</value></Data></ExtendedData><Point><coordinates> {x}, {y},0 </coordinates></Point></Placemark></Folder>"
        for n, (name, (x, y)) in enumerate(zip(folders, PLACES, strict=False))
    )
    return (
        f'<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>{marks}</Document></kml>'
    )


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.geojson", "a.fgb"])
def test_each_format_in_its_own_coordinate_system(tmp_path, name):
    shapes = [Point(356_676.43, 5_645_134.11), None] if name != "a.fgb" else [Point(356_676.43, 5_645_134.11)]
    columns = {"id": ["007", "8"][: len(shapes)], "name": ["Köln", ""][: len(shapes)]}
    folder = tmp_path / "new! (2); ok"
    write_shapes(tmp_path / name, shapes, "EPSG:25832", columns)
    folder.mkdir()
    for file in tmp_path.glob("a.*"):
        file.rename(folder / file.name)
    reading = read(folder / name)
    assert reading.frame[["id", "name"]].to_numpy().tolist() == [["007", "Köln"]]
    assert positions(reading)[0] == pytest.approx(PLACES[0], abs=1e-4)


def test_a_shapefile_in_a_zip_with_mixed_case_and_no_index(tmp_path):
    write_shapes(tmp_path / "a.shp", TOWNS, columns={"name": ["Łódź", "Gdańsk"]}, encoding="cp1250")
    members = {
        f"../data/Towns{suffix.title()}": (tmp_path / f"a{suffix}").read_bytes()
        for suffix in (".shp", ".dbf")
    }
    archive = zipped(tmp_path / "a.zip", members | {"__MACOSX/._Towns.shp": "x", "readme.txt": "Hello, you"})
    reading = read(archive)
    assert (positions(reading), reading.frame["name"].tolist()) == (PLACES, ["Łódź", "Gdańsk"])


@pytest.mark.parametrize("suffix", [".shp", ".dbf"])
def test_a_shapefile_cut_short_is_refused(tmp_path, suffix):
    path = write_shapes(tmp_path / "a.shp", TOWNS, columns={"name": ["a", "b"]})
    path.with_suffix(suffix).write_bytes(path.with_suffix(suffix).read_bytes()[:-10])
    assert "cut short" in str(refusal(read, path))


def test_layers_are_chosen_by_kind_or_asked(tmp_path):
    path = write_shapes(tmp_path / "a.gpkg", TOWNS, layer="north")
    write_shapes(path, [shapely.box(6, 50, 14, 53)], layer="land")
    assert (read(path).layer, read(path, "region").layer) == ("north", "land")
    write_shapes(path, TOWNS[:1], layer="south")
    assert refusal(read, path).options == ("north", "south")
    assert len(read(path, layer="South").frame) == 1


def test_kml_folders_are_layers(tmp_path):
    archive = zipped(tmp_path / "a.kmz", {"doc.kml": kml("West", "East")})
    assert refusal(read, archive).options == ("West", "East", "all folders")
    reading = read(archive, layer="all folders")
    assert (positions(reading), reading.frame["id"].tolist()) == (PLACES, ["000", "001"])
    (tmp_path / "a.kml").write_text(kml("West"))
    assert read(tmp_path / "a.kml").frame["name"].tolist() == ["West depot"]


def test_shapes_across_the_antimeridian(tmp_path):
    jumping = shapely.Polygon([(179, -17), (-177, -17), (-177, -15), (179, -15)])
    path = write_shapes(tmp_path / "a.geojson", [jumping, shapely.MultiPoint([(179, -16), (-177, -16)])])
    assert positions(read(path)) == [[-179, -16], [-179, -16]]
    region = read(path, "region").frame["geometry"][0]
    assert (region.area, region.bounds) == (8, (-180, -17, 180, -15))


def test_a_wide_ring_may_jump_the_antimeridian_and_a_world_box_does_not(tmp_path):
    wide = shapely.Polygon(
        [(10, 50), (100, 50), (170, 50), (-160, 50), (-160, 60), (170, 60), (100, 60), (10, 60)]
    )
    world = shapely.box(-180, -60, 180, 80)
    reading = read(write_shapes(tmp_path / "a.geojson", [wide, world]), "region")
    assert shapely.area(reading.frame["geometry"]).tolist() == [1900, world.area]
    assert noted(reading, "across the antimeridian: row 1.")


def test_heights_are_dropped_and_a_null_shape_is_skipped(tmp_path):
    shapes = [shapely.MultiPoint([(6, 50, 120), (8, 52, 90)]), None]
    reading = read(write_shapes(tmp_path / "a.shp", shapes))
    assert positions(reading) == [[7, 51]] and noted(reading, "Skipped 1 row with no position: row 2")


def test_a_linked_crs_is_asked_and_never_fetched(tmp_path):
    feature = {"type": "Feature", "id": "A", "geometry": {"type": "Point", "coordinates": [4e5, 4e5]}}
    link = {"type": "link", "properties": {"href": "grid.prj"}}
    path = tmp_path / "a.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": link, "features": [feature]}), "utf-16")
    assert refusal(read, path).key == "crs"
    assert read(path, crs="27700").frame["id"].tolist() == ["A"]


def test_a_workbook_reads_as_it_looks(tmp_path):
    path = tmp_path / "a.xlsx"
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet("Read me").write_column("A1", ["About this file", "Kept by hand"])
        sheet = book.add_worksheet("2026")
        sheet.write("B2", "Our depots")
        sheet.write_row("B4", ["ID", "Lat", "Lon", "Rent", "Pool", "Since"])
        sheet.write("B5", 123, book.add_format({"num_format": "00000"}))
        sheet.write_row("C5", [50.94, "6,96", 1.255])
        sheet.write_row("B6", [123, 52.52, 13.4, "2 000 €"])
        sheet.merge_range("F5:F6", "North")
        sheet.write_datetime("G5", datetime.datetime(2024, 2, 1), book.add_format({"num_format": "dd/mm/yy"}))
        sheet.write_formula("G6", "=1/0", value="#DIV/0!")
    reading = read(path, "sites")
    assert reading.frame[["id", "fixed_cost", "pool", "Since"]].to_numpy().tolist() == [
        ["00123", 1.255, "North", "2024-02-01"],
        ["123", 2000, "North", "#DIV/0!"],
    ]
    assert (positions(reading), reading.sheet.rows.tolist()) == (PLACES, [5, 6])
    assert noted(reading, 'Read "2026"')


@pytest.mark.parametrize(
    "path", ["https://example.invalid/a.csv", "/vsizip/a.zip/a.shp", "zip://a.zip!a.shp", VRT]
)
def test_addresses_are_refused(path):
    assert "must be a local file" in str(refusal(read, path))


@pytest.mark.parametrize("name", ["a.vrt", "a.shp", "a.gpkg", "a.geojson", "a.kml", "b.csv"])
def test_a_vrt_is_refused_under_any_name(tmp_path, name):
    (tmp_path / "a.csv").write_text("lon,lat\n1,2\n")
    (tmp_path / name).write_text(VRT)
    assert "VRT" in str(refusal(read, tmp_path / name))
    assert "VRT" in str(refusal(read, zipped(tmp_path / "a.zip", {name: VRT})))


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.geojson", "a.xlsx", "a.kmz", "a.csv", "a.osm.pbf"])
@pytest.mark.parametrize(
    "start", [b"", b"PK\3\4", b"\0\0\x27\x0a", b"SQLite format 3\0", b"{", b"\xd0\xcf\x11\xe0"]
)
def test_a_damaged_file_is_refused_by_name(tmp_path, name, start):
    (tmp_path / name).write_bytes(start + bytes(range(256)) * 3)
    assert name in str(refusal(read, tmp_path / name))


def test_reading_can_be_stopped(tmp_path):
    stop = threading.Event()
    with watched(stop, lambda *_: stop.set()), pytest.raises(StoppedError):
        typed(tmp_path, "lon,lat\n" + "1,2\n" * 100)


CAPPED = """
import os, resource, sys
os.environ["OPENBLAS_NUM_THREADS"] = "1"
import python_calamine
from spl_engine.files.reading.layer import Context, LayerSource, examine
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**27,) * 2)
for path in sys.argv[1:]:
    print(examine("customers", LayerSource(path=path), Context()).error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory through /proc and RLIMIT_AS")
def test_limits_are_refused_within_128_mb(tmp_path):
    (tmp_path / "long.csv").write_text("x,y\n" + "1,2\n" * (limits.MAX_ROWS + 100))
    archive = zipped(tmp_path / "big.zip", {"a.csv": "x,y\n"})
    data = bytearray(archive.read_bytes())
    at = data.index(b"PK\1\2") + 24  # The directory's unpacked size.
    data[at : at + 4] = (3 * 2**30).to_bytes(4, "little")
    archive.write_bytes(data)
    files = [tmp_path / name for name in ("long.csv", "big.zip")]
    said = subprocess.run([sys.executable, "-c", CAPPED, *files], capture_output=True, text=True, check=True)
    rows, size = said.stdout.splitlines()
    assert "more than 10,000,000 rows" in rows and "unpacks to 3.0 GB" in size


PAIRS_CAPPED = """
import resource, sys
import numpy as np
from spl_engine.errors import InputError
from spl_engine.files.reading.layer import Context, LayerSource, examine
from tests.builders import make_study
points = {"x": np.linspace(0, 1, 7200), "y": 0.0}
study = make_study(customers=points, sites=points)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**27,) * 2)
print(examine("lanes", LayerSource(path=sys.argv[1]), Context()).error)
try:
    study.travel.within(10.0)
except InputError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory through /proc and RLIMIT_AS")
def test_too_many_pairs_are_refused_within_128_mb(tmp_path):
    matrix = tmp_path / "lanes.csv"
    matrix.write_text(("site" + ",1" * 7200 + "\n") * 7201)
    command, root = [sys.executable, "-c", PAIRS_CAPPED, matrix], Path(__file__).parents[3]
    lanes, reach = subprocess.run(
        command, capture_output=True, text=True, check=True, cwd=root
    ).stdout.splitlines()
    matrix.unlink()
    assert lanes.startswith("51,840,000 lanes") and reach.startswith("51,840,000 pairs")


def test_a_gis_layers_own_id_and_status(tmp_path):
    columns = {"Id": [0, 0], "STATUS": ["Leased", "Owned"]}
    frame = read(write_shapes(tmp_path / "a.shp", TOWNS, columns=columns), "sites").frame
    assert frame[["id", "STATUS (file)"]].to_numpy().tolist() == [["1", "Leased"], ["2", "Owned"]]
    keyed = write_shapes(tmp_path / "a.gpkg", TOWNS, columns={"id": [17, 40]}, FID="id")
    assert read(keyed).frame["id"].tolist() == ["17", "40"]


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg"])
def test_batches_join_up_past_a_deleted_row(tmp_path, monkeypatch, name):
    monkeypatch.setattr(gdal_layers, "_BATCH", 2)
    path = write_shapes(tmp_path / name, [Point(n, 50) for n in range(7)], columns={"id": list("ABCDEFG")})
    if name == "a.shp":
        dbf = path.with_suffix(".dbf")
        dbf.write_bytes(dbf.read_bytes().replace(b" B ", b"*B "))
    assert "".join(read(path).frame["id"]) == ("ACDEFG" if name == "a.shp" else "ABCDEFG")
