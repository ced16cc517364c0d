import pytest

from spl_gui.evidence.tab import Evidence


@pytest.fixture
def evidence(drive):
    drive.open(model="design")
    return drive.window.findChild(Evidence)


@pytest.fixture
def marked(drive):
    """How many things each kind of mark is on, as the map last drew them."""

    def count():
        drive.settle()
        layers = [layer for layer in drive.map.picture.drawn if layer.key.startswith("evidence")]
        return {each.look: len(each.xy) for layer in layers for each in layer.overlay.marks if len(each.xy)}

    return count
