"""A base-stock level whose calls go elsewhere while the shelf is empty. `load` is demand over a lead time."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

_FEW_UNITS = 9  # No load above 0 has a lower ample level.


def next_loss(load: Any, level: Any, loss: Any) -> Any:
    """Erlang's recursion (N3): the loss at a level, from the `loss` at one less. It is also compiled."""
    lost = load * loss
    return lost / (level + lost)


def loss_table(load: ArrayLike, most: int) -> np.ndarray:
    """Erlang's loss formula: the share of calls that find no unit, at levels 0 to `most` on a new last axis."""
    load = np.asarray(load, dtype=float)
    table = np.ones((most + 1, *load.shape))
    for level in range(1, most + 1):
        table[level] = next_loss(load, level, table[level - 1])
    return table.transpose(*range(1, table.ndim), 0)


def loss_at(load: np.ndarray, level: np.ndarray) -> np.ndarray:
    """The same for each load at its own level, however vast."""
    if (most := level.max()) > _FEW_UNITS:
        level = np.minimum(level, ample_level(load))
        most = level.max()
    return loss_table(load, most)[np.arange(len(level)), level]


def ample_level(load: ArrayLike) -> np.ndarray:
    """A level that loses less than one call in 10^12, so that more stock can gain nothing."""
    load = np.asarray(load, dtype=float)
    return np.where(load > 0, np.ceil(load + 7.5 * np.sqrt(load) + 8), 1).astype(np.int64)
