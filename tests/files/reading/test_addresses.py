"""Positions from postcodes and towns. The expected positions are those of the towns on any map."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spl_engine
from spl_engine.files.reading.layer import examine
from spl_engine.files.reading.positions.addresses import has_addresses
from spl_engine.files.reading.problems import Question
from spl_engine.files.reading.reading import Context
from spl_engine.files.reading.sheet import Sheet, objects
from spl_engine.geo.gazetteer.lookup import Finder
from spl_engine.geo.gazetteer.pack import PACK, gazetteer, index
from spl_engine.geo.space import Space
from spl_engine.study.settings import LayerSource
from tests.files.reading.helpers import noted, read, refusal, study_of, typed

ERP = Path(__file__).parents[4] / "shared" / "data" / "erp" / "erp_export.xlsx"
BERLIN, MUNICH, DRESDEN, VIENNA = (52.52, 13.40), (48.14, 11.58), (51.05, 13.74), (48.21, 16.37)
BOSTON, LONDON, PARIS, ATHENS = (42.36, -71.06), (51.51, -0.13), (48.86, 2.35), (37.98, 23.73)
GERMAN = "id,PLZ,Ort\na,10115,Berlin\nb,80331,München\nc,1067,Dresden\n"


def km_off(frame, *places):
    return (
        Space(False).km(frame[["y", "x"]].to_numpy()[-len(places) :, ::-1], np.array(places)[:, ::-1]).max()
    )


def topics(reading):
    return [doubt.topic for doubt in reading.doubts]


@pytest.mark.parametrize(
    ("country", "postcode", "place"),
    [
        *(
            ("US", code, BOSTON)
            for code in ("02108", "2108", "2108.0", "02108-1234", "2108-1234", "21081234")
        ),
        ("USA", "MA 02108", BOSTON),
        ("US", "901", (18.47, -66.11)),
        *(("UK", code, LONDON) for code in ("SW1A 1AA", "sw1a1aa", "SW1A", "WC2N 5")),
        ("GB", "M1 1AE", (53.48, -2.24)),
        ("GB", "JE2 3AB", (49.19, -2.11)),
        *(("Nederland", code, (52.37, 4.89)) for code in ("1012 JS", "1012js", "1012", "NL-1012 JS")),
        *(("Deutschland", code, DRESDEN) for code in ("D-01067", "DE 01067", "1067", "d-1067")),
        ("", "D-10115", BERLIN),
        ("", "A-1010", VIENNA),
        ("DE", "10875", BERLIN),  # A Stuttgart firm's postcode in Berlin.
        ("F", "75381 Cedex 08", PARIS),
        ("CA", "m5v 3l9", (43.64, -79.39)),
        ("IE", "D02 X285", (53.34, -6.26)),
        ("PL", "00-252", (52.23, 21.01)),
        ("SE", "111 20", (59.33, 18.06)),
        ("PT", "1100-999", (38.72, -9.14)),
        ("LU", "L-1616", (49.60, 6.13)),
        ("FI", "00101", (60.17, 24.94)),  # GeoNames has it 250 km away.
        ("JP", "100-0001", (35.68, 139.75)),
    ],
)
def test_a_postcode_is_found_however_it_is_typed(tmp_path, country, postcode, place):
    reading = typed(tmp_path, f"id,Postcode,Country\na,{postcode},{country}\n")
    assert km_off(reading.frame, place) < 8 and reading.frame["placed_by"].tolist() == ["postcode"]
    assert not reading.doubts


@pytest.mark.parametrize(
    ("country", "town", "place"),
    [
        *(("DE", name, MUNICH) for name in ("München", "MUENCHEN", "munchen", "Munich", "80331 München")),
        *(("DE", name, (50.11, 8.68)) for name in ("Frankfurt am Main", "Frankfurt/Main", "Frankfurt a.M.")),
        ("DE", "Frankfurt (Oder)", (52.34, 14.55)),
        *(("AT", name, VIENNA) for name in ("Wien", "Vienna", "Wien, Innere Stadt")),
        *(("PL", name, (51.76, 19.46)) for name in ("Łódź", "Lodz")),
        *(("GR", name, ATHENS) for name in ("Athens", "Αθήνα")),
        *(("US", name, (38.63, -90.2)) for name in ("St. Louis, MO", "Saint Louis, Missouri")),
        ("US", "Bloomington, IN", (39.17, -86.53)),
        ("US", "Kansas City, KS", (39.11, -94.63)),
        ("US", "Boston, MA 02108", BOSTON),
        ("CA", "London, ON", (42.98, -81.25)),
        ("CZ", "Praha 1", (50.09, 14.42)),
        ("NG", "Kano", (12.0, 8.52)),
        ("", "Paris, France", PARIS),
    ],
)
def test_a_town_is_found_by_its_local_or_its_english_name(tmp_path, country, town, place):
    reading = typed(tmp_path, f'id,City,Country\na,"{town}",{country}\n')
    assert km_off(reading.frame, place) < 6 and not reading.doubts


@pytest.mark.parametrize("country", ["US", "DE", "GB"])
@settings(max_examples=40, derandomize=True, deadline=None)
@given(pick=st.integers(0, 10**6), case=st.sampled_from([str.upper, str.lower]))
def test_each_postcode_agrees_with_the_places_that_it_serves(country, pick, case):
    known = gazetteer(country)
    code = list(known.postcodes)[pick % len(known.postcodes)]
    for row in known.postcodes[code].places:
        assert Finder(known).match(case(code).lstrip("0"), case(known.places[row].name)).agrees


def test_the_pack_is_small_and_has_europe_and_north_america():
    assert PACK.stat().st_size < 15e6
    wanted = "AT BE CA CH CZ DE DK ES FI FR GB HU IE IT MX NL NO PL PT RO SE US"
    assert all(index()[country]["postcodes"] > 100 for country in wanted.split())


def test_the_country_is_inferred_and_told_and_the_address_stays_as_typed(tmp_path):
    reading = typed(tmp_path, GERMAN.replace("1067", "01067"))
    assert km_off(reading.frame, BERLIN, MUNICH, DRESDEN) < 3 and not reading.doubts
    assert noted(reading, "in Germany, where its postcodes and towns agree")
    assert reading.frame["PLZ"].tolist() == ["10115", "80331", "01067"]
    assert reading.frame["name"].tolist() == ["Berlin", "München", "Dresden"]


def test_towns_that_are_not_listed_leave_the_country_plain(tmp_path):
    rows = "M5G 2C4,Toronto\nH3A 1A1,Montréal\nT0A 0M0,Boyle\nM2N 1A1,North York\nX0A 0H0,Iqaluit\n"
    reading = typed(tmp_path, f"Postal code,City\n{rows}")
    assert noted(reading, "in Canada") and km_off(reading.frame, (63.75, -68.52)) < 3
    assert "far_postcodes" not in topics(reading)


def test_an_address_abroad_is_known_by_its_postcode_and_town_together(tmp_path):
    reading = typed(tmp_path, GERMAN + "d,4020,Linz\n")
    assert km_off(reading.frame, (48.31, 14.29)) < 6 and noted(reading, "Germany and Austria")


def test_a_mistyped_postcode_does_not_move_a_town_to_a_country_that_has_none(tmp_path):
    rows = "".join(f"{code},Chicago\n" for code in range(60601, 60620))
    reading = typed(tmp_path, f"zip,city\n{rows}22399,Alexandria\n")
    assert km_off(reading.frame, (38.8, -77.05)) < 6 and "unknown_postcodes" in topics(reading)


def test_towns_of_several_countries_are_placed_with_a_warning(tmp_path):
    reading = typed(tmp_path, "town\nParis\nWien\nMünchen\n")
    assert km_off(reading.frame, PARIS, VIENNA, MUNICH) < 3 and topics(reading) == ["several_countries"]


def test_an_open_country_is_asked_for_unless_the_study_or_its_points_show_it(tmp_path):
    text = "id,zip\na,10115\n"
    question = refusal(typed, tmp_path, text)
    assert question.key == "country" and {"DE", "US"} <= set(question.options)
    near = Context(tables={"customers": pd.DataFrame({"id": ["c"], "x": [9.99], "y": [53.55]})})
    for reading in (
        typed(tmp_path, text, country="de"),
        typed(tmp_path, text, context=Context(country="DE")),
        typed(tmp_path, text, context=Context(country="US"), country="Germany"),
        typed(tmp_path, text, "sites", near),
    ):
        assert km_off(reading.frame, BERLIN) < 3
    assert "no country that we know" in str(refusal(typed, tmp_path, text, country="Atlantis"))


def test_paris_in_a_study_of_texas_is_asked_about(tmp_path):
    texas = Context(tables={"customers": pd.DataFrame({"id": ["c"], "x": [-96.8], "y": [32.8]})})
    assert refusal(typed, tmp_path, "town\nParis\n", "sites", texas).options == ("US", "FR")


def test_a_town_of_several_places_is_listed_with_its_choices_until_it_is_told_apart(tmp_path):
    text = "id,city,state\na,Springfield,IL\nb,Springfield,\n"
    reading = typed(tmp_path, text, country="US")
    assert km_off(reading.frame[:1], (39.8, -89.65)) < 5 and topics(reading) == ["several_towns"]
    (fault,) = reading.problems
    oregon = next(at for at, title in fault.question.titles.items() if "Oregon" in title)
    assert (fault.row, fault.question.key) == (3, "placed.Springfield")
    answered = typed(tmp_path, text, country="US", placed={"springfield": oregon})
    assert km_off(answered.frame, (44.05, -123.02)) < 5 and not answered.doubts
    assert answered.frame["placed_by"].tolist() == ["town and state", "you"]


@pytest.mark.parametrize(
    ("row", "topic", "place", "words"),
    [
        ("80331,Hamburg", "far_postcodes", MUNICH, "km from"),
        ("80330 1,München", "unknown_postcodes", MUNICH, "not known in Germany"),
        (",Dresden Nirgendwo", "partial_towns", DRESDEN, "Placed at Dresden"),
    ],
)
def test_a_doubtful_row_is_placed_and_listed(tmp_path, row, topic, place, words):
    reading = typed(tmp_path, f"{GERMAN}d,{row}\n")
    assert km_off(reading.frame, place) < 3 and topics(reading) == [topic] and noted(reading, "row 5")
    assert [(each.row, words in each.text) for each in reading.problems] == [(5, True)]
    assert not typed(tmp_path, f"{GERMAN}d,{row}\n", confirmed=[topic]).problems


def test_a_state_is_held_against_an_address_but_a_sales_region_is_not(tmp_path):
    assert topics(typed(tmp_path, "zip,state\n02108,NE\n", country="US")) == ["other_states"]
    assert 'not known in "NE"' in str(refusal(typed, tmp_path, "city,state\nChicago,NE\n", country="US"))
    assert not typed(tmp_path, "zip,region\n02108,NE\n", country="US").doubts


def test_land_is_a_country_or_a_german_state_as_its_cells_show(tmp_path):
    states = typed(tmp_path, "PLZ,Ort,Land\n20095,Hamburg,HH\n80331,München,BY\n")
    countries = typed(tmp_path, "Ort,Land\nMinsk,BY\nMünchen,DE\n")
    assert km_off(states.frame, MUNICH) < 3 and km_off(countries.frame, (53.9, 27.57), MUNICH) < 3


def test_towns_that_are_all_strange_cast_doubt_on_the_country(tmp_path):
    rows = (
        "10115,Spandau\n10117,Pankow\n80331,Pasing\n20095,Harburg\n50667,Deutz\n60311,Höchst\n10119,Mitte\n"
    )
    reading = typed(tmp_path, f"zip,city\n{rows}10178,Köpenick\n", country="US", confirmed=["unplaced"])
    assert "unknown_towns" in topics(reading)


def test_a_town_that_is_not_known_leaves_the_postcode_and_is_listed(tmp_path):
    reading = typed(tmp_path, f"{GERMAN}d,80331,Mnchn\n")
    assert km_off(reading.frame, MUNICH) < 3 and noted(reading, "the postcode alone was used: row 5")


def test_a_wide_postcode_gives_way_to_the_village_that_it_serves(tmp_path):
    reading = typed(tmp_path, "postcode,town\nIV27 4PN,Durness\n", country="GB")
    assert km_off(reading.frame, (58.57, -4.75)) < 3


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("00000,,DE", 'postcode "00000" is not known in Germany'),
        ("00000,St. Nirgendwo,DE", "Neither the postcode"),
        ("10431,,GR", "no postcodes in Greece"),
        ("10115,Berlin,Atlantis", '"Atlantis" is no country'),
    ],
)
def test_an_unknown_address_is_refused_by_row_with_an_answer_that_works(tmp_path, row, words):
    text = f"zip,town,country\n10115,Berlin,DE\n{row}\n"
    error = refusal(typed, tmp_path, text)
    assert "table.csv, row 3" in str(error) and words in str(error)
    line = tomllib.loads(error.how_to_answer().partition("for example: ")[2])["customers"]
    placed = dict.fromkeys(line["placed"], "51.05, 13.74")
    assert km_off(typed(tmp_path, text, placed=placed).frame, DRESDEN) < 0.1
    left_out = typed(tmp_path, text, confirmed=["unplaced"])
    assert len(left_out.frame) == 1 and noted(left_out, "row 3")


def test_an_unknown_postcode_is_offered_the_next_one(tmp_path):
    (tmp_path / "a.csv").write_text("zip\n02107\n")
    reading = examine("customers", LayerSource(path=str(tmp_path / "a.csv"), country="US"), Context())
    assert list(reading.problems[0].question.titles.values()) == ["At 02108, in Boston, Massachusetts"]


def test_the_answer_for_a_frame_is_valid_too_and_a_bad_one_is_refused(tmp_path):
    question = Question("", 'placed.St. "Paul", MN', ["45, -93"])
    question.table = "customers"
    answer = json.loads(question.how_to_answer().partition("for example: ")[2])
    frame, sites = pd.DataFrame({"town": ['St. "Paul", MN']}), pd.DataFrame({"lon": [-93], "lat": [44]})
    assert spl_engine.build(customers=frame, sites=sites, settings=answer).customer_xy.tolist() == [[-93, 45]]
    assert "not a latitude" in str(refusal(typed, tmp_path, GERMAN, placed={"10115 Berlin": "95, 13"}))


def test_coordinates_are_kept_and_nothing_about_the_other_rows_stops_such_a_table(tmp_path):
    rows = "a,52,13,80331,München,1\nb,,,80331,München,2\nc,,,00000,,1\n"
    rows += "d,,,10115,Berlin,lots\na,,,10115,Berlin,1\n"  # These would be refused, for their demand and their id.
    reading = typed(tmp_path, f"id,lat,lon,zip,town,demand\n{rows}")
    assert reading.frame["placed_by"].tolist() == ["coordinates", "postcode and town"]
    assert km_off(reading.frame, (52, 13), MUNICH) < 2 and topics(reading) == ["unplaced"]
    assert "placed_by" not in typed(tmp_path, "lat,lon,town\n52,13,München\n").frame
    assert len(typed(tmp_path, "x,y,town\n1,2,Berlin\n,,Bonn\n", crs="planar").frame) == 1


def test_half_a_pair_of_coordinates_and_rival_columns_are_asked_about(tmp_path):
    assert refusal(typed, tmp_path, "lon,town\n13,Berlin\n").key == "columns.lat"
    assert refusal(typed, tmp_path, "zip,postcode\n10115,80331\n").options == ("zip", "postcode")
    reading = typed(tmp_path, "Billing ZIP,Ship-to ZIP\n10115,80331\n", country="DE")
    assert km_off(reading.frame, MUNICH) < 2


def test_a_column_that_the_user_names_is_used_and_kept(tmp_path):
    reading = typed(tmp_path, "id,Wo,Ort\na,80331,München\n", columns={"postcode": "wo", "town": "Ort"})
    assert reading.frame[["Wo", "name", "placed_by"]].to_numpy().tolist() == [
        [80331, "München", "postcode and town"]
    ]


@pytest.mark.parametrize(
    ("header", "cell", "expected"),
    [
        ("Ship-to Postal Code", "02108", True),
        ("Code postal", "75008", True),
        ("CustomerCity", "Leeds", True),
        ("CAP", "20121", True),
        ("Cap", "5000", False),
        ("Capacity", "20121", False),
        ("City", "", False),
        ("Country", "DE", False),
    ],
)
def test_a_sheet_has_addresses_by_its_headers_and_its_cells(header, cell, expected):
    assert has_addresses(Sheet({header: objects([cell])}, np.array([2]))) is expected


def test_the_users_own_postcodes_serve_their_country_and_leave_anothers_alone(tmp_path):
    own = "postcode,lat,lon\n104 35,37.98,23.73\n"
    study = study_of(tmp_path, postcodes=own, customers="id,zip,country\na,10435,DE\nb,10435,GR\n")
    assert km_off(study.customers, BERLIN, ATHENS) < 3
    assert study.customers["placed_by"].tolist() == ["postcode", "your table of postcodes"]
    assert km_off(study_of(tmp_path, postcodes=own, customers="id,zip\na,10435\n").customers, ATHENS) < 0.1


def test_a_planar_study_takes_addresses_only_from_its_own_postcodes(tmp_path):
    tables = {"customers": "id,zip\na,A1\n", "sites": "id,x,y\ns,0,0\n"}
    assert "planar" in str(refusal(study_of, tmp_path, {"crs": "planar"}, **tables))
    study = study_of(tmp_path, {"crs": "planar"}, postcodes="postcode,x,y\na1,300,400\n", **tables)
    assert study.customer_xy.tolist() == [[300, 400]]


def test_how_rows_were_placed_is_saved_and_exported(tmp_path):
    answers = {"layers.customers.placed": {"St. Nirgendwo": "50, 10"}}
    study = study_of(tmp_path, answers, customers=GERMAN + "d,,St. Nirgendwo\n")
    spl_engine.save(study, tmp_path / "study.gpkg")
    again = spl_engine.load(tmp_path / "study.gpkg")
    assert again.customers["placed_by"].tolist() == [*["postcode and town"] * 3, "you"]
    plan = spl_engine.solve(again, "design")
    spl_engine.export(again, plan, tmp_path / "plan.geojson")
    features = json.loads((tmp_path / "plan.geojson").read_bytes())["features"]
    customers = [each["properties"] for each in features if each["properties"]["kind"] == "customer"]
    assert (customers[-1]["placed_by"], customers[0]["PLZ"]) == ("you", 10115)


@pytest.mark.skipif(not ERP.exists(), reason="the shared data is absent")
def test_the_erp_exports_hospitals_are_placed_with_no_question_and_no_warning():
    reading = read(ERP, "installed_base", layer="Installed base")
    customers = reading.customers.frame
    assert set(customers["placed_by"]) == {"postcode and town"} and len(customers) >= 700
    assert not reading.doubts and customers["x"].between(5.8, 15.1).all()
