import spl_engine
from tests.builders import CASES


def test_a_contracts_plan_shows_its_policies_and_both_charts(drive):
    drive.open(spl_engine.load(CASES / "contracts" / "study.toml"), "contracts")
    tabs = drive.window.tabs
    assert "Strategy saves" in drive.words()
    assert "4 at the warehouse, 1 at C1" in tabs.tables["policies"].table().frame["policy"].tolist()
    assert [chart.title for chart in drive.workspace.display.view.charts] == [
        "The four strategies",
        "Each customer's wait against the limit",
    ]
