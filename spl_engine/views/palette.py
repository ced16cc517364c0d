"""The colours of maps and charts, on light paper and on dark."""

from dataclasses import dataclass

_LIKE_GROUND = (
    4,
    7,
)  # These tints of the series would pass for sea and for land, so no site or pool wears them.


@dataclass(frozen=True)
class Palette:
    """`series` is Okabe and Ito's palette and `ramp` runs from poor to good: colour-blind readers can use both."""

    paper: str
    ink: str
    muted: str
    grid: str
    good: str
    bad: str
    sea: str
    land: str
    region: str
    border: str
    hexagon: str
    demand: str
    neutral: str
    series: tuple[str, ...]
    ramp: tuple[str, ...]

    def colour(self, index: int) -> str:
        return self.series[index % len(self.series)]

    @property
    def site_colours(self) -> tuple[str, ...]:
        return tuple(colour for index, colour in enumerate(self.series) if index not in _LIKE_GROUND)


LIGHT = Palette(
    paper="#ffffff", ink="#1c2733", muted="#5f6b78", grid="#e4e8ec", good="#0a7554", bad="#b3261e",
    sea="#d7e0e7", land="#eceae4", region="#fdfcf9", border="#a9a9a6",
    hexagon="#3d5fb0", demand="#9483ab", neutral="#4b5a6b",
    series=("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7a68b5", "#8c8c3a"),
    ramp=("#c2410c", "#f0a43a", "#8fc3e3", "#3b8fc9", "#0b4f8a"),
)  # fmt: skip
DARK = Palette(
    paper="#1e242b", ink="#e8ecf0", muted="#a0abb7", grid="#343d47", good="#5fd3a9", bad="#ff9488",
    sea="#10161d", land="#1f252c", region="#2a313a", border="#59636e",
    hexagon="#8fadf5", demand="#b3a6cc", neutral="#b4c0cc",
    series=("#56b4e9", "#f0b23e", "#2fc39a", "#e094bf", "#3d8fd1", "#f07f3c", "#a596e0", "#c9c95c"),
    ramp=("#f0682c", "#f0b23e", "#4a7fb0", "#5fb0e8", "#c4e6ff"),
)  # fmt: skip


def ink_on(colour: str) -> str:
    """Lettering that can be read on this colour."""
    red, green, blue = bytes.fromhex(colour[1:])
    return "#14202b" if 0.3 * red + 0.59 * green + 0.11 * blue > 0.56 * 255 else "#ffffff"
