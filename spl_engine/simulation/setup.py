"""What a model's plan becomes for the simulation: systems to run, and the figures to read from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from spl_engine.errors import counted, listed
from spl_engine.simulation.batches import Gauges
from spl_engine.simulation.system import System
from spl_engine.study.study import Study

TIGHT_SHARE = 0.002


@dataclass(frozen=True)
class Line:
    """One figure. A share must reach its `target`, and a wait must stay under it.

    `slot` is its path in the plan's `service`, if it has one. `sites` and `customers` are the ids to mark where
    it falls short. A line `under` another, by its place in the stage, only says where that one's miss lies.
    """

    who: str
    what: str
    is_wait: bool = False
    target: float = math.nan
    slot: tuple[str | int, ...] = ()
    sites: Sequence[str] = ()
    customers: Sequence[str] = ()
    under: int | None = None
    shelf: tuple[str, str] | None = None  # The ids of its site and part, where it is one shelf's fill rate.


@dataclass(frozen=True, eq=False)
class Stage:
    """The gauges read one figure for each line."""

    system: System
    gauges: Gauges
    lines: Sequence[Line]


@dataclass(frozen=True)
class Breach:
    """A promise that fails whatever the calls' luck. `slots` are the figures that then have no value."""

    reason: str
    sites: Sequence[str] = ()
    customers: Sequence[str] = ()
    slots: Sequence[tuple[str | int, ...]] = ()


@dataclass(frozen=True, eq=False)
class Setup:
    stages: Sequence[Stage]
    breaches: Sequence[Breach] = field(default_factory=tuple)


def breach_for(study: Study, customers: np.ndarray, what: str) -> list[Breach]:
    """For rows of customers, with repeats; empty where there are none."""
    rows = np.unique(customers)
    if not len(rows):
        return []
    who = counted(len(rows), "customer is", "customers are")
    reason = f"{who} {what}: {listed(study.labels('customers')[rows].tolist())}."
    return [Breach(reason, customers=study.customers["id"].iloc[rows].tolist())]


def tight_shares(lines: Sequence[Line]) -> np.ndarray:
    """Only the plan's own figures must be tight: a site with a sliver of demand would never be."""
    return np.array([TIGHT_SHARE if line.slot else np.inf for line in lines])
