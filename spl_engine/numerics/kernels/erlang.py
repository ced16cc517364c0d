"""Erlang's loss formula, compiled."""

from spl_engine.numerics import erlang
from spl_engine.numerics.jit import inner, kernel
from spl_engine.numerics.tolerances import TINY

next_loss = inner(erlang.next_loss)


@kernel
def erlang_loss(load: float, level: int) -> float:
    loss = 1.0
    for units in range(1, level + 1):
        loss = next_loss(load, units, loss)
        if loss < TINY:
            return 0.0
    return loss
