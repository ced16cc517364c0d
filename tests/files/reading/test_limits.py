"""Small files that would take gigabytes or end the process, and files of formats that we don't read."""

import bz2
import gzip
import io
import json
import sqlite3
import struct
import subprocess
import sys
import tarfile
from contextlib import closing
from pathlib import Path

import pytest
import shapely
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from spl_engine.files.reading.formats import nesting
from tests.files.reading.helpers import positions, read, refusal, typed, write_shapes
from tests.files.reading.test_formats import TOWNS, zipped
from tests.files.reading.test_sheet_looks import BOOKS, rewritten, write_xlsb

DEEP = 100_000
DEEP_WKT = "GEOMETRYCOLLECTION (" * DEEP + "POINT (1 2)" + ")" * DEEP
DEEP_WKB = struct.pack("<BII", 1, 7, 1) * DEEP + TOWNS[0].wkb
CAPPED = """
import os, resource, sys
os.environ["OPENBLAS_NUM_THREADS"] = "1"
from pathlib import Path
import networkx, pandas, pyogrio, python_calamine
import spl_engine
from spl_engine.files.plan_json import read_json
from spl_engine.files.reading.layer import Context, LayerSource, read_table
from spl_engine.files.saved.geopackage import shapes_in

def build(**tables):
    point = pandas.DataFrame({"lon": [1.0], "lat": [2.0]})
    return spl_engine.build(**{"customers": point, "sites": point} | tables)

def roads(wkt):
    graph = networkx.Graph(crs="EPSG:4326")
    graph.add_nodes_from([("a", {"x": 1, "y": 2}), ("b", {"x": 2, "y": 2})])
    graph.add_edge("a", "b", geometry=wkt)
    return graph

def layer(path):
    reading = read_table("customers", LayerSource(path=str(path)), Context())
    return f"{len(reading.frame)} read. {reading.notes}"

readers = {
    "plan.json": read_json,
    "study.toml": spl_engine.load,
    "frame.wkt": lambda path: build(customers=pandas.DataFrame({"wkt": ["POINT (1 2)", path.read_text()]})),
    "graph.wkt": lambda path: build(roads=roads(path.read_text())),
    "saved.wkb": lambda path: shapes_in([None, path.read_bytes()]),
}
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**28,) * 2)
for path in map(Path, sys.argv[1:]):
    try:
        print(readers.get(path.name, layer)(path), flush=True)
    except (spl_engine.InputError, ValueError) as error:
        print(error, flush=True)
"""


def write_xlsx(path, cell, value="x", sheet="customers"):
    with xlsxwriter.Workbook(path) as book:
        sheets = {name: book.add_worksheet(name) for name in ("customers", "other")}
        sheets["customers"].write_row("A1", ["lon", "lat"])
        sheets["customers"].write_row("A2", [1, 2])
        sheets[sheet].write_row(cell.replace("1048576", "999"), value, book.add_format({"bold": True}))
    # The library would go through a million empty rows to write the last one.
    member = f"xl/worksheets/sheet{1 + (sheet == 'other')}.xml"
    return rewritten(path, path, member, lambda xml: xml.replace(b'999"', b'1048576"'))


def write_ods(path, below, other=""):
    def row(*cells):
        return f"<table:table-row>{''.join(map(ods_cell, cells))}</table:table-row>"

    tables = {"customers": row("lon", "lat") + row(1, 2) + below, "other": row("a", "b") + other}
    xml = "".join(f'<table:table table:name="{name}">{rows}</table:table>' for name, rows in tables.items())
    media = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(path, {"mimetype": media, "META-INF/manifest.xml": "<m/>", "content.xml": f"<c>{xml}</c>"})


def ods_cell(text, repeats=1):
    value = f' office:value-type="string"><text:p>{text}</text:p></table:table-cell>' if text else "/>"
    return f'<table:table-cell table:number-columns-repeated="{repeats}"{value}'


def ods_rows(repeats, *cells):
    return f'<table:table-row table:number-rows-repeated="{repeats}">{"".join(cells)}</table:table-row>'


def write_deep_flatgeobuf(path):
    """Its one feature is a collection of a collection, and so on: each a table whose only field is its parts."""
    data = write_shapes(path, [shapely.GeometryCollection(TOWNS)], SPATIAL_INDEX="NO").read_bytes()
    header = data[: 12 + struct.unpack_from("<I", data, 8)[0]]
    feature = struct.pack("<I3H2x", 32, 6, 8, 4) + struct.pack("<10H", 20, 12, *[0] * 6, 8, 4)
    feature += struct.pack("<iI", 28, 4)
    feature += b"".join(struct.pack("<iIIII", 28 + 20 * level, 8, 7, 1, 4) for level in range(DEEP))
    path.write_bytes(header + struct.pack("<I", len(feature)) + feature)
    return path


def stray_cells(folder):
    far = ods_rows(1_048_573, ods_cell("", 16_384))
    corner, left_out = far + ods_rows(1, ods_cell("", 16_383), ods_cell("x")), "far from the table: "
    for cell in ("Z1048576", "XFD1048576", "A1048576"):
        yield write_xlsx(folder / f"{cell}.xlsx", cell), left_out + cell
    yield write_xlsx(folder / "formatted.xlsx", "XFD1048576", [None]), "1 read"
    yield write_xlsx(folder / "other.xlsx", "XFD1048576", sheet="other"), "1 read"
    yield write_xlsx(folder / "two.xlsx", "Y1048576", ["x", "y"]), "as far out as Y1048576 and Z1048576"
    yield write_ods(folder / "corner.ods", corner), left_out + "XFD1048576"
    yield write_ods(folder / "formatted.ods", far), "1 read"
    yield write_ods(folder / "other.ods", "", ods_rows(1_048_574, ods_cell("x", 16_384))), "1 read"
    yield write_ods(folder / "full.ods", ods_rows(1_048_574, ods_cell("x", 16_384))), "as far as XFD1048576"
    yield BOOKS[1], "7 read"
    rows = {0: {0: "lon", 1: "lat"}, 1: {0: "1", 1: "2"}, 1_048_575: {16_383: "x"}}
    yield write_xlsb(folder / "a.xlsb", rows), left_out + "XFD1048576"
    (folder / "a.csv").write_text("lon,lat\n1,2\n" + ("," * 25 + "\n") * 1_048_573 + "," * 25 + "x\n")
    yield folder / "a.csv", left_out + "Z1048576"


def deep_nesting(folder):
    point, lists = '{"type": "Point", "coordinates": [1, 2]}', "[" * DEEP + "]" * DEEP
    collection = '{"type": "GeometryCollection", "geometries": [' * DEEP + point + "]}" * DEEP
    features = '{"type": "FeatureCollection", "features": [{}, {"geometry": %s, "properties": {"a": %s}}]}'
    texts = {
        "wkt.csv": (f"wkt\nPOINT (1 2)\n{DEEP_WKT}\n", "row 3: wkt is nested more than 100 levels"),
        "frame.wkt": (DEEP_WKT, "row 1: wkt is nested"),
        "graph.wkt": (DEEP_WKT, "the geometry of the edge from a to b"),
        "shape.geojson": (features % (collection, 1), "row 2: its JSON is nested"),
        "property.geojson": (features % (point, lists), "row 2: its JSON is nested"),
        "plan.json": (f'{{\n"sites": {lists}}}', "line 2: its JSON is nested"),
        "study.toml": (f"name = {lists}", "its brackets nest"),
        "a.kml": (
            f"<kml><Placemark>{'<M>' * DEEP}{'</M>' * DEEP}</Placemark></kml>",
            "row 1: its XML is nested",
        ),
        "a.gpx": (f"<gpx><wpt/><wpt>{'<e>' * DEEP}{'</e>' * DEEP}</wpt></gpx>", "row 2: its XML is nested"),
        "cell.csv": ("lon,lat\n1,2\n1," + "ab 1 " * 10**6, "row 3: a cell has 5,000,000 characters"),
        "cell.json": (
            json.dumps([{"id": "a" * 2 * 10**6, "lon": 1, "lat": 2}]),
            "row 1: a cell has 2,000,000",
        ),
    }
    for name, (text, said) in texts.items():
        (folder / name).write_text(text)
        yield folder / name, said
    blob = b"GP\0\1" + struct.pack("<i", 4326) + DEEP_WKB
    with (
        closing(sqlite3.connect(write_shapes(folder / "a.gpkg", TOWNS, SPATIAL_INDEX="NO"))) as database,
        database,
    ):
        database.execute("UPDATE a SET geom = ? WHERE fid = 2", [blob])
    yield folder / "a.gpkg", "row 2: its shape is nested"
    (folder / "saved.wkb").write_bytes(blob)
    yield folder / "saved.wkb", "the shape in row 2 is nested"
    yield write_deep_flatgeobuf(folder / "a.fgb"), "a.fgb, row 1: this feature is damaged, or nested too deep"


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory through /proc and RLIMIT_AS")
def test_stray_cells_and_deep_nesting_are_read_or_refused_within_256_mb(tmp_path):
    cases = dict([*stray_cells(tmp_path), *deep_nesting(tmp_path)])
    command, root = [sys.executable, "-c", CAPPED, *cases], Path(__file__).parents[3]
    ended = subprocess.run(command, capture_output=True, text=True, check=False, cwd=root)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    lines = ended.stdout.splitlines()
    assert [(said, line) for said, line in zip(cases.values(), lines, strict=True) if said not in line] == []
    (tmp_path / "a.csv").unlink()


_SHAPES = st.sampled_from(
    ["POINT Z (1 2 3)", "LINESTRING (0 0, 1 1)", "POLYGON ((0 0, 1 0, 1 1, 0 0))", "POINT EMPTY"]
)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.lists(_SHAPES, max_size=3),
    st.integers(95, 103),
    st.sampled_from(["iso", "extended"]),
    st.integers(0, 1),
)
def test_depth_is_counted_past_any_shapes_beside_it(beside, depth, flavor, byte_order):
    shape = TOWNS[0]
    for _ in range(depth):
        shape = shapely.GeometryCollection([*shapely.from_wkt(beside), shape])
    assert nesting.is_deep_wkb(shapely.to_wkb(shape, flavor=flavor, byte_order=byte_order)) == (depth >= 100)
    assert not nesting.is_deep_wkt(shapely.MultiPoint([(depth, n) for n in range(200)]).wkt)


def packed(members):
    return zipped(io.BytesIO(), members).getvalue()


def tarred():
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))
    return data.getvalue()


XML = '<?xml version="1.0"?>\n'
OTHERS = {
    "GML file": XML + '<ogr:FeatureCollection xmlns:gml="http://www.opengis.net/gml/3.2"/>',
    "(DXF)": "  0\r\nSECTION\r\n  2\r\nHEADER\r\n",
    "(DWG)": b"AC1032\0\0\0\0",
    "TopoJSON": '{"type": "Topology", "objects": {}}',
    "Esri JSON": '{"geometryType": "esriGeometryPoint", "features": []}',
    "JSON but not GeoJSON": "[[1, 2], [3, 4]]",
    "Parquet": b"PAR1\x15\4",
    "Access database": b"\0\1\0\0Standard ACE DB\0",
    "QGIS project": "<!DOCTYPE qgis PUBLIC 'x' 'SYSTEM'>\n<qgis projectname=''/>",
    "QGIS project or": packed({"a.qgs": "", "a.qgd": ""}),
    "ArcGIS project": '{\n  "type" : "CIMLayerDocument"\n}',
    "ArcGIS project or": packed({"GISProject.json": "{}"}),
    "GeoTIFF": b"II*\0\x08\0\0\0",
    "an image": b"\xff\xd8\xff\xe0",
    "PDF": b'%PDF-1.7\n"',
    "Word document": packed({"word/document.xml": ""}),
    "text document": packed({"mimetype": "application/vnd.oasis.opendocument.text", "content.xml": ""}),
    "Numbers": packed({"Index/Document.iwa": ""}),
    "export their tables so": "<html><body><table><tr><td>id</td></tr></table></body></html>".encode(
        "utf-16"
    ),
    "an error page": "<!DOCTYPE html>\n<html><title>404</title></html>",
    "XML spreadsheet": XML + '<?mso-application progid="Excel.Sheet"?><Workbook xmlns="urn:x"/>',
    "MHTML": 'MIME-Version: 1.0\r\nX-Document-Type: Workbook\r\nContent-Type: multipart/related; boundary="a"\r\n',
    "7-Zip": b"7z\xbc\xaf\x27\x1c",
    "RAR": b"Rar!\x1a\7\0",
    "gzip": gzip.compress(b"lon,lat", mtime=0),
    "compressed archive": bz2.compress(b"lon,lat"),
    "tar archive": tarred(),
    "OpenStreetMap XML": XML + '<osm version="0.6"><node/></osm>',
    "lock file": b"\3Ann".ljust(55) + "\3Ann".encode("utf-16-le").ljust(110),
    "Git LFS": "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 12\n",
    "only plan.dwg": packed({"plan.dwg": ""}),
    "cut short": '{"type": "FeatureCollection", "features": [{"type": "Fea',
    "cut short or damaged": BOOKS[1].read_bytes()[:3000],
    "is cut short or": BOOKS[0].read_bytes()[:3000],
}


@pytest.mark.parametrize("name", ["a.csv", "a.xls", "a.geojson"])
def test_another_format_is_told_by_its_content(tmp_path, name):
    for what, content in OTHERS.items():
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        assert what in str(refusal(read, tmp_path / name))


def test_another_database(tmp_path):
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as database:
        database.execute("CREATE TABLE towns (lon, lat)")
    assert "is an SQLite database" in str(refusal(read, tmp_path / "a.gpkg"))


def test_text_that_is_no_csv(tmp_path):
    letter = 'Dear all,\n\nhere are the "new depots, as\npromised last week.\nKind regards\nThe team\n'
    assert "is text, but no table" in str(refusal(typed, tmp_path, letter))
    fixed = "name         lat    lon\nBad Homburg  50.2   8.6\nBonn         50.7   7.1\n"
    assert "lined up with spaces" in str(refusal(typed, tmp_path, fixed))
    markdown = "# Depots\n\n| id | lon | lat |\n|:--|---:|---:|\n| A | 1 | 2 |\n"
    assert positions(typed(tmp_path, markdown)) == [[1, 2]]
    assert positions(typed(tmp_path, "PK,lon,lat\nA,1,2\n")) == [[1, 2]]
