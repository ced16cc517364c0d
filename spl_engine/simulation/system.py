"""Cells of the network that run together: their random calls, and the kernel that they are fed to."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from spl_engine.simulation.kernels.agenda import Agenda, new_agenda, with_room

_CHUNK_CALLS = 30_000  # Small enough to stay in the processor's cache, and to stop between.

# Takes the agenda, the calls' times, their streams, each order's lead-time factor, the generator and the tally.
Replay = Callable[[Agenda, np.ndarray, np.ndarray, np.ndarray, np.random.Generator, np.ndarray], None]


@dataclass(eq=False)
class System:
    """`rates` are calls a year by stream."""

    rates: np.ndarray
    replay: Replay
    tally_shape: tuple[int, int]
    variable_lead_times: bool
    queue_count: int = 0
    now: float = 0.0
    calls: int = 0
    _agenda: Agenda = field(init=False)

    def __post_init__(self) -> None:
        self._agenda = new_agenda(self.queue_count)
        self.rate = float(self.rates.sum())

    def compile(self) -> None:
        """Replay no calls at all."""
        self._replay_chunk(0.0, np.random.default_rng(0), np.zeros(self.tally_shape))

    def advance(
        self, years: float, random: np.random.Generator, stopped: Callable[[], bool]
    ) -> np.ndarray | None:
        """The tally of the next stretch of time, or None if it was stopped."""
        tally = np.zeros(self.tally_shape)
        chunks = int(years * self.rate / max(_CHUNK_CALLS, 2 * len(self.rates))) + 1
        for _ in range(chunks):
            if stopped():
                return None
            self._replay_chunk(years / chunks, random, tally)
        return tally

    def _replay_chunk(self, years: float, random: np.random.Generator, tally: np.ndarray) -> None:
        # Given their number, Poisson calls fall at even chance over the stretch, in any order of streams.
        streams = np.repeat(np.arange(len(self.rates)), random.poisson(self.rates * years))
        random.shuffle(streams)
        count = len(streams)
        times = np.cumsum(random.standard_exponential(count + 1))
        times = self.now + times[:-1] * (years / times[-1])
        stretch = random.standard_exponential(count) if self.variable_lead_times else np.ones(count)
        self._agenda = with_room(self._agenda, count)
        self.replay(self._agenda, times, streams, stretch, random, tally)
        self.now += years
        self.calls += count
