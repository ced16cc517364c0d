"""Customers: sized by demand, shaped by class, and coloured by their site or their chance of service in time."""

import numpy as np
import pandas as pd

from spl_engine.numerics.tolerances import TINY
from spl_engine.views.map_style.colouring import SERVICE_STEPS, Colouring
from spl_engine.views.map_style.symbols import Key, Stamp, Symbol
from spl_engine.views.text import percent

_CLASS_SHAPES = ("circle", "diamond", "triangle", "pentagon", "wedge")  # The commonest class gets the first.
_SIZES = 6
_POOR_STEPS, _LEAST_POOR_SIZE = 2, 3  # Customers on the ramp's lowest steps are never drawn small.
_MOST_KEPT_CLEAR = 20
_CROWD_CELL = 32
_FULL_SIZE_SPACING = 22  # Pixels between customers at which their symbols have a scale of 1.


class CustomerStyle:
    def __init__(self, colouring: Colouring) -> None:
        view, palette, self._colouring = colouring.view, colouring.palette, colouring
        hints, ids, demand = view.presentation.map, view.study.customers["id"], view.calls
        self._colours, self._by_service = colouring.customers, colouring.by_service and view.part is None
        if view.part is not None:  # Their service is over all parts, so its colours would mislead.
            demand = view.customers.numbers("part_demand")
            self._colours = np.array([palette.border, palette.demand], dtype=object)[1 * (demand > 0)]
        self._idle = bool((demand == 0).any())
        self._varied = bool(np.ptp(demand) > 0)
        relative = np.minimum(demand / max(float(np.quantile(demand, 0.99)), TINY), 1)
        steps = colouring.service_steps
        is_poor = (steps >= 0) & (steps < _POOR_STEPS) & self._by_service
        self._size = np.round(np.sqrt(relative) * (_SIZES - 1) * (1 if self._varied else 0.4))
        worst = np.argsort(colouring.chances, kind="stable")[:_MOST_KEPT_CLEAR]
        self.worst_served = worst[is_poor[worst]]  # Labels keep clear of these.
        self._size[is_poor] = np.maximum(self._size[is_poor], _LEAST_POOR_SIZE)
        classes = pd.Series(view.study.customer_class)
        self._classes = classes.value_counts().index.tolist()
        if not 1 < len(self._classes) <= len(_CLASS_SHAPES):
            self._classes = []
        self._shape = np.maximum(pd.Index(self._classes, dtype=object).get_indexer(classes), 0)
        colour, colours = pd.factorize(self._colours)
        group = ((_SIZES * (1 + is_poor) - self._size) * len(colours) + colour) * len(
            _CLASS_SHAPES
        ) + self._shape
        order = np.argsort(
            group, kind="stable"
        )  # The largest first, so that they hide none. The worst served last.
        self._groups = np.split(order, np.flatnonzero(np.diff(group[order])) + 1)

        frame = view.customers.frame
        unserved = np.flatnonzero(frame["unserved"].to_numpy(bool, na_value=False) if view.plan else ())
        cross = Symbol("cross", 3.5, edge=palette.bad, edge_width=1.8)
        ring = Symbol("circle", 6.5, edge=palette.bad, edge_width=1.6)
        square = Symbol("square", 3.6, palette.ink, palette.region)
        self.badges = Stamp(np.flatnonzero(ids.isin(hints.badges.ids)), square, (6, -6))
        self._flags = [
            (hints.badges.words, self.badges),
            ("Served too late", Stamp(np.flatnonzero(ids.isin(hints.late)), ring)),
            ("", Stamp(unserved, Symbol("cross", 3.5, edge=palette.region, edge_width=4))),
            ("Out of reach", Stamp(unserved, cross)),
        ]

    def stamps(self, scale: float) -> list[Stamp]:
        dots = [Stamp(rows, self._dot(rows[0], scale)) for rows in self._groups]
        return [*dots, *(stamp for _, stamp in self._flags if len(stamp.rows))]

    def _dot(self, row: int, scale: float) -> Symbol:
        radius = max(2.0 + 0.85 * self._size[row], min(3.0, 1.2 / scale)) * scale
        edge = self._colouring.palette.region if radius > 2 else None
        return Symbol(_CLASS_SHAPES[self._shape[row]], radius, self._colours[row], edge, 0.7, 0.9)

    @property
    def keys(self) -> list[Key]:
        view, palette = self._colouring.view, self._colouring.palette
        text, radii = ("Customer, by demand", (2.0, 3.2, 4.6)) if self._varied else ("Customer", (3.2,))
        grey, others = palette.muted, []
        if view.part is not None:
            text, others = (
                "Customer, by calls for it",
                [Key("Never calls for it", (Symbol("circle", 2, palette.border),))],
            )
        return [
            Key(
                text,
                tuple(Symbol("circle", radius, palette.demand if others else grey) for radius in radii),
            ),
            *others * self._idle,
            *(
                Key(f"Class {name}" if name else "No class", (Symbol(shape, 3.4, grey),))
                for name, shape in zip(self._classes, _CLASS_SHAPES, strict=False)
            ),
            *self._service_keys(),
            *(Key(words, (stamp.symbol,)) for words, stamp in self._flags if words and len(stamp.rows)),
        ]

    def _service_keys(self) -> list[Key]:
        if (service := self._colouring.view.presentation.map.service) is None or not self._by_service:
            return []
        edges, steps = [percent(step) for step in SERVICE_STEPS], self._colouring.service_steps
        spans = [f"under {edges[0]}", *map("{} to {}".format, edges, edges[1:]), f"{edges[-1]} or more"]
        return [
            Key(f"{service.words}: {spans[step]}", (Symbol("circle", 4, self._colouring.palette.ramp[step]),))
            for step in np.unique(steps[steps >= 0])[::-1]
        ]


def scale_for(at: np.ndarray, least: float) -> float:
    """The symbols' scale for customers at these pixels, by their spacing over the part of the map that has any."""
    cells = np.unique(at[:, 0] // _CROWD_CELL * 1000 + at[:, 1] // _CROWD_CELL)
    spacing = _CROWD_CELL * float(np.sqrt(len(cells) / max(len(at), 1)))
    return round(float(np.clip(spacing / _FULL_SIZE_SPACING, least, 1.2)), 1)
