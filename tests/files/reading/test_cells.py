import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spl_engine.files.reading.figures.numbers import parse_number, parse_numbers
from spl_engine.files.reading.formats.encodings import codec_named, detect
from spl_engine.files.reading.layout.spellings import fit
from spl_engine.files.reading.positions.angles import parse_angle, split_pair
from spl_engine.files.reading.roads.road_tags import speed_of
from spl_engine.files.reading.sheet import objects


@pytest.mark.parametrize(
    ("text", "value"),
    {
        "12": 12, "12.5": 12.5, "12,5": 12.5, ".5": 0.5, "0,125": 0.125, "1,234.5": 1234.5, "1.234,5": 1234.5,
        "1\xa0234,5": 1234.5, "1'234.50": 1234.5, "1,234,567": 1234567, "1.234.567": 1234567, "12,34,567": 1234567,
        "95%": 0.95, "97,5 %": 0.975, "€ 1 200": 1200, "$1,200.00": 1200,
        "£1,200": 1200, "1.200,50 EUR": 1200.5, "120,- €": 120,
        "−3": -3, "(12)": -12, "12-": -12, "-£4": -4, "1.5E+3": 1500, "\uff11\uff12": 12, "R$ 5,5": 5.5,
    }.items(),
)  # fmt: skip
def test_numbers_as_people_type_them(text, value):
    number = parse_number(text)
    assert (number.value, number.unsure) == (pytest.approx(value), False)


@pytest.mark.parametrize(
    "text", ["", "abc", "1_000", "inf", "1e999", "1,2,3", "1.2.3", "12 34", "3-5", "--1", "10²"]
)
def test_text_that_is_no_number(text):
    assert parse_number(text) is None


@pytest.mark.parametrize(
    ("text", "degrees"),
    {
        "51.5N": 51.5, "S 33,9": -33.9, "0.25° W": -0.25, "51°30'36\"N": 51.51, "51° 30′ 36″ S": -51.51,
        "W0°7.5'": -0.125, "-0°30'": -0.5, "51:30:36": 51.51, "51 30 36 S": -51.51, "51d30m36sN": 51.51,
        "51º30'36''": 51.51, "33 30 36S": -33.51,
    }.items(),
)  # fmt: skip
def test_angles_as_people_type_them(text, degrees):
    assert parse_angle(text).degrees == pytest.approx(degrees)


@pytest.mark.parametrize("text", ["51°75'", "N51S", "-51N", "north", "51.5°30'", "1.5.3"])
def test_text_that_is_no_angle(text):
    assert parse_angle(text) is None


FRAGMENTS = st.lists(
    st.sampled_from([*"0123456789.,'\" -+%€°NSEWe():;\n", "\u0663", "²", "nan"]), max_size=14
)


@settings(max_examples=500)
@given(FRAGMENTS.map("".join) | st.text(max_size=12))
def test_parsers_give_a_finite_value_or_nothing(text):
    number, angle, pair = parse_number(text), parse_angle(text), split_pair(text)
    assert number is None or math.isfinite(number.value)
    assert angle is None or math.isfinite(angle.degrees)
    assert pair is None or all(pair)
    in_column = parse_numbers(objects([text])).values[0]
    assert in_column == pytest.approx(number.value if number else math.nan, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("München;Besançon;Málaga;Tromsø;São Paulo;€ 12", "cp1252"),
        ("Ñandú", "cp1252"),
        ("Łódź;Kraków;Gdańsk;Białystok", "cp1250"),
        ("Plzeň;České Budějovice;Přerov", "cp1250"),
        ("İstanbul;Eskişehir;Diyarbak\u0131r;Muğla", "cp1254"),
        ("Москва;Новосибирск;Казань", "cp1251"),
        ("Αθήνα;Θεσσαλονίκη;Πάτρα;Ηράκλειο", "cp1253"),
        ("München;Köln;Düsseldorf;Gießen", "cp850"),
        ("München;Köln;Düsseldorf;Orléans", "mac-roman"),
        ("東京サービスセンター;大阪の倉庫;名古屋", "cp932"),
        ("id,name\n1,Köln", "utf-16-le"),
    ],
)
def test_code_pages_are_told_from_a_few_names(text, encoding):
    data = text.encode(encoding)
    assert detect(data, "names").decode(data) == text


def test_encodings_by_their_usual_names():
    names = ["ANSI 1250", "1252", "UTF8", "88591", "Windows-1251", "latin1", "zlib", "nonsense"]
    assert list(map(codec_named, names)) == [
        "cp1250",
        "cp1252",
        "utf-8",
        "iso8859-1",
        "cp1251",
        "iso8859-1",
        None,
        None,
    ]


@pytest.mark.parametrize(
    ("field", "headers"),
    {
        "lat": "LAT;Latitude (°N);Breitengrad;Latitud;latitudine;gps_lat;Szerokość geograficzna;Customer Latitude",
        "lon": "Long.;lng;Länge;Longitud;Lengtegraad;lon_wgs84;Longitude (deg)",
        "x": "X;Easting;POINT_X;X-Koordinate;x_km;Rechtswert;XCOORD",
        "id": "ID;Customer ID;Kunden-Nr.;Kundennummer;N° client;Código;Codice cliente;customerNo;CUST_ID",
        "name": "Name;Nom;Nombre del cliente;Kundenname;Naam;Bezeichnung",
        "demand": "Demand;Annual demand;Demand (calls/yr);Calls per year;Bedarf 2025",
    }.items(),
)
def test_usual_headers(field, headers):
    assert [header for header in headers.split(";") if fit(header, "customers", field) is None] == []


def test_speed_limits():
    texts = ["50", "30 mph", "50;30", "de:urban", "80 km/h", "none", "0", "-5"]
    expected = [50, 48.28032, 30, 50, 80, math.nan, math.nan, math.nan]
    assert list(map(speed_of, texts)) == pytest.approx(expected, nan_ok=True)
