"""A question about a table of stock stops with a line that answers it, and the reader's notes reach the plan."""

import json
import re
import shlex

import openpyxl
import pytest

import spl_engine
from spl_engine.cli.app import run
from spl_engine.files.opening import open_decisions
from spl_engine.files.reading import layer
from spl_engine.files.reading.doubts import warn


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Made up. No spelling will ever say what the workbook's headers mean."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "c.csv").write_text("id,x,y,demand\na,0,0,5\nb,9,0,5\n")
    (tmp_path / "s.csv").write_text("id,x,y,fixed_cost\nW,1,0,10\nE,8,0,10\n")
    (tmp_path / "study.toml").write_text('crs = "planar"\n[layers]\ncustomers = "c.csv"\nsites = "s.csv"\n')
    book = openpyxl.Workbook()
    book.active.title = "Jo's $tock"
    for sheet, level in ((book.active, 3), (book.create_sheet("Last year"), 1)):
        for cells in (["Whose (1.50)", "Wie viele?"], ["W", level], ["E", 4], ["Total", level + 4]):
            sheet.append(cells)
    book.save(tmp_path / "today.xlsx")
    return tmp_path


@pytest.mark.parametrize(
    "command",
    [
        "evaluate study.toml today.xlsx",
        "simulate study.toml today.xlsx --years 1",
        "solve study.toml --from today.xlsx",
        "solve study.toml --baseline today.xlsx",
    ],
)
def test_each_line_that_a_command_stops_with_answers_its_question(folder, capsys, command):
    words = [*command.split(), "-o", "out.json"]
    for _ in range(3):
        if run(words) == 0:
            break
        words += shlex.split(re.search(r"add for example (.*) \(in Python", capsys.readouterr().err)[1])
    else:
        assert run(words) == 0, capsys.readouterr().err
    assert "layer=Jo's $tock" in words
    written = json.loads((folder / "out.json").read_bytes())
    assert any(note.startswith("today.xlsx (Jo's $tock): Skipped 1 row") for note in written["notes"])
    if words[0] == "evaluate":
        assert {row["site"]: row["level"] for row in written["stock"]} == {"W": 3, "E": 4}


def test_python_answers_by_a_keyword_and_a_warning_stands_until_it_is_confirmed(folder, monkeypatch):
    study = spl_engine.load("study.toml")
    monkeypatch.setattr(layer, "read_added_columns", lambda reading: warn(reading, "odd", "It looks odd."))
    with pytest.raises(spl_engine.InputError, match=re.escape('read={"layer": "Jo\'s $tock"}')):
        spl_engine.evaluate(study, "today.xlsx")
    read = {"layer": "Last year", "columns": {"site": "Whose (1.50)", "level": "Wie viele?"}}
    plan = spl_engine.evaluate(study, "today.xlsx", read=read)
    assert plan.units == 5
    assert any("It looks odd. To accept this, add --read confirmed=odd" in each for each in plan.warnings)
    plan = spl_engine.evaluate(study, "today.xlsx", read=read | {"confirmed": "odd"})
    assert "today.xlsx (Last year): Confirmed: It looks odd." in plan.notes
    assert not any("odd" in each for each in plan.warnings)


def test_a_site_that_the_study_lacks_is_left_out_or_taken_for_the_warehouse_only_when_told(folder):
    study = spl_engine.load("study.toml")
    (folder / "erp.csv").write_text("Plant,Stock on hand\nW,3\nHQ,20\n")
    with pytest.raises(spl_engine.InputError, match='row 3: the study has no site "HQ"') as stopped:
        open_decisions(study, "erp.csv")
    left_out, central = (
        open_decisions(study, "erp.csv", json.loads(read))
        for read in re.findall(r"read=({.*?})", str(stopped.value))
    )
    assert left_out.stock["level"].tolist() == central.stock["level"].tolist() == [3]
    assert "Skipped 1 row" in left_out.notes[-1] and not left_out.details
    assert [row["level"] for row in central.details["central_stock"]] == [20]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("evaluate study.toml today.xlsx --read colums.site=A", 'Did you mean "columns.site"?'),
        ("evaluate study.toml today.xlsx --read layer", "Write key=value"),
        ("evaluate study.toml today.xlsx --read hidden_rows=maybe", 'hidden_rows is "maybe"'),
        ("solve study.toml --read layer=A", "no such file is given for it"),
        ("evaluate study.toml plan.json --read layer=A", "no such file is given for it"),
    ],
)
def test_an_answer_that_would_do_nothing_is_refused(folder, capsys, words, cause):
    (folder / "plan.json").write_text('{"sites": [{"id": "W"}]}')
    assert run(words.split()) == 2
    assert cause in capsys.readouterr().err
