"""Cells of the network that run together: their random calls, and the kernel that they are fed to."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from spl_engine.errors import InputError
from spl_engine.simulation.kernels.agenda import Agenda, new_agenda, with_room

_MOST_UNITS = 5_000_000
_CHUNK_CALLS = 30_000  # Small enough to stay in the processor's cache, and to stop between.

# Takes the agenda, the calls' times, their streams, each order's lead-time factor, the generator and the tally.
Replay = Callable[[Agenda, np.ndarray, np.ndarray, np.ndarray, np.random.Generator, np.ndarray], None]


@dataclass(eq=False)
class System:
    """`rates` are calls a year by stream.

    Where a stream's `certainty` is finite, its true rate is drawn from the gamma law of that shape, once in a `spell`.
    """

    rates: np.ndarray
    replay: Replay
    tally_shape: tuple[int, int]
    variable_lead_times: bool
    queue_count: int = 0
    certainty: np.ndarray | None = None
    spell: float = math.inf
    replay_whole: Callable[..., None] | None = None  # Also takes each call's customer and units.
    now: float = 0.0
    calls: int = 0
    _agenda: Agenda = field(init=False)

    def __post_init__(self) -> None:
        self._agenda = new_agenda(self.queue_count)
        self.rate, self._true_rates, self._drawn_at = float(self.rates.sum()), self.rates, -math.inf
        if self.certainty is None or np.isinf(self.certainty).all():
            self.spell = math.inf

    def compile(self) -> None:
        """Replay no calls at all."""
        self._replay_chunk(0.0, np.random.default_rng(0), np.zeros(self.tally_shape))

    def advance(
        self, years: float, random: np.random.Generator, stopped: Callable[[], bool]
    ) -> np.ndarray | None:
        """The tally of the next stretch of time, or None if it was stopped."""
        tally = np.zeros(self.tally_shape)
        chunks = int(years * self.rate / max(_CHUNK_CALLS, 2 * len(self.rates))) + 1
        chunks = max(chunks, math.ceil(years / self.spell))
        for _ in range(chunks):
            if stopped():
                return None
            if (
                self.certainty is not None
                and self.now - self._drawn_at >= self.spell / 2
                and self.spell < math.inf
            ):
                self._true_rates = self.rates * random.gamma(self.certainty) / self.certainty
                self._drawn_at = self.now
            self._replay_chunk(years / chunks, random, tally)
        return tally

    def replay_recorded(
        self, times: np.ndarray, streams: np.ndarray, customers: np.ndarray, units: np.ndarray, seed: int
    ) -> np.ndarray:
        """The tally of these calls. Unless the system serves calls whole, each unit is a call."""
        tally, (for_stretch, random) = np.zeros(self.tally_shape), np.random.default_rng(seed).spawn(2)
        if self.replay_whole is None:
            if units.sum() > _MOST_UNITS:
                raise InputError(
                    f"The history has {units.sum():,} units or more, and this model replays each by itself, up to "
                    f"{_MOST_UNITS:,}. Count the small parts in boxes, or backtest the whole network."
                )
            times, streams = times.repeat(units), streams.repeat(units)
        stretch = (
            for_stretch.standard_exponential(len(times)) if self.variable_lead_times else np.ones(len(times))
        )
        self._agenda = with_room(self._agenda, len(times))
        if self.replay_whole is None:
            self.replay(self._agenda, times, streams, stretch, random, tally)
        else:
            self.replay_whole(self._agenda, times, streams, stretch, random, tally, (customers, units))
        return tally

    def _replay_chunk(self, years: float, random: np.random.Generator, tally: np.ndarray) -> None:
        # Given their number, Poisson calls fall at even chance over the stretch, in any order of streams.
        streams = np.repeat(np.arange(len(self.rates)), random.poisson(self._true_rates * years))
        random.shuffle(streams)
        count = len(streams)
        times = np.cumsum(random.standard_exponential(count + 1))
        times = self.now + times[:-1] * (years / times[-1])
        stretch = random.standard_exponential(count) if self.variable_lead_times else np.ones(count)
        self._agenda = with_room(self._agenda, count)
        self.replay(self._agenda, times, streams, stretch, random, tally)
        self.now += years
        self.calls += count
