"""Work, counted so that a search repeats on any machine."""

from dataclasses import dataclass, field

import numpy as np

from spl_engine.models.design.problem import Flags

SECOND = 250_000_000
"""About a second's work on one core."""
CALL = 8_000
"""The work of stepping from Python into a kernel and back."""


@dataclass
class Effort:
    """Work done, in visits to a pair. The search steers by this and never by the clock, so it repeats."""

    halt: Flags = field(default_factory=lambda: np.zeros(1, dtype=np.bool_))
    """Shared with the kernels, and set from outside to end the search."""
    work: float = 0.0

    @property
    def halted(self) -> bool:
        return bool(self.halt[0])

    def spend(self, visits: float, calls: int = 1) -> None:
        self.work += visits + calls * CALL

    def before(self, mark: float) -> bool:
        return self.work < mark and not self.halted
