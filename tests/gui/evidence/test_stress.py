import pytest


def test_a_sound_plan_holds_with_nothing_marked(drive, evidence, marked):
    drive.press("Stress test", drive.window.summary)
    assert marked() == {}
    assert "Holds" in drive.words(evidence)
    found, table = evidence.stress.simulation, evidence.stress.findings.table.rows.table
    promised = drive.workspace.chosen.plan.service["parts"][0]["fill_rate"]
    assert found.service["parts"][0]["fill_rate"] == pytest.approx(promised, abs=0.005)
    assert {"promised", "simulated"} <= set(table.frame)


def test_more_demand_marks_the_sites_that_fall_short_until_the_tab_is_left(drive, evidence, marked):
    evidence.stress.demand_up.setText("400%")
    drive.run("Stress test")
    assert marked()["short_site"] == 2
    assert "Falls short" in drive.words(evidence)
    assert "demand up 400%" in drive.words(evidence)
    drive.window.tabs.setCurrentIndex(0)
    assert marked() == {}


def test_a_site_out_of_action_marks_its_customers(drive, evidence, marked):
    evidence.open(evidence.stress)
    evidence.stress.site_out.setCurrentText("West")
    drive.press("Run the test", evidence)
    assert marked()["short_customer"] >= 3
    assert {"a", "b", "c"} <= set(evidence.stress.simulation.short_customers)


def test_a_result_stays_with_its_own_plan(drive, evidence):
    first = drive.workspace.chosen
    drive.run("Stress test")
    drive.settle()
    drive.run("Solve")
    drive.settle()
    assert evidence.stress.simulation is None
    assert "Put Plan 2 to the test." in drive.words(evidence)
    drive.workspace.choose(first)
    drive.settle()
    assert evidence.stress.simulation.holds


@pytest.mark.parametrize("typed", ["lots", "-100"])
def test_a_wrong_rise_is_refused_in_words(drive, evidence, typed):
    evidence.stress.demand_up.setText(typed)
    drive.run("Stress test")
    assert not evidence.stress.running
    assert typed.lstrip("-") in drive.workspace.notice.text
