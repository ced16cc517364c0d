"""An ERP's workbook is recognised whole, whatever its sheets and columns are called."""

import pytest

import spl_engine
from spl_engine.files.reading.picked_files import drafts_for
from spl_engine.files.reading.proposals import Proposals
from spl_engine.files.reading.reviewing import review
from tests.files.made_up_export import export_sheets, write_export

TABLES = ["installed_base", "parts", "bill", "history", "sites", "stock", "sites", "sites"]
OFFERED = Proposals("EUR", {"4h": 4, "8h": 8, "NBD": 24}, "DE01", 1)
GERMAN = {
    "Geräte": "Equipmentnummer;Kundennummer;Klinik;PLZ;Ort;Gerätetyp;Vertragsart",
    "Materialstamm": "Materialnummer;Bezeichnung;Standardpreis (EUR);Lieferzeit (Tage)",
    "Stückliste": "Gerätetyp;Materialnummer;Menge pro Gerät;Ausfälle pro Gerät und Jahr",
    "Verbrauch": "Auftrag;Buchungsdatum;Equipmentnummer;Kundennummer;Materialnummer;Menge",
    "Depots": "Werk;Name;Breitengrad;Längengrad;Jahresmiete (EUR);Lagerkapazität (Stück)",
    "Lagerbestand": "Werk;Materialnummer;Bestand",
    "Angebote": "Standort;Name;Breite;Länge;Jahresmiete (EUR);Lagerkapazität (Stück);Handling je Position (EUR)",
    "Zentrallager": "Werk;Name;Breitengrad;Längengrad;Jahresmiete (EUR);Nachschub an Depots (Tage)",
}
RENAMED = {
    "Fleet": "Serial number;Ship-to;Account name;ZIP;City;Machine type;SLA",
    "Item master": "Part no;Part name;Unit cost €;Lead time days",
    "Reliability": "Machine type;Part no;Quantity;Annual failures per system",
    "Parts used": "Ticket;Issue date;Serial number;Ship-to;Part no;Qty issued",
    "Own FSLs": "Warehouse code;Name;Lat;Lon;Rent per year €;Storage capacity",
    "Depot inventory": "Warehouse code;Part no;Qty on hand",
    "Tender": "Site ID;Name;Lat;Lon;Rent per year €;Storage capacity;Handling fee €",
    "Hub": "Warehouse code;Name;Lat;Lon;Rent per year €;Transit to depots (days)",
}


def headed(headers):
    pairs = zip(headers.items(), export_sheets(120).values(), strict=True)
    return {name: [header.split(";"), *rows[1:]] for (name, header), rows in pairs}


def unnamed_and_reversed():
    sheets = enumerate(reversed(export_sheets(120).values()), 1)
    return {f"Sheet{number}": [row[::-1] for row in rows] for number, rows in sheets}


def dropped(path):
    found = review(drafts_for([path]), None)
    assert [
        draft.reading.error or draft.reading.doubts
        for draft in found.drafts
        if draft.reading.error or draft.reading.doubts
    ] == []
    return found


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return dropped(write_export(tmp_path_factory.mktemp("erp") / "export.xlsx", export_sheets(120))).study


@pytest.mark.parametrize("sheets", [lambda: headed(GERMAN), lambda: headed(RENAMED), unnamed_and_reversed])
def test_renamed_german_and_reordered_exports_read_alike(tmp_path, plain, sheets):
    found = dropped(write_export(tmp_path / "export.xlsx", sheets()))
    assert sorted(draft.table for draft in found.drafts) == sorted(TABLES) and found.proposals == OFFERED
    for table, frame in plain.tables.present().items():
        ours = [name for name in frame if name not in plain.tables.own_columns(table)]
        read, expected = (
            rows[ours].sort_values(ours, ignore_index=True)
            for rows in (getattr(found.study.tables, table), frame)
        )
        assert read.equals(expected), table


def test_the_shared_export_needs_no_answer_and_a_study_file_only_its_sheets(tmp_path, shared_data):
    path = shared_data / "erp" / "erp_export.xlsx"
    found = dropped(path)
    assert [draft.table for draft in found.drafts] == TABLES and found.proposals == OFFERED
    tables = found.study.tables
    assert tables.sites.iloc[[0, 14]][["id", "max_units"]].to_numpy().tolist() == [
        ["DE10", 1300],
        ["3PL-01", 1000],
    ]
    assert tables.sites["handling_cost"][14] == 14 and len(tables.sites) == 60
    assert tables.customers["id"].str.partition(" ")[0].nunique() == 700
    owners = tables.installed_base.set_index("machine")["customer"]
    assert tables.history["customer"].tolist() == tables.history["machine"].map(owners).tolist()
    layers = {table: [] for table in TABLES}
    for draft in found.drafts:
        layers[draft.table].append(f"{{ path = '{path}', layer = '{draft.source.layer}' }}")
    lines = [f"{table} = [{', '.join(entries)}]" for table, entries in layers.items()]
    (tmp_path / "study.toml").write_text("\n".join(["[sites]\ntransit_days = 1\n[layers]", *lines]))
    loaded = spl_engine.load(tmp_path / "study.toml").tables
    assert all(frame.equals(getattr(loaded, table)) for table, frame in tables.present().items())
    assert not [note for note in loaded.notes if "Warning" in note]


@pytest.mark.parametrize(
    ("name", "text", "tables"),
    [
        ("calls.csv", "Date,Customer,Part\n2024-01-13,C1,A\n", ["history"]),
        ("demand.csv", "Date,Customer,Part\n2024-01-13,C1,A\n", ["demand"]),
        ("rates.csv", "Customer,Part,Rate,Date\nC1,A,2,2024-01-13\n", ["demand"]),
        ("a.csv", "Item Ref no,PRICE (£),JAN96,FEB96,MAR96\n2,7.44,6,1,0\n", ["history", "parts"]),
        ("a.csv", "Part,Price,Created\nA,7,2024-01-13\nB,8,2024-01-14\n", ["parts"]),
        ("a.csv", "Site,Part,Lead time\nD1,A,3\n", ["site_parts"]),
        ("a.csv", "Site,Part,Quantity,Date\nD1,A,3,2024-01-13\n", ["history"]),
        ("stock.csv", "Site,Part,Quantity\nD1,A,3\n", ["stock"]),
        ("customers.csv", "id,lat,lon,Model\nC1,52,9,CT\n", ["customers"]),
        ("installed_base.csv", "id,lat,lon\nC1,52,9\n", ["customers"]),
        ("depots.csv", "Depot,Postcode\nD1,10115\n", ["sites"]),
        ("postcodes.csv", "Postcode,lat,lon\n0100,41,44\n", ["postcodes"]),
    ],
)
def test_what_a_dropped_file_is_taken_for(tmp_path, name, text, tables):
    (tmp_path / name).write_text(text, encoding="utf-8")
    assert [draft.table for draft in drafts_for([tmp_path / name])] == tables
