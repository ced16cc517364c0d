"""Sites. An open one is a tag that shows its units, or a plain square where a map has no room for the tag."""

import numpy as np

from spl_engine.views.map_style.colouring import Colouring
from spl_engine.views.map_style.symbols import Key, Stamp, Symbol

HUB_GAP = 3.0  # Between a hub's tag and its ring.


class SiteStyle:
    """`stamps` are those of the sites that aren't open. `order` has the sites that matter most first."""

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
        kinds = (
            (
                self.is_open,
                "Open site" + ", with its units" * bool(self.units.any()),
                Symbol("square", 6, sample),
            ),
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
        return Symbol("square", 6, self._colouring.sites[row], edge, width)
