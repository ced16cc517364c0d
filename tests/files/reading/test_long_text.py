"""A long CSV is read a block at a time, and must give just what its whole text gives."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from spl_engine.errors import InputError
from spl_engine.files.reading import limits
from spl_engine.files.reading.formats import delimited, long_text
from spl_engine.files.reading.layer import examine
from spl_engine.study.settings import LayerSource
from tests.files.reading.helpers import knowing, read, refusal

HEADERS = ["customer|part|rate", "Kunde|Teil|Menge", "rate|part|customer", "customer|part|emergency_cost"]
RATES = [["0.5", "12"], ["0,5", "3"], ["1.250", "7"], ["1,250", ""], ["1", "2"], ["1e-05", "2.125"]]
ODD_ROWS = [
    *("", "||", " | | ", "C1", "C1|P1", "C1|P1|", "C1|P1|2|", "C1|P1|2|3", "Total||9", "||105", "* A remark"),
    *(
        '"C1"|"P|1"|2',
        'C1|"P\n1"|2',
        'C1|"P1|2',
        'C1|P"1|2',
        '="007"|\'=P|2',
        " C1 |\xa0P1\u200b| 2 ",
        "'-C|P1|2",
    ),
    *("Zu\u0308rich|P1|2", "C1|P1|2\rC2|P1|3", "\x1a", "customer|part|rate", "(id)|(id)|calls/year"),
    *(
        f"C1|P1|{rate}"
        for rate in ("n/a", "-", "-1", "5%", "x", "1.250", "1,250", "2.5", "2,5", "1.234,5", "1e999")
    ),
]


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(delimited, "_LONG_BYTES", 0)
    monkeypatch.setattr(long_text, "_HEAD_BYTES", 800)
    monkeypatch.setattr(long_text, "_BLOCK_BYTES", 90)


def outcome(path, **source):
    try:
        reading = read(path, "demand", knowing(customers=["C1"], parts=["P1", "P2"]), **source)
    except InputError as error:
        return str(error)
    return reading.frame.to_csv(), reading.sheet.rows.tolist(), reading.notes, reading.problems


@settings(max_examples=200, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(
    title=st.sampled_from(["", "", "Calls of 2025\n\n", "\ufeff"]),
    header=st.sampled_from(HEADERS),
    rates=st.sampled_from(RATES),
    odd=st.lists(st.tuples(st.sampled_from([0, 5, 95, 103, 120]), st.sampled_from(ODD_ROWS)), max_size=2),
    delimiter=st.sampled_from(";\t,"),
    ending=st.sampled_from(["\n", "\r\n", "|\n"]),
    source=st.sampled_from([{}, {}, {"decimal": ","}, {"columns": {"part": "rate"}}]),
)
def test_blocks_give_what_the_whole_text_gives(
    tmp_path, small_blocks, title, header, rates, odd, delimiter, ending, source
):
    cells = [(f"C{row % 7}", f"P{row % 3}", rates[row % 2]) for row in range(120)]
    lines = ["|".join(row[::-1] if header.startswith("rate") else row) for row in cells]
    for place, line in odd:
        lines.insert(place, line)
    path = tmp_path / "demand.csv"
    path.write_bytes(
        (title + ending.join([header, *lines]) + "\n" * len(odd)).replace("|", delimiter).encode()
    )
    in_blocks = outcome(path, **source)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "_LONG_BYTES", np.inf)
        assert in_blocks == outcome(path, **source)


@pytest.fixture
def demand(tmp_path, small_blocks):
    path = tmp_path / "demand.csv"
    path.write_text("customer,part,rate\n" + "C1,007,0.5\nC2,007,1.250\n" * 100)
    return path


def test_equal_ids_share_their_text_and_rates_are_numbers_at_once(demand):
    cells = read(demand, "demand").whole.columns
    assert len(set(map(id, cells["part"]))) == 1 and cells["part"][-1] == "007"
    assert cells["rate"].tolist() == [0.5, 1.25] * 100


def test_another_choice_of_columns_gets_the_text_as_typed(demand):
    first = read(demand, "demand")
    source = LayerSource(path=str(demand), columns={"part": "rate", "rate": "part"})
    assert examine("demand", source, first.context, first).frame["part"][1] == "1.250"


def test_only_regular_demand_may_pass_the_usual_limit(demand, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 100)
    assert len(read(demand, "demand").frame) == 200
    assert "has more than 100 rows" in str(refusal(read, demand, "site_parts"))
    demand.write_text(demand.read_text() + "C1,007,0,5\n")
    assert "demand.csv: row 202 has a cell under no header" in str(refusal(read, demand, "demand"))
