"""Quantities, dates and columns of periods in demand, and the period that they cover. All data is made up."""

import random
from datetime import date, timedelta

import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import spl_engine
from spl_engine.editing.confirming import confirm, open_warnings
from spl_engine.files.reading.formats import delimited
from spl_engine.files.reading.problems import Question
from tests.files.reading.helpers import FAULTS, knowing, noted, refusal, study_of, typed, with_layer

KNOWN = knowing(customers=["C1", "C2"], parts=["P1", "P2"])
SPELLINGS = "%b-%y|%b%y|%y-%b|%B %Y|%Y-%m|%m/%Y|%m/%y|%Y%m|%YM%m|0%m.%Y|%Y-%m-%d|%d/%m/%Y|%m/%d/%y|%d-%b-%y"
NO_PARTS = knowing(customers=["C1", "C2"])


def months(form, count):
    return [date(2022 + month // 12, month % 12 + 1, 1).strftime(form) for month in range(count)]


def days(length, count, form="%Y-%m-%d", first=date(2022, 1, 1), seed=1):
    draw = random.Random(seed)
    return [(first + timedelta(draw.randrange(length))).strftime(form) for _ in range(count)]


def wide(headers, keys="Customer,Part", ids="C1,P1"):
    """With 6 in each column."""
    return f"{keys},{','.join(headers)}\n{ids}{',6' * len(headers)}\n"


def log(dates, header="Date", quantity="Qty", figure=6):
    return f"Customer,Part,{header},{quantity}\n" + "".join(f"C1,P1,{each},{figure}\n" for each in dates)


@pytest.fixture
def demand(tmp_path):
    return lambda text, context=KNOWN, **answers: typed(tmp_path, text, "demand", context, **answers)


def years(reading):
    return reading.period.years if reading.period else 1


def yearly(reading, field="rate"):
    return reading.frame[field].sum() / years(reading)


def topics(reading):
    return [doubt.topic for doubt in reading.doubts]


@pytest.mark.parametrize(
    ("fault", "rates"),
    [("quantity-ignored-beside-date", [30, 39]), ("month-columns-count-as-one-call", [78, 0])],
)
def test_the_reported_faults(fault, rates):
    assert spl_engine.load(FAULTS / fault / "study.toml").demand.by_customer.tolist() == rates


@pytest.mark.parametrize(
    "form",
    [
        "%b-%y",
        "%b%y",
        "%y-%b",
        "%B %Y",
        "%Y-%m",
        "%m/%Y",
        "%m/%y",
        "%Y%m",
        "%YM%m",
        "0%m.%Y",
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%y",
        "%d-%b-%y",
    ],
)
def test_months_in_any_spelling_as_columns_or_rows(demand, form):
    for text in (wide(months(form, 18)), log(months(form, 18), "Month")):
        reading = demand(text)
        assert (yearly(reading), years(reading), topics(reading)) == (72, 1.5, [])


@pytest.mark.parametrize(
    ("headers", "covered", "calls"),
    [
        ("Jan,Feb,Mär,Apr,Mai,Jun", 0.5, 36),
        ("janv.,févr.,mars", 0.25, 18),
        ("Oct,Nov,Dec,Jan,Feb,Mar", 0.5, 36),
        ("Nov-23,Dec,Jan-24,Feb,Mar,Apr", 0.5, 36),
        ("Demand 2022 (000),Demand 2023 (000)", 2, 12_000),
        ("2022,2023,2024", 3, 18),
        ("FY22,FY23", 2, 12),
        ("2010/11,2011/12", 2, 12),
        ("Q1 2024,Q2 2024,Q3 2024", 0.75, 18),
        ("1Q24,2Q24", 0.5, 12),
        ("Demand 2022,Value 2022,Demand 2023,Value 2023", 2, 12),
        ("Jan,Feb,Mar,Q1,Apr,May,Jun,Q2", 0.5, 36),
        ("2022,2023,Jan-24,Feb-24,Mar-24", 2.25, 30),
        ("Calls per month 2022,Calls per month 2023", 2, 144),
        (",".join(f"M{month}" for month in range(1, 37)), 3, 216),
        (",".join(f"Wk {week}" for week in range(1, 27)), 0.5, 156),
        (",".join(f"Month {month}" for month in range(1, 7)), 0.5, 36),
    ],
)
def test_columns_of_periods(demand, headers, covered, calls):
    reading = demand(wide(headers.split(",")))
    assert (years(reading), topics(reading)) == (covered, [])
    assert reading.frame["rate"].sum() == pytest.approx(calls)


@pytest.mark.parametrize(
    ("header", "total", "calls", "warned"),
    [
        ("Total", 18, 72, []),
        ("Total", 20, 72, ["total"]),
        ("Total qty", 18, 72, []),
        ("demand", 20, 20, []),
        ("Annual demand", 18, 18, []),
    ],
)
def test_a_total_beside_the_months(demand, header, total, calls, warned):
    reading = demand(f"Customer,Part,Jan,Feb,Mar,{header}\nC1,P1,6,,12,{total}\n")
    assert (yearly(reading), topics(reading)) == (calls, warned)


def test_missing_and_empty_periods_are_warned_of(demand):
    gap = demand(wide(["Jan", "Feb", "Apr", "May"]))
    assert (yearly(gap), topics(gap)) == (72, ["period"])
    to_come = demand(f"Customer,Part,{','.join(months('%b', 12))}\n" + "C1,P1,1,1,1,1,1,1,,,,,,\n" * 4)
    assert (years(to_come), topics(to_come)) == (0.5, ["period"])


@pytest.mark.parametrize(
    ("above", "headers", "covered"),
    [
        ("2022" + "," * 12 + "2023,,,,,", months("%b", 18), 1.5),
        ("Qty,,,Value,,", months("%b", 3) * 2, 0.25),
        ("Qty" + "," * 12 + "Value" + "," * 11, months("%b", 24), 1),
        ("Jan,,Feb,,Mar,", ["Qty", "Value"] * 3, 0.25),
    ],
)
def test_periods_under_a_row_of_titles(demand, above, headers, covered):
    reading = demand(f",,{above}\n{wide(headers)}C2,P1{',0' * len(headers)}\n")
    assert (yearly(reading), years(reading)) == (72, covered)


def test_a_bad_cell_is_named_by_its_month(demand):
    assert 'row 2: Feb is "x"' in str(refusal(demand, "Customer,Part,Jan,Feb,Mar\nC1,P1,1,x,2\n"))


@pytest.mark.parametrize(
    ("headers", "context"),
    [
        ("2022,2023", knowing(parts=["2022", "2023"])),
        ("MAY,JUN,JUL", knowing(parts=["MAY", "JUN", "JUL"])),
        *(
            (headers, NO_PARTS)
            for headers in ("2001,2002", "1001,2022,2023", "M1,M2,M3", "P1,P2", "DEC10,DEC20")
        ),
    ],
)
def test_parts_that_look_like_periods_stay_parts(demand, headers, context):
    reading = demand(wide(headers.split(","), "Customer", "C1"), context)
    assert (reading.frame["part"].tolist(), reading.period) == (headers.split(","), None)


def test_periods_with_no_column_of_parts(demand):
    assert yearly(demand(wide(["2022", "2023"], "Customer", "C1"), NO_PARTS)) == 6
    by_year = demand("Customer,Year,A,B\nC1,2022,3,1\nC1,2023,5,1\n", NO_PARTS)
    assert (set(by_year.frame["part"]), yearly(by_year)) == ({"A", "B"}, 5)
    hidden = "Customer,Thing,Jan,Feb,Mar\nC1,A,1,1,1\nC1,B,1,1,1\n"
    assert refusal(demand, hidden, NO_PARTS).key == "columns.part"


def test_customers_with_a_column_for_each_period(tmp_path):
    def read(headers, **answers):
        return typed(tmp_path, wide(headers, "id,lat,lon", "C1,52,10"), **answers)

    assert yearly(read(["Demand 2022", "Demand 2023", "Demand 2024"]), "demand") == 6
    assert yearly(read(months("%b", 6)), "demand") == 72
    chosen = read(["Demand 2022", "Demand 2023"], columns={"demand": "Demand 2023"})
    assert (chosen.frame["demand"].tolist(), chosen.period) == ([6], None)
    assert "demand" not in read(["Revenue 2022", "Revenue 2023"]).frame
    assert refusal(read, ["2022", "2023"]).key == "period_from"
    assert "demand" not in read(["2022", "2023"], period_from="none").frame


@pytest.mark.parametrize("header", ["Quantity", "Menge", "Qty issued", "Order qty", "Units", "Bestellmenge"])
def test_a_quantity_beside_a_date_is_the_rate(demand, header):
    reading = demand(log(months("%Y-%m-%d", 12), quantity=header))
    assert yearly(reading) == 72
    assert noted(reading, "each unit counting as one call")


@pytest.mark.parametrize(
    ("header", "warned"), [("Qty on hand", []), ("Order no", []), ("Xyz", ["unused_rate"])]
)
def test_other_figures_leave_each_row_one_call(demand, header, warned):
    reading = demand(log(months("%Y-%m-%d", 12), quantity=header))
    assert (yearly(reading), topics(reading)) == (12, warned)


def test_returns_come_off_the_same_customer_and_part(demand):
    reading = demand("customer,part,Qty\nC1,P1,5\nC1,P2,1\nC1,P1,2\nC1,P1,-3\nC1,P2,-2\nC2,P1,4\n")
    assert reading.frame["rate"].tolist() == [4, 0, 0, 0, 0, 4]
    assert reading.frame["Qty (file)"].tolist() == [5, 1, 2, -3, -2, 4]
    assert noted(reading, "the demand counts as 0: row 6")


def test_a_negative_rate_with_no_dates_is_refused(tmp_path):
    assert "must be 0 or more" in str(refusal(study_of, tmp_path, demand="customer,part,rate\nC1,P1,-3\n"))


def test_a_ledger_has_negative_issues(demand):
    reading = demand(log(days(730, 50, "%Y%m%d"), "BUDAT", "MENGE", "2-") + "C1,P1,20220601,4\n")
    assert (yearly(reading), topics(reading)) == (48, ["issues"])


@pytest.mark.parametrize(
    ("text", "key", "answers"),
    [
        (log(months("%Y-%m", 12), quantity="Amount"), "columns.rate", {"Amount": 72, "": 12}),
        (wide(["Sales 2022", "Sales 2023"]), "period_from", {"Sales 2022": 6, "none": 1}),
        ("customer,part,Qty\nC1,P1,-5\nC1,P1,-4\nC1,P2,3\n", "issues", {"negative": 9, "positive": 3}),
        (
            log([f"{first}/{second}/2024" for first in range(1, 13) for second in (1, 2, 3, 4, 5, 6)]),
            "date_order",
            {"day_first": 432 * 365 / 164, "month_first": 432},
        ),
    ],
)
def test_each_answer_settles_its_question(tmp_path, text, key, answers):
    question = refusal(study_of, tmp_path, demand=text)
    assert isinstance(question, Question)
    assert (question.key, question.options) == (key, tuple(answers))
    for answer, calls in answers.items():
        study = study_of(tmp_path, {f"layers.demand.{key}": answer}, demand=text)
        assert study.demand.by_customer.tolist() == [pytest.approx(calls)]
    if key == "date_order":
        assert study_of(tmp_path, {"demand_years": 2}, demand=text).demand.by_customer.tolist() == [216]


@pytest.mark.parametrize(
    ("text", "covered", "warned"),
    [
        (log(days(1096, 12)), 3, []),
        (log(["01/02/2022", "03/04/2023", "05/06/2024"]), 3, []),
        (log(days(181, 200)), 0.5, []),
        (log(days(181, 6)), 1, ["period"]),
        (log(months("%Y-%m-%d", 3)), 1, ["period"]),
        (log(days(730, 50, "%m/%d/%Y 1:05 PM"), "Created"), 2, []),
        (log([44562.5 + 10 * step for step in range(73)]), 2, []),
        (log([2022, 2023, 2024], "Year", "rate"), 3, []),
        (log(months("%Y,%m", 18), "Year,Month", "calls"), 1.5, []),
        (log(months("%b,%y", 24), "Monat,Jahr", "Menge"), 2, []),
        (log(["Nov", "Dec", "Jan"], "Month"), 0.25, []),
        (log([2018, 2018, 2024, 2024], "Year"), 7, ["period"]),
        (log([2022, 2023, 2024], "Year", "Calls per year"), 3, ["period"]),
        (log(days(730, 50), "Xyz"), 1, ["period"]),
        (log(["soon", "later"]), 1, ["period"]),
        ("customer,part,rate,Date\nC1,P1,3,2021-01-05\nC2,P1,3,2023-12-01\n", 1, ["period"]),
        *(
            (log(days(1096, 30), header, "rate"), 1, [])
            for header in ("Last updated", "Contract start", "Install date", "Valid from", "Created")
        ),
        *(
            (log([*days(365, 100), stray]), 1, ["stray_dates"])
            for stray in ("1900-01-01", "9999-12-31", "2032-03-01", "2021-03-01", "2022-13-45")
        ),
    ],
    ids=range(26),
)
def test_the_period_of_dated_rows(demand, text, covered, warned):
    reading = demand(text)
    assert (years(reading), topics(reading)) == (covered, warned)


@settings(max_examples=25, derandomize=True, deadline=None, phases=[Phase.generate])
@given(
    first=st.dates(date(1995, 1, 1), date(2030, 1, 1)),
    length=st.sampled_from([0.25, 0.5, 1, 1.5, 2, 3, 5]),
    form=st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%Y%m%d", "%d %b %Y %H:%M"]),
    seed=st.integers(0, 99),
)
def test_calls_at_random_give_their_true_period(tmp_path_factory, first, length, form, seed):
    text = log(days(round(365.25 * length), 300, form, first, seed))
    reading = typed(tmp_path_factory.mktemp("log"), text, "demand", KNOWN)
    assert (years(reading), topics(reading)) == (length, [])


def test_a_rate_for_each_month_is_averaged(demand):
    text = log(months("%Y-%m", 6), "Month", "Calls per month")
    assert (yearly(demand(text)), topics(demand(text))) == (72, ["period"])
    assert (yearly(answered := demand(text, period_from="Month")), topics(answered)) == (72, [])
    assert yearly(demand(text, period_from="none")) == 432


@pytest.mark.parametrize(
    "tables",
    [
        {"demand": "customer,part,Calls per month\nC1,P1,2\n"},
        {"customers": "id,lat,lon,Annual demand\nC1,52,10,24\n"},
    ],
)
@pytest.mark.parametrize(("given", "warnings"), [(None, 0), (1, 0), (3, 1), (1 / 12, 1)])
def test_a_demand_period_that_scales_stated_rates_again_is_warned_of(tmp_path, tables, given, warnings):
    study = study_of(tmp_path, {"demand_years": given} if given else {}, **tables)
    assert study.demand.by_customer.tolist() == pytest.approx([24 / (given or 1)])
    assert len(open_warnings(study)) == warnings


def test_a_column_that_is_unlike_every_parts_id_is_no_part(demand):
    reading = demand("Customer,P1,P2,Employees\nC1,1,2,350\n")
    assert reading.frame["part"].tolist() == ["P1", "P2"]
    assert noted(reading, 'were not used: "Employees"')


def test_dates_in_a_workbook_and_in_a_frame(tmp_path):
    places = pd.DataFrame({"id": ["C1"], "lat": [52], "lon": [10]})
    frame = pd.DataFrame(
        [["C1", "P1", *[6] * 6]], columns=["customer", "part", *pd.date_range("2024", periods=6, freq="MS")]
    )
    frame.to_excel(tmp_path / "demand.xlsx", index=False, engine="xlsxwriter")
    for table in (frame, tmp_path / "demand.xlsx"):
        assert spl_engine.build(customers=places, sites=places, demand=table).demand.by_customer.tolist() == [
            72
        ]


def test_a_long_file_is_read_as_a_short_one(demand, monkeypatch):
    text = log(days(1096, 300), quantity="calls") + "C1,P1,2023-05-05,-3\n"
    whole = demand(text)
    monkeypatch.setattr(delimited, "_LONG_BYTES", 0)
    long = demand(text)
    assert long.whole.converted
    assert (yearly(long), long.notes) == (599, whole.notes)


def period_notes(study):
    return [note for note in study.notes if "demand period" in note]


def test_the_users_period_wins_and_leaves_no_false_note(tmp_path):
    study = study_of(tmp_path, demand=log(months("%Y-%m", 36)))
    assert (study.settings.demand_years, study.settings.is_given("demand_years")) == (3, False)
    assert period_notes(study.with_settings({"demand_years": 3})) == []
    one = study.with_settings({"demand_years": 1})
    (warning,) = period_notes(one)
    assert one.demand.by_customer.tolist() == [216]
    assert "Warning: The demand period is set to 1 year" in warning
    assert not open_warnings(confirm(one, warning))
    assert not open_warnings(
        study_of(
            tmp_path,
            {"demand_years": 1, "layers.demand.confirmed": ["demand_years"]},
            demand=log(months("%Y-%m", 36)),
        )
    )
    unset = one.with_settings({"demand_years": None})
    assert (unset.demand.by_customer.tolist(), period_notes(unset)) == ([72], period_notes(study))


def test_a_short_logs_warning_can_be_answered(tmp_path):
    text = (FAULTS / "quantity-ignored-beside-date" / "demand.csv").read_text().replace("C2", "C1")
    assert "0.192 if it covers 10 weeks" in open_warnings(study_of(tmp_path, demand=text))[0]
    for answer in (
        {"demand_years": 2},
        {"layers.demand.confirmed": ["period"]},
        {"layers.demand.period_from": "Date"},
    ):
        study = study_of(tmp_path, answer, demand=text)
        assert not open_warnings(study)
    assert study.settings.demand_years == pytest.approx(70 / 365)


def test_the_period_is_saved_planned_with_and_replaced(tmp_path):
    study = study_of(tmp_path, demand=log(months("%Y-%m", 36)))
    plan = spl_engine.evaluate(study, {"sites": [{"id": "D1"}]}, model="design")
    assert plan.settings["demand_years"] == 3
    spl_engine.save(study, tmp_path / "saved.gpkg")
    opened = spl_engine.load(tmp_path / "saved.gpkg")
    assert (opened.demand.by_customer.tolist(), opened.notes) == ([72], study.notes)
    assert not opened.settings.is_given("demand_years")
    for text, covered in ((wide(["2023", "2024"]), 2), ("customer,part,rate\nC1,P1,5\n", 1)):
        (tmp_path / "other.csv").write_text(text)
        replaced = with_layer(opened, "demand", tmp_path / "other.csv")
        assert (replaced.settings.demand_years, len(period_notes(replaced))) == (covered, covered - 1)
    given_first = opened.with_settings({"demand_years": 4})
    assert with_layer(given_first, "demand", tmp_path / "other.csv").settings.demand_years == 4


def test_a_demand_table_overrules_the_customers_period(tmp_path):
    customers = wide(["Demand 2022", "Demand 2023"], "id,lat,lon", "C1,52,10")
    study = study_of(tmp_path, customers=customers, demand="customer,part,rate\nC1,P1,5\n")
    assert (study.demand.by_customer.tolist(), period_notes(study)) == ([5], [])
    assert study.with_tables(demand=None).demand.by_customer.tolist() == [6]


@pytest.mark.parametrize("form", ["%Y-%m", "%b %Y", "%m/%Y", "%Y%m%d"])
def test_short_dates_under_a_header_that_names_no_date_are_warned_of(demand, form):
    text = log(months(form, 36), "Issued")
    assert (yearly(demand(text)), topics(demand(text))) == (216, ["period"])
    assert yearly(demand(text, period_from="Issued")) == 72


def test_order_numbers_that_start_with_a_year_are_no_dates(demand):
    reading = demand(log(range(20240101, 20240201), "Order"))
    assert (yearly(reading), topics(reading)) == (600, [])


@pytest.mark.parametrize("header", ["Issued", "Used", "Shipped", "Sold"])
def test_years_under_a_word_for_a_quantity_are_asked_about(demand, header):
    text = f"Customer,Part,{header}\nC1,P1,2022\nC1,P1,2023\nC1,P1,2024\n"
    with pytest.raises(Question, match=f'"{header}" may hold the quantity'):
        demand(text)
    assert yearly(demand(text, columns={"rate": header})) == 6069
    assert yearly(demand(text, period_from=header)) == 1
    assert yearly(demand(text.replace("2023", "7"))) == 4053


@pytest.mark.parametrize("header", ["Issued", "Created"])
def test_years_under_a_word_for_an_event_get_a_warning_that_offers_their_period(demand, header):
    text = log([2022, 2023, 2024], header)
    (doubt,) = demand(text).doubts
    assert f'"{header}" runs from 2022 to 2024' in doubt.note and doubt.remedy.options[0] == header
    assert yearly(demand(text, period_from=header)) == 6
