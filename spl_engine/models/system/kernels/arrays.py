"""The arrays that the kernels read and write. A row of levels has one for each depot, and the central one last."""

from typing import NamedTuple

import numpy as np

CALM, BEHIND, STATES = 0, 1, 2  # The warehouse either keeps up, or is behind.
BATCHES = 16
ROOT = 0
MOST_BANDS, MOST_PACES = 5, 3


def _record(floats: str, whole: str = "") -> np.dtype:
    fields = [(name, "f8") for name in floats.split()] + [(name, "i4") for name in whole.split()]
    return np.dtype(fields, align=True)


# `window` is inf where a part has none, and `may_miss` where it has no floor. It stands for `weight` parts.
# `certainty` is the shape of its rate's gamma law, or inf. `size` and `size_squared` are a call's means, in units.
# The formula counts a depot's units in packs of `pack`, and has so many `bands`. No level above `ample` is of use.
PART = _record(
    "calls supplier_years window may_miss weight certainty size size_squared", "pack bands ample paces"
)
SIZE = np.dtype([("chance", "f8"), ("units", "i8")])
# The formula takes a band's calls for so many `packs` each. That is too many for some, so its `load` is thinned.
# For the part in hand, the `late` ones are the chances, in each state, that such a call would miss the backstop.
BAND = _record("chance load calm_late behind_late", "packs")
# How much busier than its estimate a part may be, as its calls meet it.
PACE = _record("chance factor")
# `cost` is of one call, with the handling and the resupply.
TRIP = _record("hours cost", "node")
# A node is a depot, as reached by the calls that have tried the same depots before it. `through` are the calls a
# year that may get here, and `trips` their cost if all were served here. The `slow` ones would then still miss the
# backstop. The `ending` ones have no depot left to try, and `penalty` is their price if all were missed.
# `calm` and `behind` are the chances, in each state, that a call finds this depot and all before it empty.
NODE = _record("through trips slow ending penalty calm behind calm_worth behind_worth missed", "depot parent")
# `slope` is the cost's derivative in the loss, and `shadow` that in the load.
SHELF = _record("load loss slope shadow")
# Calls come at `pace` times their estimated rate.
STATE = _record("chance delay pace")
# The part in hand. Its figures are a year's, and those of calls that go `direct` follow from the central level alone.
HAND = _record(
    "calls supplier_years may_miss fine late direct_cost direct_missed direct_late missed missed_backstop "
    "certainty size size_squared",
    "nodes pack bands sizes ample lumpy",
)


class Terms(NamedTuple):
    direct_hours: float
    direct_cost: float
    backstop_hours: float
    default_window: float
    stock_every_part: bool


class Parts(NamedTuple):
    """Part p's terms run from `start[p]` up to `start[p + 1]`, and its sizes likewise from `size_start[p]`.

    A term is a `group` and its `weight`. Group g's calls are the rows from `group_start[g]` on, each times that weight.
    """

    start: np.ndarray
    group: np.ndarray
    weight: np.ndarray
    group_start: np.ndarray
    customer: np.ndarray
    rate: np.ndarray
    size_start: np.ndarray
    sizes: np.ndarray
    bands: np.ndarray
    paces: np.ndarray
    facts: np.ndarray


class Lists(NamedTuple):
    """Each customer's trips, nearest first, and the tree that their depots make.

    Customers of one `kind` have the same window of their own, which is inf where they have none. After the tree's
    nodes there is one for each kind's direct calls.
    """

    start: np.ndarray
    trips: np.ndarray
    kind: np.ndarray
    kind_window: np.ndarray


class Shelves(NamedTuple):
    """By part and level, but for `transit_years`, which is by part and depot."""

    transit_years: np.ndarray
    holding: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray


class Prices(NamedTuple):
    """Of a miss for each target, of a unit's room by level, and of a unit's value by part.

    `target` is by customer. The last target is the backstop.
    """

    miss: np.ndarray
    target: np.ndarray
    room: np.ndarray
    capital: np.ndarray


class Work(NamedTuple):
    """One thread's room for the part in hand.

    `active` lists the nodes that its calls may reach, and `ends` has each caller's last node. `layers` has the nodes
    again for each band, where the first are `nodes` themselves, and `shelves` are by band, state and depot.

    For a part whose rate is in doubt, `on_order` has the chances of the units that a call finds on order. `short` has,
    by central level, the chance of a late delivery: for each kind's window, and last for the backstop.
    """

    hand: np.ndarray
    nodes: np.ndarray
    layers: np.ndarray
    active: np.ndarray
    ends: np.ndarray
    windows: np.ndarray
    states: np.ndarray
    shelves: np.ndarray
    transit: np.ndarray
    holding: np.ndarray
    sizes: np.ndarray
    bands: np.ndarray
    on_order: np.ndarray
    short: np.ndarray
    occupancy: np.ndarray  # By state, the running sums of (W13).


def work_for(nodes: np.ndarray, depots: int, lists: Lists, parts: Parts, highest: int) -> Work:
    """No depot's level is above `highest`."""
    facts = parts.facts
    layers, ample = np.tile(nodes, (facts["bands"].max(), 1)), facts["ample"].max() + 1
    return Work(
        np.zeros(1, HAND),
        layers[0],
        layers,
        np.zeros(len(nodes), np.int32),
        np.zeros(len(lists.kind), np.int32),
        np.zeros(len(lists.kind_window)),
        np.zeros(STATES, STATE),
        np.zeros((len(layers), STATES, depots), SHELF),
        np.zeros(depots),
        np.zeros(depots + 1),
        np.zeros(np.diff(parts.size_start).max(), SIZE),
        np.zeros(MOST_BANDS, BAND),
        np.zeros(ample),
        np.zeros((len(lists.kind_window) + 1, ample)),
        np.zeros((STATES, highest + 1)),
    )
