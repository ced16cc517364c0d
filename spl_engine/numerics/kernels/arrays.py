"""Work on arrays that numpy's own way would take seconds longer to compile."""

import numpy as np

from spl_engine.numerics.jit import inner


@inner
def copy_into(source: np.ndarray, target: np.ndarray) -> None:
    for index in range(len(source)):
        target[index] = source[index]
