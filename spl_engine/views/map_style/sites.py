"""Sites. An open one is a tag that shows its stock, or a plain square where a map has no room for the tag."""

import numpy as np

from spl_engine.views.content import Table
from spl_engine.views.map_style.colouring import Colouring
from spl_engine.views.map_style.symbols import Key, Stamp, Symbol
from spl_engine.views.plan_view import PlanView
from spl_engine.views.text import tag_money

HUB_GAP = 3.0  # Between a hub's tag and its ring.


class SiteStyle:
    """`stamps` are those of the sites that aren't open. `order` has the sites that matter most first.

    `tags` has each site's words, or is None where no site has stock to show.
    """

    def __init__(self, colouring: Colouring) -> None:
        view, palette, self._colouring = colouring.view, colouring.palette, colouring
        study, frame, hubs = view.study, view.sites.frame, view.presentation.map.hubs
        self.is_open, self._forced = view.is_open, study.forced_open
        self.is_hub = study.sites["id"].isin(hubs.ids).to_numpy()
        self.units = (
            frame["stock" if view.part is None else "part_stock"].to_numpy(int)
            if view.plan
            else np.zeros(len(frame), dtype=int)
        )
        self.tags = stock_tags(view, view.sites) if self.units.any() or view.part is not None else None
        calls = frame["demand"].to_numpy(float) if view.plan else self.units
        self.order = np.lexsort((-calls, -self.units, ~self._forced, ~self.is_open))
        self.hub_ring = Symbol("square", 6 + HUB_GAP, edge=palette.ink, edge_width=1.5)

        barred = ~study.available & ~self.is_open
        spare = ~self.is_open & ~barred & ~self._forced
        candidate = Symbol("square", 3.5, palette.paper, palette.muted, 1.2)
        cross = Symbol("cross", 3.2, edge=palette.muted, edge_width=1.5)
        forced = Symbol("square", 5, palette.colour(0), palette.ink, 2.0)
        self.stamps = [
            Stamp(np.flatnonzero(spare), candidate),
            Stamp(np.flatnonzero(barred), Symbol("square", 5, palette.paper)),
            Stamp(np.flatnonzero(barred), cross),
            Stamp(np.flatnonzero(self._forced & ~self.is_open), forced),
        ]
        sample = palette.neutral if colouring.by_service else palette.colour(0)
        words = "Open site" + f", with its {'stock value' if by_value(view) else 'units'}" * bool(self.tags)
        self._lacks = self.is_open & (self.units == 0) & (view.part is not None)
        if view.part is not None:
            sample, words = palette.colour(0), view.sites.heading("part_stock").title
        kinds = (
            (self.is_open & ~self._lacks, words, Symbol("square", 6, sample)),
            (self._lacks, "Open site with none", Symbol("square", 6, palette.paper, palette.neutral, 1.2)),
            (self.is_hub, hubs.words, Symbol("square", 6, edge=palette.ink, edge_width=1.5)),
            (self._forced, "Forced open", forced),
            (spare, "Candidate site", candidate),
            (barred, "Forced closed", cross),
        )
        self.keys = [Key(text, (symbol,)) for mask, text, symbol in kinds if mask.any()]

    def square(self, row: int) -> Symbol:
        """An open site's plain square. Its tag has the same fill and edge."""
        palette = self._colouring.palette
        edge, width = (palette.ink, 2.0) if self._forced[row] else (palette.paper, 1.5)
        if self._lacks[row]:
            return Symbol(
                "square", 6, palette.paper, *((edge, width) if self._forced[row] else (palette.neutral, 1.2))
            )
        fill = self._colouring.sites[row] if self._colouring.view.part is None else palette.colour(0)
        return Symbol("square", 6, fill, edge, width)


def by_value(view: PlanView) -> bool:
    return view.presentation.map.tags_by_value and view.part is None and "stock_value" in view.sites.headings


def stock_tags(view: PlanView, table: Table) -> list[str]:
    """The stock of each of these sites or plants, in a few signs."""
    if by_value(view):
        return [tag_money(value) for value in table.numbers("stock_value", 0)]
    return [f"{units:,.0f}" for units in table.numbers("stock" if view.part is None else "part_stock", 0)]


def plant_captions(view: PlanView, plants: Table) -> list[str]:
    """The words beside each plant's pin. They are empty where the legend says all."""
    if view.part is None and not view.presentation.map.tags_by_value:
        return [""] * len(plants.frame)
    return [f"{plants.title.split()[0]}: {tag}" for tag in stock_tags(view, plants)]
