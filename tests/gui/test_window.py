def test_a_solved_study_is_drawn(drive):
    drive.open(model="design")
    assert set(drive.workspace.chosen.plan.sites["id"]) == {"W", "E"}
    assert {"site", "customer", "assignment", "catchment"} <= {layer.key for layer in drive.map.picture.drawn}
    drive.click(drive.at("site", "W"))
    assert "West" in drive.words(drive.window.inspector)
