from tests.gui.driver import small_study


def test_one_click_takes_a_plans_sites_into_sharing(drive):
    tiers, targets = [{"hours": 3}], [{"hours": 2, "share": 0.6}, {"hours": 16, "share": 0.95}]
    drive.open(small_study({"coverage.tiers": tiers, "sharing.targets": targets}), "coverage")
    drive.press("Sharing")
    drive.press("Solve with the 2 sites on the map")
    drive.settle()
    plan = drive.workspace.display.kept.plan
    assert (plan.model, plan.status, list(plan.sites["id"])) == ("sharing", "optimal", ["W", "E"])
    assert {(flow["from_site"], flow["to_site"]) for flow in plan.details["laterals"]} == {
        ("W", "E"),
        ("E", "W"),
    }
    assert "Sharing saves" in drive.words()
