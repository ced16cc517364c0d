import pytest

from tests.gui.driver import small_study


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
    drive.open(small_study({"design.window_hours": 1}), model="design")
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


def test_too_few_calls_are_no_verdict(drive, evidence):
    drive.workspace.solver.time_limit = 1e-6
    drive.run("Stress test")
    drive.settle()
    assert evidence.stress.simulation.holds is None
    assert "Too few calls to say" in drive.words(evidence) and "Holds" not in drive.words(evidence)


def test_a_test_says_which_settings_it_used_once_its_plan_is_out_of_date(drive, evidence):
    drive.run("Stress test")
    drive.settle()
    assert "out of date" not in drive.words(evidence)
    drive.workspace.change_settings({"scale.demand": 3}, "More demand")
    drive.settle()
    for _ in range(2):
        assert "the plan's own settings" in drive.words(evidence) and "(scale.demand)" in drive.words(
            evidence
        )
        assert evidence.stress.simulation.holds
        drive.run("Stress test")
        drive.settle()


def test_a_central_warehouse_that_is_no_depot_can_be_put_out_of_action(drive, evidence):
    drive.open(small_study({"system.window_hours": 24}), model="system")
    plan = drive.workspace.chosen.plan
    assert plan.sites.empty
    evidence.open(evidence.stress)
    site_out = evidence.stress.site_out
    site_out.setCurrentIndex(site_out.findData(plan.details["central"]))
    drive.press("Run the test", evidence)
    drive.settle()
    assert "Falls short" in drive.words(evidence)
    assert any("is the central warehouse" in note for note in evidence.stress.simulation.notes)
