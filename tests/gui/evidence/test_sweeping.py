import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from spl_engine.errors import InputError
from spl_engine.models import MODELS
from spl_gui.evidence.sweep_dialog import SweepDialog, SweepOrder, split_values


@pytest.fixture
def dialog(drive, evidence):
    drive.run("Sweep")
    return evidence.findChild(SweepDialog)


def test_a_click_on_the_curve_shows_that_plan_and_can_be_undone(drive, evidence, dialog, tmp_path):
    dialog.lines[0].values.setText("50, 90, 99.9")
    dialog.folder.setText(str(tmp_path / "runs"))
    drive.press("Run the sweep", dialog)
    drive.settle()
    chart = evidence.sweeping.findings.chart
    drive.until(lambda: chart.settled and chart.image)
    assert list(chart.chart.series[0].x) == [0.5, 0.9, 0.999]
    assert sorted(chart.chart.series[0].y) == list(chart.chart.series[0].y)
    assert len(list((tmp_path / "runs").glob("*.json"))) == 3

    QTest.mouseClick(chart, Qt.MouseButton.LeftButton, pos=chart.place_of(0, 2))
    drive.settle()
    assert drive.map.picture.order.scene.view.plan.total == chart.chart.series[0].y[2]
    assert drive.workspace.chosen.name == "Fill rate 99.9%"
    assert not drive.workspace.display.out_of_date
    drive.workspace.history.undo()
    assert not drive.workspace.study.settings.is_given("design.fill_rate")


def test_a_run_with_no_plan_is_a_row_with_its_reason(drive, evidence):
    evidence.open(evidence.sweeping)
    evidence.sweeping.start(SweepOrder("design", {"design.window_hours": [0.01, 9]}, 60))
    drive.settle()
    assert "1 run has no plan" in drive.words(evidence)
    assert evidence.sweeping.results.table().frame["status"].tolist() == ["no plan", "optimal"]


def test_a_wider_sweep_reuses_the_runs_that_finished(drive, evidence):
    for rates in ([0.5, 0.9], [0.5, 0.9, 0.95]):
        evidence.sweeping.start(SweepOrder("design", {"design.fill_rate": rates}, 60))
        drive.settle()
    assert (evidence.sweeping.results.reused, evidence.sweeping.results.complete) == (2, True)


@pytest.mark.parametrize(
    ("typed", "why"), [("90; 100", "fill_rate"), ("", "Type some"), ("x", "not a number")]
)
def test_wrong_values_are_named_and_cannot_run(dialog, typed, why):
    dialog.lines[0].values.setText(typed)
    assert why in dialog.outcome.text()
    assert not dialog.run.isEnabled()


@pytest.mark.parametrize("model", MODELS)
def test_every_models_suggestions_are_values_that_it_takes(drive, model):
    drive.open()
    drive.workspace.choose_model(model)
    drive.settle()
    drive.run("Sweep")
    dialog = drive.window.findChild(SweepDialog)
    assert dialog.run.isEnabled(), dialog.outcome.text()
    line = dialog.lines[0]
    for place in range(line.setting.count()):
        line.setting.setCurrentIndex(place)
        assert dialog.run.isEnabled() or not line.values.text(), (line.variable.title, dialog.outcome.text())


@pytest.mark.parametrize(
    ("text", "pieces"),
    [
        ("1,2,3", ["1", "2", "3"]),
        ("80 %, 90%", ["80 %", "90%"]),
        ("0,5; 1,5;", ["0,5", " 1,5"]),
        ("1 2", ["1", "2"]),
    ],
)
def test_values_are_split_as_typed(text, pieces):
    assert split_values(text) == pieces


@pytest.mark.parametrize("text", ["1,000, 2,000", "0,5 1,5"])
def test_a_comma_that_could_be_part_of_a_number_is_asked_about(text):
    with pytest.raises(InputError, match="semicolons"):
        split_values(text)
