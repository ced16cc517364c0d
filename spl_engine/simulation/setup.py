"""What a model's plan becomes for the simulation: cells to run, gauges in them, and the lines that they add up to."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from spl_engine.errors import counted, listed
from spl_engine.simulation.system import System
from spl_engine.solving.classes import class_labels
from spl_engine.study.study import Study

Slot = tuple[str | int, ...]  # A path in the plan's `service`.
Scope = Literal["all", "class", "part", "shelf", "pool", "customer", "site"]
# A `share` is of the calls that are served well, and a `loss` of those that aren't.
Kind = Literal["share", "loss", "wait"]

ALL_CALLS, MEAN_WAIT = "All calls", "Mean wait (h)"
_TIGHT_SHARE = 0.002


class Block(NamedTuple):
    """Some cells, newly stocked. `read` takes a tally to the shortfall and the calls of each of `gauges`.

    `streams` are the numbers by which `Routes` knows the system's streams.
    """

    system: System
    gauges: np.ndarray
    read: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
    streams: np.ndarray


class Routes(NamedTuple):
    """The calls of a `row` of demand join these streams, in proportion to their `weight`."""

    row: np.ndarray
    stream: np.ndarray
    weight: np.ndarray


@dataclass(frozen=True, eq=False)
class Cells:
    """The pieces of a network that run by themselves, such as shelves.

    `rate` is calls a year, and `memory` the years in which a cell forgets where it was. `build` takes at most
    `together` cells, and the pace of each: the years that pass for it in one of the system's. One alone has pace 1.
    """

    rate: np.ndarray
    memory: np.ndarray
    build: Callable[[np.ndarray, np.ndarray], Block]
    routes: Callable[[], Routes]
    together: int = 1


@dataclass(frozen=True, eq=False)
class Gauges:
    """Each sums a shortfall over some of a cell's calls: the calls that fail, or the hours waited.

    `clump` is about what one spell of bad luck adds to that sum.
    """

    cell: np.ndarray
    clump: np.ndarray
    is_wait: np.ndarray


@dataclass(frozen=True)
class Breach:
    """A promise that fails whatever the calls' luck. `slots` are the figures that then have no value."""

    reason: str
    sites: Sequence[str] = ()
    customers: Sequence[str] = ()
    slots: Sequence[Slot] = ()


class Scorecard:
    """The lines of a stress test, each a mean shortfall over the calls of gauges in different cells."""

    def __init__(self) -> None:
        self._lines: list[pd.DataFrame] = []
        self._terms: list[pd.DataFrame] = []
        self._count = 0
        self.blends: dict[int, list[tuple[Slot, float]]] = {}

    def add(
        self,
        scope: Scope,
        who: Sequence[str] | np.ndarray,
        what: str,
        kind: Kind = "share",
        *,
        target: np.ndarray | float = math.nan,
        binding: bool = False,
        tight: np.ndarray | float = _TIGHT_SHARE,
        slot: Iterable[Slot] | None = None,
        under: np.ndarray | int = -1,
        promised: np.ndarray | float = math.nan,
        **ids: np.ndarray | Sequence[Any],
    ) -> np.ndarray:
        """Gives the new lines' numbers. A share must reach its `target`, and a wait must stay under it.

        A `binding` target is the study's own; any other is the mean of such targets over the line's calls.
        `tight` is the half-width to reach: for a wait, as a share of it or its limit. A line `under` another only
        says where that one's miss lies. `ids` are the `site`, `sites`, `customer` or `part` that it speaks of.
        `promised` is the plan's figure for a line that has no `slot`.
        """
        columns: dict[str, Any] = {
            "scope": scope,
            "what": what,
            "kind": kind,
            "target": target,
            "binding": binding,
            "promised": promised,
        }
        columns |= {"tight": tight, "slot": None if slot is None else list(slot), "under": under}
        self._lines.append(pd.DataFrame({"who": pd.Series(who, dtype=object)} | columns | ids))
        self._count += len(who)
        return np.arange(self._count - len(who), self._count)

    def feed(
        self,
        line: np.ndarray,
        gauge: np.ndarray,
        counted: np.ndarray | float = 1.0,
        lost: np.ndarray | float = 0.0,
        exposed: np.ndarray | float | None = None,
    ) -> None:
        """Of each gauge's calls, the share `counted` are the line's.

        The share `lost` fail whatever the stock, and the share `exposed` fare as the gauge says: by default, the rest.
        """
        exposed = np.maximum(counted - lost, 0) if exposed is None else exposed
        columns = np.broadcast_arrays(line, gauge, counted, lost, exposed)
        terms = pd.DataFrame(dict(zip(("line", "gauge", "counted", "lost", "exposed"), columns, strict=True)))
        self._terms.append(terms[terms["counted"] > 0])

    def blend(self, line: int, slots: Iterable[Slot], calls: np.ndarray) -> None:
        """The line's promise is the mean of these of the plan's figures, by their planned calls."""
        self.blends[int(line)] = list(zip(slots, calls.tolist(), strict=True))

    def lines(self) -> pd.DataFrame:
        lines = pd.concat(self._lines, ignore_index=True)
        return lines.assign(
            **{key: None for key in ("site", "sites", "customer", "part") if key not in lines}
        )

    def terms(self) -> pd.DataFrame:
        return pd.concat(self._terms, ignore_index=True)


class Trial(NamedTuple):
    cells: Cells
    gauges: Gauges
    sheet: Scorecard


@dataclass(frozen=True, eq=False)
class Setup:
    """`service` has the plan's shape, and the figures that stand where no call bears on them.

    With `is_priced`, all its figures are the evaluator's. `trial` is None where there is no call to replay.
    `notes` say how the plan was read.
    """

    service: Mapping[str, Any]
    trial: Trial | None = None
    breaches: Sequence[Breach] = field(default_factory=tuple)
    is_priced: bool = True
    notes: Sequence[str] = ()


def breach_for(study: Study, customers: np.ndarray, what: str) -> list[Breach]:
    """For rows of customers, with repeats; empty where there are none."""
    rows = np.unique(customers)
    if not len(rows):
        return []
    who = counted(len(rows), "customer is", "customers are")
    reason = f"{who} {what}: {listed(study.labels('customers')[rows].tolist())}."
    return [Breach(reason, customers=study.customers["id"].iloc[rows].tolist())]


def classes_of(study: Study) -> tuple[np.ndarray, np.ndarray]:
    """The classes' names, and each customer's place among them. No names where no customer has a class."""
    if (labels := class_labels(study)) is None:
        return np.array([], dtype=object), np.zeros(len(study.customers), dtype=np.intp)
    place, names = pd.factorize(labels)
    return names, place


def mean_by(group: np.ndarray, values: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
    """NaN for a group with no weight."""
    total = np.bincount(group, weights, count)
    return np.bincount(group, weights * values, count) / np.where(total > 0, total, np.nan)


def calls_in_a_clump(rate: np.ndarray, memory: np.ndarray | float) -> np.ndarray:
    """A call that finds no stock, and those that come while that lasts: taken as half of a memory."""
    return 1 + rate * memory / 2
