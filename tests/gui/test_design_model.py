from tests.gui.driver import small_study


def test_the_summary_shows_what_integration_saves(drive):
    # A second site saves more transport than it costs, but not once its dear stock is counted.
    parts = {"id": ["P1"], "holding_cost": 40_000.0, "lead_time_days": 10.0}
    drive.open(small_study({"design.window_hours": 24, "travel.cost_per_km": 1}, parts=parts), "design")
    plan = drive.workspace.chosen.plan
    sequential = plan.details["sequential"]
    assert (len(plan.sites), sequential["sites"]) == (1, 2)
    assert "Integration saves" in drive.words()
    assert f"{sequential['total'] - plan.total:,.0f}" in drive.words()
