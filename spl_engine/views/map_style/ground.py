"""What lies beneath a plan: land and sea, the study's region and its roads."""

from dataclasses import dataclass

from spl_engine.views.map_style.symbols import Fill, Key, Stroke, Symbol
from spl_engine.views.palette import Palette


@dataclass(frozen=True)
class Ground:
    """Land is greyed around a region, so that the region stands out."""

    background: str
    land: Fill
    lake: Fill
    region: Fill
    coast: Stroke
    border: Stroke
    state_border: Stroke
    region_part: Stroke
    region_edge: Stroke
    road: Stroke
    road_key: Key
    loose_end_key: Key

    @classmethod
    def of(cls, palette: Palette, *, planar: bool, has_region: bool) -> "Ground":
        land = palette.land if has_region else palette.region
        return cls(
            background=land if planar else palette.sea,
            land=Fill(land),
            lake=Fill(palette.sea),
            region=Fill(palette.region),
            coast=Stroke(palette.border, 0.4),
            border=Stroke(palette.border, 0.7),
            state_border=Stroke(palette.border, 0.14 if has_region else 0.3),
            region_part=Stroke(palette.border, 0.25),
            region_edge=Stroke(palette.muted, 0.7),
            road=Stroke(palette.muted, 0.5),
            road_key=Key("Road", (Symbol("line", 7, edge=palette.border),)),
            loose_end_key=Key("Loose road end", (Symbol("diamond", 3.5, edge=palette.bad, edge_width=1.4),)),
        )


def town_dot(palette: Palette) -> Symbol:
    return Symbol("circle", 1.3, palette.muted)
