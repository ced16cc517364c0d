import numpy as np
import shapely
from PySide6.QtCore import QPointF

from tests.gui.test_map import small_study


def test_a_loose_end_is_marked_named_under_the_cursor_and_gone_once_joined(drive):
    main, side = [(3.6, 8.5), (4, 8), (6, 8), (9.4, 10.6)], [(5.5, 9), (5.5, 8.00004)]
    drive.open(small_study(roads={"geometry": [shapely.LineString(line) for line in (main, side)]}), "design")
    (layer,) = (layer for layer in drive.map.picture.drawn if layer.key == "loose_end")
    assert [key.text for key in layer.keys] == ["Loose road end"]
    at = QPointF(*drive.map.viewport.to_screen(np.array(drive.map.projection.forward(*side[1]))))
    drive.map.browse.hover(at)
    card = drive.map.browse.card
    assert card.title.text() == "Loose end: the roads table, row 2" and "Gap (m): 4.4" in card.body.text()
    drive.click(at.toPoint())
    assert all(pick.kind != "loose_end" for pick in drive.map.workspace.selection)
    drive.map.workspace.change_settings({"travel.join_metres": 5}, "Join")
    drive.workspace.solver.solve("design")
    drive.settle()
    assert "loose_end" not in {layer.key for layer in drive.map.picture.drawn}
