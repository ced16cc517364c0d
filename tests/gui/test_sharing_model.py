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


def test_the_same_sites_are_on_offer_after_a_target_has_changed(drive):
    tiers, targets = [{"hours": 3}], [{"hours": 16, "share": 0.9}]
    drive.open(small_study({"coverage.tiers": tiers, "sharing.targets": targets}), "coverage")
    drive.press("Sharing")
    for share in (0.9, 0.9999):
        drive.workspace.change_settings({"sharing.targets": [{"hours": 16, "share": share}]}, "Target")
        drive.settle()
        drive.press("Solve with the 2 sites on the map")
        drive.settle()
    plan = drive.workspace.display.kept.plan
    assert list(plan.sites["id"]) == ["W", "E"]
    assert plan.service["parts"][0]["window_shares"][0] >= 0.9999
