"""Depots under one warehouse, for many parts, with figures that are over all parts.

The first cell is the whole network, so its gauges number about as many as the customers, however many the parts. A
part with a floor runs again as a cell of its own, for as many years as its verdict needs.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from spl_engine.simulation.batches import BATCH_MEMORIES
from spl_engine.simulation.kernels.agenda import CALLS, NONE, Agenda
from spl_engine.simulation.kernels.echelons import (
    LATE,
    OVERDUE,
    Callers,
    Draws,
    Echelons,
    draw,
    replay_echelons,
)
from spl_engine.simulation.scenario import Scenario
from spl_engine.simulation.setup import Block, Cells, Gauges, Routes, Scorecard, Trial, calls_in_a_clump
from spl_engine.simulation.system import System
from spl_engine.study.factors import Factors
from spl_engine.study.history.sizes import Sizes
from spl_engine.study.study import HOURS_PER_YEAR

_FLOORS_TOGETHER = 1024
# A rate that is in doubt is drawn anew for each spell. The shelves take a memory to follow, so a spell is many of them.
_SPELL_MEMORIES, _SPELL_CALLS = 60, 100


class GaugeNumbers(NamedTuple):
    """All but `backstop` count the calls that are beyond their window."""

    whole: np.ndarray
    backstop: np.ndarray
    classes: np.ndarray
    customers: np.ndarray
    floors: np.ndarray


@dataclass(frozen=True, eq=False)
class Calls:
    """`rates` are as planned, by customer and part. `classes`, `customers` and `floored` parts are those with calls."""

    rates: Factors
    sizes: Sizes
    certainty: np.ndarray  # By part, the shape of the gamma law of its true rate, or inf.
    class_of: np.ndarray
    has_floor: np.ndarray

    @cached_property
    def by_part(self) -> np.ndarray:
        return self.rates.by_part

    @cached_property
    def by_customer(self) -> np.ndarray:
        return self.rates.by_customer()

    @cached_property
    def by_class(self) -> np.ndarray:
        return np.bincount(self.class_of, self.by_customer)

    @cached_property
    def customers(self) -> np.ndarray:
        return np.flatnonzero(self.by_customer)

    @cached_property
    def classes(self) -> np.ndarray:
        return np.flatnonzero(self.by_class)

    @cached_property
    def floored(self) -> np.ndarray:
        return np.flatnonzero(self.by_part * self.has_floor)

    @cached_property
    def gauges(self) -> GaugeNumbers:
        ends = np.cumsum([1, 1, len(self.classes), len(self.customers), len(self.floored)])
        return GaugeNumbers(*np.split(np.arange(ends[-1]), ends[:-1]))

    def busiest(self, years: np.ndarray) -> np.ndarray:
        """By gauge, about the most of its calls that any one part has in its `years`."""
        spread, mix, count = self.rates.spread, self.rates.scaled(years).mix, len(self.class_of)
        members = sparse.csc_array((np.ones(count), (self.class_of, np.arange(count))))
        by_class = (members @ spread @ mix).toarray().max(axis=1)
        by_customer, by_part = np.zeros(count), self.by_part * years
        by_row = mix.max(axis=1).toarray().ravel().repeat(np.diff(spread.indptr))
        np.maximum.at(by_customer, spread.indices, np.multiply(by_row, spread.data, out=by_row))
        own = by_class[self.classes], by_customer[self.customers], by_part[self.floored]
        return np.concatenate([[by_part.max()] * 2, *own])

    @cached_property
    def _draws(self) -> tuple[Draws, Draws, Draws]:
        """Of a part's group, of a group's customer, and of a part's size."""
        mix, spread, sizes = self.rates.mix, self.rates.spread, self.sizes
        return (
            _draws(mix.indptr, mix.indices, mix.data * self.rates.by_group[mix.indices]),
            _draws(spread.indptr, spread.indices, spread.data),
            _draws(sizes.start, sizes.units, sizes.chance),
        )

    def callers(self, parts: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """A customer for a call of each of these parts."""
        groups = _drawn(self._draws[0], parts, _chances(self._draws[0], parts, random))
        return _drawn(self._draws[1], groups, random.random(len(parts)))

    def units(self, parts: np.ndarray, random: np.random.Generator) -> np.ndarray:
        return _drawn(self._draws[2], parts, _chances(self._draws[2], parts, random))


def _draws(starts: np.ndarray, outcomes: np.ndarray, weights: np.ndarray) -> Draws:
    running = np.zeros(len(weights) + 1)
    np.cumsum(weights, out=running[1:])
    return Draws(starts.astype(np.int64), outcomes.astype(np.int32, copy=False), running)


def _chances(draws: Draws, rows: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """None are spent where no row has a choice."""
    return random.random(len(rows)) if np.diff(draws.starts).max() > 1 else np.zeros(len(rows))


def _drawn(draws: Draws, rows: np.ndarray, chances: np.ndarray) -> np.ndarray:
    drawn = np.empty(len(rows), np.int64)
    draw(draws, rows, chances, drawn)
    return drawn


@dataclass(frozen=True, eq=False)
class TwoEchelons:
    """`levels` and `lead_time`, in years, are by part and then depot, with the warehouse last."""

    scenario: Scenario
    calls: Calls
    callers: Callers
    levels: np.ndarray
    lead_time: np.ndarray

    def trial(self, sheet: Scorecard) -> Trial:
        calls, floored, factor = self.calls, self.calls.floored, self.scenario.demand_factor
        rates = calls.by_part * factor
        memory = self.lead_time[:, -1] + self.lead_time[:, :-1].max(axis=1, initial=0)
        whole = np.append(memory[rates > 0].max(), memory[floored])
        if np.isfinite(calls.certainty).any():
            whole = np.maximum(_SPELL_MEMORIES * whole, _SPELL_CALLS / np.append(rates.sum(), rates[floored]))
            whole /= BATCH_MEMORIES
        cells = Cells(
            np.append(rates.sum(), rates[floored]),
            whole,
            partial(self._block, BATCH_MEMORIES * whole),
            self._routes,
            _FLOORS_TOGETHER,
        )
        clump = calls_in_a_clump(calls.busiest(memory) * factor, memory=1.0)
        cell = np.zeros(len(clump), dtype=np.intp)
        cell[calls.gauges.floors] = 1 + np.arange(len(floored))
        return Trial(cells, Gauges(cell, clump, np.zeros(len(clump), dtype=bool)), sheet)

    def _routes(self) -> Routes:
        demand = self.scenario.study.demand
        planned = np.flatnonzero(self.calls.rates.at(demand.customer, demand.part))
        return Routes(planned, demand.part[planned], np.ones(len(planned)))

    def _block(self, spells: np.ndarray, cells: np.ndarray, pace: np.ndarray) -> Block:
        """The tally has a row for each customer, and then one for each floor."""
        calls, is_whole, floors = self.calls, cells == 0, cells[cells > 0] - 1
        spell = float((spells[cells] / pace).max())
        together = np.flatnonzero(calls.by_part * is_whole.any())
        part = np.append(together, calls.floored[floors])
        pace = np.append(pace[is_whole].repeat(len(together)), pace[~is_whole])
        state = Echelons(
            on_hand=np.ascontiguousarray(self.levels[part]),
            lead_time=np.ascontiguousarray(self.lead_time[part] / pace[:, None]),
            part=part,
            hour=1 / (HOURS_PER_YEAR * pace),
            row=np.append(np.full(len(together), NONE), len(calls.class_of) + np.arange(len(floors))),
        )
        variable = self.scenario.variable_lead_times(False)

        def replay(
            agenda: Agenda,
            times: np.ndarray,
            streams: np.ndarray,
            stretch: np.ndarray,
            random: np.random.Generator,
            tally: np.ndarray,
            known: tuple[np.ndarray, np.ndarray] | None = None,
        ) -> None:
            who, units = known or (calls.callers(part[streams], random), calls.units(part[streams], random))
            in_transit = random.standard_exponential(len(times)) if variable else stretch
            replay_echelons(
                self.callers, state, agenda, times, streams, who, units, stretch, in_transit, tally
            )

        rates, shape = (
            calls.by_part[part] * self.scenario.demand_factor,
            (len(calls.class_of) + len(floors), 3),
        )
        gauges = np.concatenate([*(calls.gauges[:-1] if len(together) else ()), calls.gauges.floors[floors]])
        system = System(
            rates * pace, replay, shape, variable, len(part), calls.certainty[part], spell, replay
        )
        return Block(system, gauges, partial(self._read, len(together) > 0), part)

    def _read(self, has_whole: bool, tally: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        calls = self.calls
        customers, floors = np.split(tally, [len(calls.class_of)])

        def by_gauge(column: int, at_backstop: int) -> np.ndarray:
            each = customers[:, column]
            whole = [each.sum(), customers[:, at_backstop].sum()]
            shared = whole, np.bincount(calls.class_of, each)[calls.classes], each[calls.customers]
            return np.concatenate([*(shared if has_whole else ()), floors[:, column]])

        return by_gauge(LATE, OVERDUE), by_gauge(CALLS, CALLS)
