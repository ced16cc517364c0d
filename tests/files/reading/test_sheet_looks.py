"""Hidden and struck rows, and units in number formats.

The made-up fixtures are one workbook, written by XlsxWriter and saved again by LibreOffice 7.4. In Sites, S2 is hidden,
S4 and S5 are in a collapsed group, S7 is struck through, and fixed_cost is hidden. Parts has a stray cell at IV65536.
"""

import re
import shutil
import struct
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

import spl_engine
from spl_engine.files.reading.workbooks.sheet_looks import style_of
from tests.files.reading.helpers import knowing, noted, read, refusal
from tests.files.reading.test_formats import zipped

FIXTURES = Path(__file__).parents[2] / "fixtures"
BOOKS = [FIXTURES / "workbooks" / f"looks.{suffix}" for suffix in ("xlsx", "xls", "ods")]
each_book = pytest.mark.parametrize("path", BOOKS, ids=lambda path: path.suffix)


def rewritten(path, target, member, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    return zipped(target, members | {member: change(members[member])})


def write_xlsb(path, rows, hidden=()):
    """`rows` has, for each row, the text of each column."""

    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(body)]) + body

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    cells = b"".join(
        record(0, struct.pack("<IIHBBB4x", row, 0, 300, 0, 0x10 * (row in hidden), 0))
        + b"".join(record(6, struct.pack("<II", column, 0) + text(cell)) for column, cell in line.items())
        for row, line in rows.items()
    )
    sheets = record(156, bytes(8) + text("r1") + text("Sites")) + record(144)
    return zipped(
        path,
        {
            "xl/workbook.bin": record(131) + sheets + record(157, bytes(26)) + record(132),
            "xl/_rels/workbook.bin.rels": '<Relationships><Relationship Id="r1" Target="worksheets/sheet1.bin"/>'
            "</Relationships>",
            "xl/worksheets/sheet1.bin": record(129)
            + record(148, bytes(16))
            + record(145)
            + cells
            + record(146)
            + record(130),
        },
    )


@each_book
def test_hidden_and_struck_rows_are_read_and_warned_of(path):
    reading = read(path, "sites")
    assert len(reading.frame) == 7
    assert [doubt.topic for doubt in reading.doubts] == ["hidden_rows", "struck_rows"]
    assert noted(
        reading, "Warning: Included 3 rows that are hidden in the sheet: rows 3, 5 and 6 (S2, S4 and S5)."
    )
    assert noted(reading, "Warning: Included 1 row that is struck through in the sheet: row 8 (S7).")
    assert noted(reading, 'The column "fixed_cost" is hidden')
    assert [doubt.remedy.options for doubt in reading.doubts] == [("skip",)] * 2
    for answer, ids in (("skip", "S1 S3 S6"), ("read", "S1 S2 S3 S4 S5 S6 S7")):
        answered = read(path, "sites", **{doubt.remedy.key: answer for doubt in reading.doubts})
        assert (answered.frame["id"].tolist(), answered.doubts) == (ids.split(), [])


def test_the_warnings_line_leaves_a_hidden_site_out_of_the_study(tmp_path):
    folder = shutil.copytree(FIXTURES / "faults" / "hidden-rows-unmentioned", tmp_path / "study")
    (note,) = (note for note in spl_engine.load(folder / "study.toml").notes if "hidden" in note)
    assert "(OLD)" in note
    line = re.search('give the layer (hidden_rows = "skip")', note)[1]
    (folder / "lanes.csv").write_text("site,customer,hours\nOLD,C1,1\nD1,C1,1\nD1,C2,1\n")
    (folder / "study.toml").write_text(
        f'[layers]\ncustomers = "customers.csv"\nlanes = "lanes.csv"\nsites = {{ path = "sites.xlsx", {line} }}'
    )
    study = spl_engine.load(folder / "study.toml")
    assert "OLD" not in study.tables.sites["id"].tolist()
    assert "lanes.csv: Skipped 1 row for a site that was left out: row 2." in study.notes


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: xml.replace(b'hidden="1"', b'hidden="true"'),
        lambda xml: re.sub(rb'(<row [^>]*)hidden="1"', rb'\1ht="0" customHeight="1"', xml),
        lambda xml: re.sub(rb"<(/?)(?=[a-z])", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x="),
        lambda xml: re.sub(rb' r="[A-Z]*\d"', b"", xml),
    ],
    ids=["true", "no height", "prefixed", "no places"],
)
def test_hidden_rows_as_other_programs_write_them(tmp_path, change):
    path = rewritten(BOOKS[0], tmp_path / "a.xlsx", "xl/worksheets/sheet1.xml", change)
    assert noted(read(path, "sites"), "rows 3, 5 and 6 (S2, S4 and S5)")


def test_rows_that_a_filter_hides_in_an_ods(tmp_path):
    path = rewritten(
        BOOKS[2], tmp_path / "a.ods", "content.xml", lambda xml: xml.replace(b'"collapse"', b'"filter"')
    )
    assert noted(read(path, "sites"), "rows 3, 5 and 6 (S2, S4 and S5)")


def test_a_binary_workbook(tmp_path):
    rows = {row: dict(enumerate(line.split())) for row, line in enumerate(["id lat lon", "A 1 2", "B 3 4"])}
    reading = read(write_xlsb(tmp_path / "a.xlsb", rows | {1_048_575: {25: "x"}}, hidden=[2]), "sites")
    assert noted(reading, "hidden in the sheet: row 3 (B)") and noted(reading, "far from the table: Z1048576")


def test_leaving_out_every_row_asks_again(tmp_path):
    rows = {0: {0: "lat", 1: "lon"}, 1: {0: "1", 1: "2"}}
    assert (
        refusal(read, write_xlsb(tmp_path / "a.xlsb", rows, hidden=[1]), hidden_rows="skip").key
        == "hidden_rows"
    )


@each_book
@pytest.mark.parametrize("decimal", [None, ","])
def test_units_and_durations_in_number_formats(path, decimal):
    reading = read(path, "parts", decimal=decimal)
    assert reading.frame["lead_time_days"].tolist() == pytest.approx([49, 7.875, 3, 1.5, 5])
    assert reading.frame["window_hours"].tolist() == pytest.approx([0.5, 36, 6, 30, 0.5])
    assert (set(reading.frame["value"]), set(reading.frame["Reach"])) == ({5000}, {12.5})
    assert noted(reading, "Left out 1 stray cell, far from the table: IV65536.")


def test_a_matrix_in_minutes_and_a_position_in_metres(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "a.xlsx") as book:
        lanes, sites = book.add_worksheet("lanes"), book.add_worksheet("sites")
        lanes.write_row("A1", ["site", "C1", "C2"])
        lanes.write_row("A2", ["S", 30, 90], book.add_format({"num_format": '0 "min"'}))
        sites.write_row("A1", ["x", "y", "fixed_cost"])
        sites.write_row("A2", [407_000, 286_900, 2], book.add_format({"num_format": '0 "m"'}))
    assert read(path, "lanes", knowing(sites=["S"], customers=["C1", "C2"])).frame["hours"].tolist() == [
        0.5,
        1.5,
    ]
    assert read(path, "sites", crs="EPSG:27700").frame["y"].round(1).tolist() == [52.5]


@pytest.mark.parametrize(
    ("code", "unit"),
    [
        ('#,##0.0" km";[Red]-#,##0.0" km"', "km"),
        ('General" Tage"', "Tage"),
        (r"0\ \m\i\n_)", "min"),
        ('0 "working days"', "working days"),
        *(
            (code, "")
            for code in ('0.0,,"m"', '0 "pcs"', '0% "days"', "0.00 [$€-407]", '"Week "0', '"M"000', "@")
        ),
    ],
)
def test_only_a_unit_after_the_number_counts(code, unit):
    assert style_of(164, code, False).unit == unit
