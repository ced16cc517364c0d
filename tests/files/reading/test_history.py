"""A history of calls, dated or by period. All data is made up, but for the RAF's."""

from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spl_engine
from spl_engine.files.reading.problems import Question
from tests.files.reading.helpers import knowing, noted, refusal, typed


def history(folder, text, **source):
    return typed(folder, text, "history", knowing(customers=["C1", "C2"], parts=["A", "B", "C"]), **source)


def rows(reading, *names):
    frame = reading.frame[list(names or ("date", "part", "quantity"))].astype(object)
    return [tuple(row) for row in frame.where(frame.notna(), None).to_numpy()]


@pytest.mark.parametrize(
    "text",
    [
        "date,part,quantity,customer\n2024-01-13,A,2,C1\n2024-03-02,B,,C2\n",
        "Buchungsdatum;Material;Menge;Kunde\n13.01.2024;A;2;C1\n02.03.2024;B;1;C2\n",
        "Order no,Client,Qty issued,SKU,Posted\n7,C1,2,A,1/13/2024 9:30\n8,C2,1,B,3/2/2024 14:00\nTotal,,3,,\n",
        "Date,Install date,Days,Item,Units,Customer\n13 Jan 24,1 May 10,3,A,2,C1\n2 Mar 24,1 May 11,5,B,1,C2\n",
    ],
)
def test_a_dated_row_is_one_call(tmp_path, text):
    assert rows(history(tmp_path, text), "date", "part", "quantity", "customer", "days") == [
        ("2024-01-13", "A", 2, "C1", None),
        ("2024-03-02", "B", 1, "C2", None),
    ]


@pytest.mark.parametrize("dates", [["01/02/2024", "03/02/2024"], ["01/02/2024", "01/03/2024", "01/04/2024"]])
def test_a_date_that_reads_two_ways_is_always_asked_about(tmp_path, dates):
    text = "date,part\n" + "".join(f"{day},A\n" for day in dates)
    question = refusal(history, tmp_path, text)
    assert question.key == "date_order" and 'row 2: date is "01/02/2024"' in str(question)
    assert question.titles == {"day_first": "Day first: 1 Feb 2024", "month_first": "Month first: 2 Jan 2024"}
    assert history(tmp_path, text, date_order="month_first").frame["date"][0] == "2024-01-02"


@pytest.mark.parametrize(
    ("cell", "words", "topic"),
    [
        (str(date.today() + timedelta(30)), "is in the future", "future_rows"),
        ("soon", 'date is "soon", which is no date', "undated_rows"),
        ("2024-02-30", "which is no date", "undated_rows"),
        ("13 Jan", "which is no date", "undated_rows"),
        ("1900-01-01", "which is no date", "undated_rows"),
        ("", "date is empty", "undated_rows"),
    ],
)
def test_a_bad_date_is_named_by_row_and_can_be_left_out(tmp_path, cell, words, topic):
    text = f"date,part\n2024-01-13,A\n{cell},B\n2024-01-15,A\n2024-01-19,A\n"
    question = refusal(history, tmp_path, text)
    assert "row 3" in str(question) and words in str(question) and question.options == (topic,)
    assert history(tmp_path, text, confirmed=[topic]).frame["part"].tolist() == ["A"] * 3


def test_a_mistyped_year_is_warned_of(tmp_path):
    text = "date,part\n2004-01-20,A\n" + "".join(f"2024-01-{day},A\n" for day in range(10, 30))
    assert [doubt.topic for doubt in history(tmp_path, text).doubts] == ["stray_dates"]
    assert history(tmp_path, text, stray_dates="skip").frame["date"].min() == "2024-01-10"


def test_two_columns_that_could_date_the_calls_are_asked_about(tmp_path):
    text = "Order date,Posting date,part\n2024-01-13,2024-01-20,A\n"
    assert refusal(history, tmp_path, text).options == ("Order date", "Posting date")
    assert rows(history(tmp_path, text, columns={"date": "Posting date"})) == [("2024-01-20", "A", 1)]


LEDGER = [("01-10", "C1", 3), ("01-15", "C2", 4), ("01-20", "C1", 2), ("01-25", "C1", -3), ("02-17", "C1", 5)]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_return_undoes_the_customers_latest_earlier_issues(tmp_path, sign):
    text = "date,customer,part,quantity\n" + "".join(
        f"2024-{d},{c},A,{sign * q}\n" for d, c, q in LEDGER[::-1]
    )
    reading = history(tmp_path, text, issues="negative" if sign < 0 else None)
    assert sorted(rows(reading, "date", "quantity")) == [
        ("2024-01-10", 2),
        ("2024-01-15", 4),
        ("2024-02-17", 5),
    ]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.integers(-4, 6), min_size=1, max_size=12))
def test_netting_keeps_the_running_balance_that_never_falls_below_nothing(tmp_path_factory, moves):
    moves, balance = [*moves, 1], 0
    for move in moves:
        balance = max(balance + move, 0)
    text = "date,part,quantity\n" + "".join(f"2024-01-{13 + at},A,{move}\n" for at, move in enumerate(moves))
    quantity = history(tmp_path_factory.mktemp("log"), text, issues="positive").frame["quantity"]
    assert quantity.sum() == balance and (quantity > 0).all()


def test_a_call_outlives_its_customer_but_an_unknown_part_is_named(tmp_path):
    reading = history(tmp_path, "date,part,customer\n2024-01-13,A,C1\n2024-01-14,B,Gone\n")
    assert reading.frame["customer"].tolist() == ["C1", ""] and noted(reading, "Warning: In 1 of its 2 rows")
    error = refusal(history, tmp_path, "date,part\n2024-01-13,A\n2024-01-14,Z\n")
    assert isinstance(error, Question) and 'row 3: the study has no part "Z"' in str(error)


BY_MONTH = [
    ("2024-01-01", "A", 0, 31),
    ("2024-02-01", "A", 3, 29),
    ("2024-04-01", "A", 0, 30),
    ("2024-01-01", "B", None, 31),
    ("2024-03-01", "B", 1, 31),
    ("2024-01-01", "C", 0, 31),
]
CELLS = {"A": ["0", "3", "0", "0"], "B": ["", "0", "1", "0"], "C": ["0"] * 4}
MONTHS = ["Jan", "Feb", "Mar", "Apr"]


def long(header, period):
    lines = (
        f"{part},{period(at)},{cell}\n" for part, cells in CELLS.items() for at, cell in enumerate(cells)
    )
    return f"{header}\n{''.join(lines)}"


def wide(headers, before=""):
    return f"{headers}\n" + "".join(f"{part},{before}{','.join(cells)}\n" for part, cells in CELLS.items())


@pytest.mark.parametrize(
    "text",
    [
        wide("part,JAN24,FEB24,MAR24,APR24"),
        wide("Item,Qty 2024-01,Qty 2024-02,Qty 2024-03,Qty 2024-04").replace(",,", ",n/a,"),
        wide("part,Year,Jan,Feb,Mar,Apr,May,Jun", "2024,"),
        "Month,A,B,C\n2024-01,0,,0\n2024-02,3,0,0\n2024-03,0,1,0\n2024-04,0,0,0\n",
        long("part,month,quantity", lambda at: f"2024-0{at + 1}"),
        long("part,date,quantity", lambda at: f"2024-0{at + 1}-01"),
        long("part,Year,Month,quantity", lambda at: f"2024,{MONTHS[at]}"),
        long("part,month,quantity", lambda at: f"2024-0{at + 1}").replace("B,2024-01,\n", ""),
    ],
)
def test_periods_give_their_calls_their_ends_and_their_gaps(tmp_path, text):
    found = rows(history(tmp_path, text), "date", "part", "quantity", "days")
    assert sorted(found, key=lambda row: (row[1], row[0])) == BY_MONTH


def test_in_a_pivot_table_blanks_are_zeros(tmp_path):
    text = "part,2024-01,2024-02,2024-04,Total\nA,,3,,3\nB,1,,2,3\nC,,,,\nGrand Total,1,3,2,6\n"
    found = rows(history(tmp_path, text))
    assert [row for row in found if row[2]] == [
        ("2024-02-01", "A", 3),
        ("2024-01-01", "B", 1),
        ("2024-04-01", "B", 2),
    ]
    assert {row[:2] for row in found if row[2] == 0} == {
        ("2024-01-01", "A"),
        ("2024-04-01", "A"),
        ("2024-01-01", "C"),
    }
    assert history(tmp_path, text, blanks="gap").frame["quantity"].isna().sum() == 9


def test_a_period_is_a_gap_only_where_no_customer_has_a_record(tmp_path):
    text = "customer,part,2024-01,2024-02,2024-03\nC1,A,0,,1\nC2,A,0,2,0\nC1,B,0,n/a,0\nC2,B,0,n/a,4\n"
    found = rows(history(tmp_path, text), "date", "part", "quantity", "customer")
    assert [row for row in found if row[2] != 0] == [
        ("2024-03-01", "A", 1, "C1"),
        ("2024-02-01", "A", 2, "C2"),
        ("2024-02-01", "B", None, ""),
        ("2024-03-01", "B", 4, "C2"),
    ]


def test_periods_with_no_year_run_on_in_their_order(tmp_path):
    reading = history(tmp_path, "part,Nov,Dec,Jan\nA,1,2,3\n")
    assert [row for row in rows(reading) if row[2]] == [
        ("2001-11-01", "A", 1),
        ("2001-12-01", "A", 2),
        ("2002-01-01", "A", 3),
    ]


def test_our_own_table_reads_back_as_it_is(tmp_path):
    first = history(tmp_path, wide("part,JAN24,FEB24,MAR24,APR24"))
    names = ("date", "part", "quantity", "days")
    assert rows(history(tmp_path, first.frame.to_csv(index=False)), *names) == rows(first, *names)


def test_the_rafs_file_is_both_the_parts_and_their_history(tmp_path, shared_data):
    raf = shared_data / "spare_demand" / "raf.csv"
    (point := tmp_path / "point.csv").write_text("id,lat,lon\nOne,52,-1\n")
    tables = spl_engine.build(customers=point, sites=point, parts=raf, history=raf).tables
    cells = np.loadtxt(raf, delimiter=",", skiprows=1, usecols=range(4, 88), quotechar='"', comments=None)
    calls = tables.history[tables.history["quantity"] > 0]
    assert (len(calls), calls["quantity"].sum()) == ((cells > 0).sum(), cells.sum())
    assert tables.parts["id"][:2].tolist() == ["2", "4"] and tables.parts["value"][0] == 7.44
    assert (calls["date"].min(), calls["date"].max()) == ("1996-01-01", "2002-12-01")
