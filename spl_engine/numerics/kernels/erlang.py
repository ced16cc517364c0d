"""Erlang's loss formula."""

from spl_engine.numerics.jit import kernel


@kernel
def erlang_loss(load: float, level: int) -> float:
    loss = 1.0
    for units in range(1, level + 1):
        loss = load * loss / (units + load * loss)
        if loss < 1e-200:
            return 0.0
    return loss
