"""Files that people hand over and that we don't read: what each is, told from its content, and what to do."""

import re
from collections.abc import Collection

from spl_engine.errors import InputError

FORMATS = "a CSV, Excel, shapefile, GeoPackage, GeoJSON or KML file"

_FROM_GIS = "Open it in a GIS, such as QGIS, and export the layer as a GeoPackage."
_FROM_EXCEL = "Open it in a spreadsheet, and save it as .xlsx or CSV."
_FROM_ITS_PROGRAM = "Export the table as CSV."
_PROJECT = "It only points to its data. Give the layer's own file, or export the layer as a GeoPackage."
_UNPACK = "Unpack it first."
_NO_TABLE = f"Give the table as {FORMATS}."
_DOCUMENT = "Copy its table into a spreadsheet, and save that as .xlsx or CSV."
_PICTURE = f"It holds pixels, and no rows. {_NO_TABLE}"

Kind = tuple[str, str]  # What the file is, and what to do.

_WORD: Kind = ("a Word document", _DOCUMENT)
_SLIDES: Kind = ("a presentation", _DOCUMENT)
_ARCGIS: Kind = ("an ArcGIS project or layer file", _PROJECT)
_QGIS: Kind = ("a QGIS project or layer file", _PROJECT)
_DXF: Kind = ("a CAD drawing (DXF)", _FROM_GIS)
_IMAGE: Kind = ("an image", _PICTURE)
_LOCK: Kind = (
    "the lock file that a spreadsheet keeps beside an open workbook",
    "Give the workbook itself, whose name has no ~$ or .~lock before it.",
)

# Each pattern is matched at the first byte. None could begin a table of text.
_BY_BYTES: dict[bytes, Kind] = {
    rb"%PDF-": ("a PDF document", "Ask for the table that it was made from, as .xlsx or CSV."),
    rb"II[*+]\0|MM\0[*+]": ("a TIFF image, or a GeoTIFF raster", _PICTURE),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|BM.{4}\0{4}|RIFF.{4}WEBP|\0\0\0.(ftyp(hei|avif|mif)|jP  )": _IMAGE,
    rb"AC10\d\d\0": (
        "a CAD drawing (DWG)",
        "Save it as DXF, and export its layer from a GIS as a GeoPackage.",
    ),
    rb"AutoCAD Binary DXF": _DXF,
    rb"PAR1[\0-\x1f]": ("a Parquet file", "Export it as CSV, or as a GeoPackage if it has shapes."),
    rb"ARROW1\0|FEA1\0": ("an Arrow (Feather) file", _FROM_ITS_PROGRAM),
    rb"\0\x01\0\0Standard (Jet|ACE) DB": ("an Access database", "Export the table from it as .xlsx or CSV."),
    rb"7z\xbc\xaf": ("a 7-Zip archive", _UNPACK),
    rb"Rar!\x1a": ("a RAR archive", _UNPACK),
    rb"\x1f\x8b": ("a gzip archive", _UNPACK),
    rb"BZh\d1AY&SY|\xfd7zXZ\0|\x28\xb5\x2f\xfd": ("a compressed archive", _UNPACK),
    rb".{257}ustar(\0|  \0)": ("a tar archive", _UNPACK),
    rb"\x89HDF|CDF[\x01\x02\x05]": ("an HDF or NetCDF file", _FROM_ITS_PROGRAM),
    rb"\x80[\x02-\x05]": ("a Python pickle", _FROM_ITS_PROGRAM),
    rb"\$FL[23]@|<stata_dta>|\0{12}\xc2\xea\x81\x60": ("a statistics package's file", _FROM_ITS_PROGRAM),
    rb"\x09[\0\x02\x04\x08][\x04\x06\x08\x10]\0": ("a workbook of a very early Excel", _FROM_EXCEL),
    rb"L\0\0\0\x01\x14\x02\0|book\0\0\0\0mark": ("a shortcut to a file", "Give the file that it leads to."),
    rb"\0\x05\x16\x07": ("macOS's notes on another file", "Give the file whose name has no ._ before it."),
    rb"MZ.{0,60}\0\0|\x7fELF": ("a program", _NO_TABLE),
    rb"[\x01-\x36][^\0]{53}[\0 ]?[\x01-\x36]\0.{106,109}\Z": _LOCK,
    rb"[\x03\x30\x31\x83\x8b\xf5].[\x01-\x0c][\x01-\x1f].{8}\0\0": (
        "a dBASE table",
        "If it is one part of a shapefile, put its .shp beside it. If not, save it from a spreadsheet as .xlsx.",
    ),
}
# These are matched at the first sign of the text.
_BY_TEXT: dict[bytes, Kind] = {
    rb"version https://git-lfs": (
        "a Git LFS pointer",
        "It stands in for the real file. Fetch that with `git lfs pull`, or download it.",
    ),
    rb"(999\s*\n[^\n]*\n\s*)*0\s*\n\s*SECTION\s*\n": _DXF,
    rb"\{\\rtf": ("a document in rich text (RTF)", _DOCUMENT),
    rb"%!PS": _IMAGE,
    rb"(?=([\w-]+:[^\n]*\n(\s[^\n]*\n)*){2}).{0,2000}^Content-Type: *multipart/related": (
        "a web archive (MHTML)",
        _FROM_EXCEL,
    ),
    rb"(Received|Return-Path|Delivered-To|MIME-Version|From): .*^Content-Type: ": (
        "an email",
        "Save its attachment, and give that.",
    ),
    rb"\[InternetShortcut\]|\{[^{]*\"doc_id\"": ("a link to a file on the web", "Download the file itself."),
    rb"ID;P[^\n]*\n[PFBCO];": ("a SYLK spreadsheet", _FROM_EXCEL),
    rb"TABLE\s*\n0,1\s*\n": ("a DIF spreadsheet", _FROM_EXCEL),
    rb"ncols +\d+\s+nrows +\d+": ("an ASCII raster", _PICTURE),
    rb"!Workspace\s": ("a MapInfo workspace", _PROJECT),
    rb"((--|/\*|SET |BEGIN|PRAGMA |DROP )[^\n]*\n\s*)*(CREATE TABLE|INSERT INTO) ": (
        "a script in SQL",
        "Export the table from its database as CSV.",
    ),
    rb"(PROJCS|GEOGCS|PROJCRS|GEOGCRS)\[": (
        "a coordinate system's definition",
        "Give the layer that it is for.",
    ),
    rb",[^,\n]*,[^,\n]*,\d\d\.\d\d\.\d{4} \d\d:\d\d,file:": _LOCK,
    rb"\{.{0,400}\"CIM\w+Document\"": _ARCGIS,
}
_BY_ROOT: dict[str, Kind] = {
    "osm": (
        "OpenStreetMap XML",
        "Download the area as .osm.pbf, or export its lines from a GIS as a GeoPackage.",
    ),
    "qgis": _QGIS,
    "qlr": _QGIS,
    "workbook": ("an XML spreadsheet of Excel 2003", _FROM_EXCEL),
    "document": ("an office document in flat XML", _FROM_EXCEL),
    "svg": _IMAGE,
    "graphml": ("a GraphML graph", "Export its edges as a GeoPackage."),
    "error": ("a server's error message", "It was saved in place of the data. Download the file again."),
}
_BY_ROOT["exceptionreport"] = _BY_ROOT["serviceexceptionreport"] = _BY_ROOT["error"]
_HTML = re.compile(rb"<(!doctype html|html|head|body|table|meta|div|style|script|title|h1|p)[\s>]", re.I)
_ROOT = re.compile(
    rb"(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*(?:\[.*?\]\s*)?>)*+<(?:[\w.-]+:)?([\w.-]+)", re.S
)
# By the name of a member of a zip, or of a stream of a compound file.
_BY_MEMBER: dict[str, Kind] = {
    r"word/document\.xml|WordDocument": _WORD,
    r"ppt/presentation\.xml|PowerPoint Document": _SLIDES,
    r"Index/Document\.iwa|Index\.zip": (
        "a document of Apple's Numbers or Pages",
        "In Numbers, choose File, Export To, Excel.",
    ),
    r"GISProject\.(xml|json)|Mx Document|Maps|Layer": _ARCGIS,
    r"__substg1\.0_\w+": ("an Outlook message", "Save its attachment, and give that."),
    r"DataModel|Report/Layout": ("a Power BI report", _FROM_ITS_PROGRAM),
}
_BY_TABLE: dict[str, Kind] = {
    "GDB_Items": ("a mobile geodatabase", _FROM_GIS),
    "geometry_columns": ("a SpatiaLite database", _FROM_GIS),
    "tiles": ("a set of map tiles (MBTiles)", _NO_TABLE),
}


def refusal(label: str, kind: Kind) -> InputError:
    return InputError(f"{label} is {kind[0]}, which we don't read. {kind[1]}")


def root_of(start: bytes) -> str:
    """The name of the outermost element, in lower case, where the text is XML."""
    return found[1].decode().lower() if start[:1] == b"<" and (found := _ROOT.match(start)) else ""


def refuse_by_start(label: str, head: bytes, start: bytes) -> None:
    """`head` is the file's first bytes, and `start` the same as text, with no mark or space before it."""
    for patterns, data in ((_BY_BYTES, head), (_BY_TEXT, start)):
        for pattern, kind in patterns.items():
            if re.match(pattern, data, re.DOTALL | re.MULTILINE):
                raise refusal(label, kind)
    if kind_of_markup := _markup(start):
        raise refusal(label, kind_of_markup)


def _markup(start: bytes) -> Kind | None:
    root = root_of(start)
    if root in _BY_ROOT:
        return _BY_ROOT[root]
    if start[:1] == b"<" and _HTML.match(b"<%b>" % root.encode()):
        if re.search(rb"<table|schemas-microsoft-com:office:excel", start, re.I):
            return ("a web page (HTML)", f"Some systems export their tables so. {_FROM_EXCEL}")
        return (
            "a web page (HTML)",
            "A download may have saved a login or an error page in place of the data. Open it in a browser to see.",
        )
    if root and b"opengis.net/gml" in start:
        return ("a GML file", _FROM_GIS)
    # A table's first header may be <id>, so a lone tag isn't enough.
    is_xml = start.startswith((b"<?", b"<!")) or (root and re.search(rb"</[\w:]+>|/>|xmlns", start))
    return ("an XML file", f"Import it into a spreadsheet or a GIS. {_NO_TABLE}") if is_xml else None


def refuse_by_members(label: str, names: Collection[str]) -> None:
    for pattern, kind in _BY_MEMBER.items():
        if any(re.fullmatch(pattern, name) for name in names):
            raise refusal(label, kind)
    if any(name.endswith(".qgs") for name in names) and all(
        name.endswith((".qgs", ".qgd", ".db")) for name in names
    ):
        raise refusal(label, _QGIS)


def refuse_open_document(label: str, media_type: bytes) -> None:
    if b"opendocument" in media_type and b"spreadsheet" not in media_type:
        raise refusal(label, _SLIDES if b"presentation" in media_type else ("a text document", _DOCUMENT))


def other_database(label: str, tables: Collection[str]) -> InputError:
    kind = next((kind for table, kind in _BY_TABLE.items() if table in tables), None)
    return refusal(label, kind or ("an SQLite database", _FROM_ITS_PROGRAM))


def other_json(label: str, document: object) -> InputError:
    members = document if isinstance(document, dict) else {}
    if members.get("type") == "Topology":
        return refusal(label, ("TopoJSON", _FROM_GIS))
    if "features" in members and members.keys() & {"geometryType", "spatialReference", "fields"}:
        return refusal(
            label, ("Esri JSON", "Ask its server for f=geojson, or export it from a GIS as GeoJSON.")
        )
    if "elements" in members and "osm3s" in members:
        return refusal(label, ("Overpass JSON", "Export the query's result as GeoJSON."))
    if "error" in members:
        return refusal(label, _BY_ROOT["error"])
    return InputError(
        f"{label} is JSON but not GeoJSON: it has no FeatureCollection, and is no list of records. {_NO_TABLE}"
    )
