"""One part at one warehouse, a policy for it, and what that policy gives. Times are in years."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spl_engine.numerics.erlang import ample_level, loss_table
from spl_engine.numerics.tolerances import SUM_ROUNDING


def ample(load: float) -> int:
    return int(ample_level(load))


@dataclass(frozen=True, eq=False)
class Item:
    """The arrays have an entry for each customer that uses the part. `users` says which they are."""

    part: int
    users: np.ndarray  # Positions among the warehouse's customers.
    rate: np.ndarray
    trip: np.ndarray
    tier: np.ndarray  # The rank of the customer's wait limit, tightest first.
    emergency_time: np.ndarray
    emergency_cost: np.ndarray
    emergency: bool  # Whether a call that finds no stock leaves, rather than waits.
    lead_time: float
    holding: float
    dedicated_holding: float
    max_stock: float

    @cached_property
    def loads(self) -> np.ndarray:
        """Each customer's calls in a lead time."""
        return self.rate * self.lead_time

    @cached_property
    def load(self) -> float:
        return float(self.loads.sum())

    @cached_property
    def share(self) -> np.ndarray:
        return self.rate / self.rate.sum()

    @cached_property
    def on_road(self) -> np.ndarray:
        """Each customer's calls in the time of a trip."""
        return self.rate * self.trip

    @cached_property
    def top(self) -> int:
        """The highest warehouse level worth a look."""
        return int(min(ample(self.load), self.max_stock))

    @cached_property
    def most_units(self) -> int:
        """The most that any user could want at its own site."""
        return ample((self.loads + self.on_road).max())

    @cached_property
    def losses(self) -> np.ndarray:
        """The share of calls sent to emergency under uniform stock, by level up to an ample one."""
        return loss_table(self.load, ample(self.load))

    def rounding(self, prices: np.ndarray) -> float:
        """How far below its families' floors a policy's value may lie, at these prices for a call waiting.

        Stock beyond `top` may serve one more call in 10^12, and the sums over states lose less than that.
        """
        at_stake = prices @ (self.loads + self.on_road + 0.01)
        if self.emergency:
            at_stake += self.rate @ (self.emergency_cost + prices * self.emergency_time)
        return SUM_ROUNDING * float(at_stake)

    def refusal_price(self, prices: np.ndarray) -> np.ndarray:
        """What it would add to send all of a customer's calls to emergency, in place of the trip."""
        return self.rate * (self.emergency_cost + prices * (self.emergency_time - self.trip))


@dataclass(frozen=True, eq=False)
class Policy:
    """The warehouse's base stock, with at most one of two arrays by user.

    A user is served only while the stock on hand exceeds its `critical` level. `dedicated` is its own stock.
    """

    level: int
    critical: np.ndarray | None = None
    dedicated: np.ndarray | None = None

    @classmethod
    def dedicating(cls, level: int, units: np.ndarray) -> "Policy":
        return cls(int(level), dedicated=units.astype(np.int32) if units.any() else None)

    @classmethod
    def reserving(cls, level: int, critical: np.ndarray) -> "Policy":
        return cls(int(level), critical=critical.astype(np.int32) if critical.any() else None)

    @property
    def key(self) -> tuple[int, bytes, bytes]:
        critical, dedicated = self.critical, self.dedicated
        return (
            self.level,
            b"" if critical is None else critical.tobytes(),
            b"" if dedicated is None else dedicated.tobytes(),
        )


@dataclass(frozen=True, eq=False)
class Outcome:
    """Yearly costs and, by user, the mean number of calls `waiting` and the share `refused` to emergency."""

    holding: float
    emergency: float
    waiting: np.ndarray
    refused: np.ndarray

    @property
    def cost(self) -> float:
        return self.holding + self.emergency


class Family(ABC):
    """One kind of policy for one item. A policy's value is its cost plus `prices` times its calls waiting."""

    def __init__(self, item: Item) -> None:
        self.item = item

    @abstractmethod
    def good(self, prices: np.ndarray) -> Policy:
        """A policy of low value, found quickly from the last one."""

    @abstractmethod
    def best(self, prices: np.ndarray, patience: int) -> tuple[Policy, float]:
        """The best policy found, and a value that none goes below. `patience` limits an inexact search."""

    @abstractmethod
    def within(self, prices: np.ndarray, floor: float, ceiling: float, most: int) -> list[Policy] | None:
        """Every policy of value up to `ceiling`, given that none is below `floor`. None where too many."""
