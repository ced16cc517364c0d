"""Made-up studies on the experiment design of Alvarez, van der Heijden and Zijm (2012, section 6.2)."""

from dataclasses import dataclass

import numpy as np

from spl_engine.study.study import DAYS_PER_YEAR, Study
from tests.builders import make_study

_SPEED_KMH = 60
LEVELS = {
    "parts": (20, 100),
    "customers": (8, 16),
    "premium_share": (0.125, 0.25),
    "standard_hours": (8, 16),
    "most_calls_a_day": (0.05, 0.25),
    "most_holding_a_day": (100, 1000),
    "lead_time_days": (5, 15),
    "trip_hours": (0.5, 1.5),
    "emergency_share": (0.1, 0.2),
}


@dataclass(frozen=True)
class Instance:
    seed: int
    parts: int
    customers: int
    premium_share: float
    standard_hours: float
    most_calls_a_day: float
    most_holding_a_day: float
    lead_time_days: float
    trip_hours: float
    emergency_share: float  # Of the lead time.

    def study(self) -> Study:
        random = np.random.default_rng(self.seed)
        parts, customers = (
            [f"P{i + 1}" for i in range(self.parts)],
            [f"C{k + 1}" for k in range(self.customers)],
        )
        angle, km = 2 * np.pi * np.arange(self.customers) / self.customers, self.trip_hours * _SPEED_KMH
        premium = np.arange(self.customers) < round(self.premium_share * self.customers)
        return make_study(
            {
                "travel.speed_kmh": _SPEED_KMH,
                "classes.premium": {"max_wait_hours": 2},
                "classes.standard": {"max_wait_hours": self.standard_hours},
                "contracts.emergency_hours": self.emergency_share * self.lead_time_days * 24,
                "contracts.emergency_cost": 1000,
            },
            customers={
                "id": customers,
                "x": km * np.cos(angle),
                "y": km * np.sin(angle),
                "class": np.where(premium, "premium", "standard"),
            },
            sites={"id": ["W"], "x": [0], "y": [0], "status": ["open"]},
            parts={
                "id": parts,
                "holding_cost": random.uniform(10, self.most_holding_a_day, self.parts) * DAYS_PER_YEAR,
                "lead_time_days": self.lead_time_days,
            },
            demand={
                "customer": np.repeat(customers, self.parts),
                "part": np.tile(parts, self.customers),
                "rate": random.uniform(0.002, self.most_calls_a_day, self.customers * self.parts)
                * DAYS_PER_YEAR,
            },
        )


def sample(count: int, seed: int = 0, **fixed: float) -> list[Instance]:
    """A seeded sample in which each parameter takes each of its two values equally often."""
    random = np.random.default_rng(seed)
    drawn = {name: random.permutation(np.resize(levels, count)).tolist() for name, levels in LEVELS.items()}
    return [
        Instance(seed * 1000 + row, **({name: values[row] for name, values in drawn.items()} | fixed))
        for row in range(count)
    ]
