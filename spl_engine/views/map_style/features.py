"""The style of each kind of feature but sites, customers and arrows. A kind that has none is drawn plainly."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Literal

import numpy as np
import shapely

from spl_engine.numerics.tolerances import TINY
from spl_engine.views.content import Table
from spl_engine.views.map_style.colouring import Colouring, rows_by_colour
from spl_engine.views.map_style.symbols import HAIRLINE, Coat, FeatureStyle, Fill, Key, Stamp, Stroke, Symbol
from spl_engine.views.plan_view import PlanView

Emphasis = Literal["bold", "faint", "faintest"]
PLANT_LIFT = 21.0  # The plant is often a site too, so its pin stands this far above the spot.
_SHADES = 5
_MOST_WIDE_OUTLINES = 1500


def emphasis_of(kind: str, view: PlanView, leading: Collection[str]) -> Emphasis:
    """`leading` are the kinds of the model in hand. Other models' backdrops lie faintly beneath them."""
    if kind == "catchment":  # Two sets of tinted areas can't be read at once.
        return "faint" if any(KINDS[each].tinted for each in leading if each in KINDS) else "bold"
    if kind in leading:
        return "bold"
    return "faintest" if kind in view.presentation.map.ignores else "faint"


def style_of(table: Table, colouring: Colouring, emphasis: Emphasis) -> FeatureStyle:
    return KINDS.get(table.key, _PLAIN).style(table, colouring, emphasis)


def height_of(table: Table) -> int:
    """Areas go to 40 and lines to 60. Customers lie at 70, and sites at 80."""
    if table.key in KINDS:
        return KINDS[table.key].height
    return (75, 50, 35)[max(shapely.get_dimensions(table.geometry).max(), 0)]


def noun(kind: str, table: Table | None = None) -> str:
    """What one feature of the kind is called, or one of this table."""
    if table is not None and table.noun:
        return table.noun
    return KINDS.get(kind, _PLAIN).noun or kind.replace("_", " ").capitalize()


def _all(table: Table) -> np.ndarray:
    return np.arange(len(table.frame))


def _catchments(table: Table, colouring: Colouring, emphasis: Emphasis) -> FeatureStyle:
    """Outlines alone, where tints would hide the model's own or tell nothing apart."""
    groups, sample = rows_by_colour(colouring.of_sites(table.frame["site"])), colouring.palette.colour(0)
    if emphasis != "bold" or len(groups) == 1:
        return FeatureStyle([Coat(rows, stroke=Stroke(colour, 0.25)) for colour, rows in groups])
    return FeatureStyle(
        [Coat(rows, Fill(colour, 0.15), Stroke(colour, 0.4)) for colour, rows in groups],
        keys=[Key("Catchment", (Symbol("square", 5, sample, sample, 0.5, 0.2),))],
    )


def _assignments(table: Table, colouring: Colouring, emphasis: Emphasis) -> FeatureStyle:
    """The more lines, the fainter. So are those from a customer's lesser sites, and all where colour is service."""
    view, palette = colouring.view, colouring.palette
    site, customer = (view.pairs[name].to_numpy() for name in ("site", "customer"))
    opacity = float(np.interp(np.log10(len(site)), (2.3, 4.3), (0.6, 0.16))) / (1 + colouring.by_service)
    is_main = view.main_site[customer] == site
    coats = [
        Coat(some, stroke=Stroke(colour, opacity * strength))
        for colour, rows in rows_by_colour(colouring.sites[site])
        for some, strength in ((rows[~is_main[rows]], 0.6), (rows[is_main[rows]], 1.0))
        if len(some)
    ]
    sample = palette.border if colouring.by_service else palette.colour(0)
    return FeatureStyle(coats, keys=[Key("Served from", (Symbol("line", 7, edge=sample),))])


def _hexagons(table: Table, colouring: Colouring, emphasis: Emphasis) -> FeatureStyle:
    """The loosest tier has the boldest outline. The strictest is shaded by its demand."""
    tier, palette = table.numbers("tier", 1), colouring.palette
    tiers = [np.flatnonzero(tier == each) for each in np.unique(tier)]
    demand = table.numbers("demand", 0)[tiers[-1]]
    shade = np.ceil(np.sqrt(demand / max(demand.max(), TINY)) * _SHADES)
    depth = 0.075 if emphasis == "bold" else 0.012
    coats = [Coat(tiers[-1][shade == n], Fill(palette.demand, n * depth)) for n in range(1, _SHADES + 1)]
    if emphasis != "bold":  # The looser tiers reach far past the study, and would read as stray lines.
        key = Key("Coverage hexagon", (Symbol("hexagon", 5, edge=palette.hexagon, edge_width=0.6),))
        if emphasis == "faintest":
            return FeatureStyle([Coat(tiers[-1], stroke=Stroke(palette.hexagon, 0.1))], keys=[key])
        return FeatureStyle([*coats, Coat(tiers[-1], stroke=Stroke(palette.hexagon, 0.22))], keys=[key])
    outlines, keys = [], []
    for level, rows in enumerate(tiers):
        width = 1.8 if level == 0 else 1.2 if level < len(tiers) - 1 else HAIRLINE
        stroke = Stroke(
            palette.hexagon, 0.8 * 0.55 ** min(level, 2), width * (len(rows) < _MOST_WIDE_OUTLINES)
        )
        outlines.append(Coat(rows, stroke=stroke))
        symbol = Symbol("hexagon", 6 - min(level, 2), edge=palette.hexagon, edge_width=width or 0.6)
        keys.append(Key(_tier_words(table, level + 1, rows[0]), (symbol,)))
    shades = tuple(Symbol("hexagon", 4, palette.demand, opacity=n * 0.12) for n in (1, 3, 5))
    return FeatureStyle([*coats, *outlines[::-1]], keys=[*keys, Key("Less to more demand", shades)])


def _tier_words(table: Table, number: int, row: int) -> str:
    """`Tier 2, 3 h: 174 km`."""
    words = f"Tier {number}" + (f", {table.frame['promise'].iloc[row]}" if "promise" in table.frame else "")
    radius = table.numbers("radius_km")[row]
    if words.endswith("km") or np.isnan(radius):
        return words
    return f"{words}: {radius:,.{0 if radius > 20 else 1}f} km"


def _pools(table: Table, colouring: Colouring, emphasis: Emphasis) -> FeatureStyle:
    """Under another model, colour stands for the sites' catchments, so the pools give theirs up."""
    palette, bold = colouring.palette, emphasis == "bold"
    sample = palette.colour(2) if bold else palette.neutral
    keys = [Key("Pool", (Symbol("circle", 5.5, sample, sample, 1.1, 0.12, dashed=not bold),))]
    if bold:
        groups = rows_by_colour(colouring.pools(table))
        coats = [Coat(rows, Fill(colour, 0.16), Stroke(colour, 0.85, 1.6)) for colour, rows in groups]
        return FeatureStyle(coats, keys=keys, name_colour=palette.ink)
    if emphasis == "faintest":
        return FeatureStyle([Coat(_all(table), stroke=Stroke(sample, 0.25, dashed=True))], keys=keys)
    coat = Coat(_all(table), Fill(sample, 0.05), Stroke(sample, 0.55, dashed=True))
    return FeatureStyle([coat], keys=keys, name_colour=palette.muted)


def _resupply(table: Table, colouring: Colouring, emphasis: Emphasis) -> FeatureStyle:
    palette = colouring.palette
    line = Symbol("line", 7, edge=palette.muted, dashed=True)
    key = Key(table.noun, (line,)) if table.noun else Key("Resupply", (line,), " from the plant")
    return FeatureStyle([Coat(_all(table), stroke=Stroke(palette.ink, 0.5, dashed=True))], keys=[key])


def _plants(table: Table, colouring: Colouring, emphasis: Emphasis) -> FeatureStyle:
    ink, paper = colouring.palette.ink, colouring.palette.paper
    pin = (
        (Symbol("wedge", 4.5, ink), 9),
        (Symbol("circle", 11, ink, paper, 1.2), 0),
        (Symbol("plant", 6, paper), -0.5),
    )
    plants = zip(
        table.frame["name"],
        table.numbers("part_stock" if "part_stock" in table.frame else "stock", 0),
        strict=True,
    )
    detail = ": " + "; ".join(f"{name}, {stock:,.0f} in stock" for name, stock in plants)
    return FeatureStyle(
        stamps=[Stamp(_all(table), symbol, (0, down - PLANT_LIFT)) for symbol, down in pin],
        keys=[Key(noun(table.key, table), (Symbol("plant", 5.5, ink),), detail)],
    )


def _plain(table: Table, colouring: Colouring, emphasis: Emphasis) -> FeatureStyle:
    """In grey, since colour has its meaning already. One table may mix points, lines and areas."""
    grey, dimension = colouring.palette.neutral, shapely.get_dimensions(table.geometry)
    points, lines, areas = (np.flatnonzero(dimension == each) for each in range(3))
    star = Symbol("star", 5.5, grey, colouring.palette.paper, 0.7)
    stroke = Stroke(grey, 0.8, 1.4 if len(dimension) < _MOST_WIDE_OUTLINES else HAIRLINE)
    samples = (
        (points, star),
        (lines, Symbol("line", 7, edge=grey, edge_width=1.4)),
        (areas, Symbol("square", 5, grey, grey, 1.4, 0.1)),
    )
    return FeatureStyle(
        [Coat(areas, Fill(grey, 0.1), stroke), Coat(lines, stroke=stroke)],
        [Stamp(points, star)],
        [Key(table.title, tuple(symbol for rows, symbol in samples if len(rows)))],
    )


@dataclass(frozen=True)
class Kind:
    """`tinted` areas take the place of the catchments' tints while they lead."""

    height: int
    style: Callable[[Table, Colouring, Emphasis], FeatureStyle] = _plain
    noun: str = ""
    tinted: bool = False


_PLAIN = Kind(0)
# Loans, customers and sites are styled by `ArrowStyle`, `CustomerStyle` and `SiteStyle`.
KINDS = {
    "region": Kind(2, noun="Area"),
    "catchment": Kind(20, _catchments),
    "hexagon": Kind(25, _hexagons, tinted=True),
    "pool": Kind(30, _pools, tinted=True),
    "resupply": Kind(42, _resupply, "Resupply line"),
    "assignment": Kind(45, _assignments),
    "lateral": Kind(55, noun="Loans between sites"),
    "customer": Kind(70),
    "site": Kind(80),
    "plant": Kind(85, _plants),
}
