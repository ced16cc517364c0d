"""Optima of tiny studies by trying everything, with none of the design model's code."""

from itertools import combinations, product

import numpy as np
from scipy.optimize import brentq, linprog
from scipy.stats import poisson

from tests.builders import make_study
from tests.models.design.studies import ids


class Tiny:
    """A seeded study of a few sites and customers, kept as plain arrays too."""

    def __init__(self, seed, sites=3, customers=4, parts=2, **design):
        random = np.random.default_rng(seed)
        self.design = {"window_hours": 1.0, "max_stock": 3} | design
        self.hours = random.uniform(0.1, 1.4, (sites, customers))
        self.hours[random.integers(sites, size=customers), np.arange(customers)] = 0.5
        self.cost = random.uniform(0, 30, (sites, customers))
        self.fixed = random.uniform(0, 300, sites) * random.integers(2)
        self.holding = random.uniform(20, 300, (sites, parts))
        self.lead_days = random.uniform(3, 20, (sites, parts))
        self.rate = random.uniform(1, 12, (customers, parts)) * (random.random((customers, parts)) < 0.85)
        self.target = random.choice([0.0, 0.3, 0.6, 0.8, 0.9, 0.95], parts)
        self.status = random.choice(["candidate", "open"], sites, p=[0.9, 0.1])

    def study(self):
        sites, customers, parts = (
            ids(prefix, count)
            for prefix, count in zip("SCP", (*self.cost.shape, len(self.target)), strict=True)
        )

        def rows(outer, inner, **columns):
            keys = {outer[0]: np.repeat(outer[1], len(inner[1])), inner[0]: np.tile(inner[1], len(outer[1]))}
            return keys | {name: values.ravel() for name, values in columns.items()}

        return make_study(
            {f"design.{key}": value for key, value in self.design.items()},
            customers={"id": customers, "x": 0.0, "y": 0.0},
            sites={"id": sites, "x": 0.0, "y": 0.0, "fixed_cost": self.fixed, "status": self.status},
            parts={"id": parts, "fill_rate": self.target},
            demand=rows(("customer", customers), ("part", parts), rate=self.rate),
            lanes=rows(("site", sites), ("customer", customers), hours=self.hours, cost=self.cost),
            site_parts=rows(
                ("site", sites), ("part", parts), holding_cost=self.holding, lead_time_days=self.lead_days
            ),
        )

    def site_sets(self):
        count = len(self.fixed)
        for size in range(self.design.get("min_sites", 1), self.design.get("max_sites", count) + 1):
            for chosen in combinations(range(count), size):
                mask = np.isin(np.arange(count), chosen)
                if not (~mask & (self.status == "open")).any():
                    yield mask

    def level_choices(self, mask):
        return np.array(list(product(*(range(self.design["max_stock"] + 1 if used else 1) for used in mask))))

    def site_service_optimum(self):
        """Every choice of levels, each with a linear program for its flows."""
        everywhere = self.level_choices(np.ones(len(self.fixed), dtype=bool))
        costs = [
            [self._with_levels(part, levels) for levels in everywhere] for part in range(len(self.target))
        ]
        return min(
            (
                self.fixed[mask].sum()
                + np.array(costs)[:, ~everywhere[:, ~mask].any(axis=1)].min(axis=1).sum()
                for mask in self.site_sets()
            ),
            default=np.inf,
        )

    def _with_levels(self, part, levels):
        sites, customers = self.cost.shape
        target, rate = self.target[part], self.rate[:, part]
        most = [
            0.0
            if level == 0
            else 1e9
            if target == 0
            else brentq(lambda x, s=level: poisson.cdf(s - 1, x) - target, 0, 50)
            for level in levels
        ]
        flows = linprog(
            self.cost.ravel(),
            A_ub=np.kron(np.eye(sites), np.ones(customers)) * self.lead_days[:, [part]] / 365,
            b_ub=most,
            A_eq=np.tile(np.eye(customers), sites),
            b_eq=rate,
            bounds=[(0, None if hours <= 1.0 else 0) for hours in self.hours.ravel()],
        )
        return flows.fun + (target > 0) * self.holding[:, part] @ levels if flows.success else np.inf

    def best_of_shares(self, steps):
        """The least cost where each customer's calls for all parts are shared among sites in 1/steps."""
        sites, customers = self.cost.shape
        splits = (
            np.array([split for split in product(range(steps + 1), repeat=sites) if sum(split) == steps])
            / steps
        )
        share = splits[np.indices([len(splits)] * customers).reshape(customers, -1).T].transpose(0, 2, 1)
        share = share * (self.rate.sum(axis=1) > 0)
        if not self.design.get("allow_late"):
            share = share[~(share * (self.hours > 1.0)).any(axis=(1, 2))]
        total = (share * self.cost * self.rate.sum(axis=1)).sum(axis=(1, 2))
        for part in np.flatnonzero(self.target):
            total += self._least_holding(part, share * self.rate[:, part])
        used = share.any(axis=2)
        return min(
            (
                self.fixed[mask].sum() + total[~used[:, ~mask].any(axis=1)].min(initial=np.inf)
                for mask in self.site_sets()
            ),
            default=np.inf,
        )

    def _least_holding(self, part, calls):
        load, timely = calls.sum(axis=2), (calls * (self.hours <= 1.0)).sum(axis=2)
        least, target = np.full(len(load), np.inf), self.target[part]
        for levels in self.level_choices(np.ones(len(self.fixed), dtype=bool)):
            fill_rate = poisson.cdf(levels - 1, load * self.lead_days[:, part] / 365)
            if self.design.get("service") == "network":
                meets = (timely * fill_rate).sum(axis=1) >= target * load.sum(axis=1)
                meets &= ((load == 0) | (levels > 0)).all(axis=1)
            else:
                meets = ((load == 0) | (fill_rate >= target)).all(axis=1)
            least[meets] = np.minimum(least[meets], self.holding[:, part] @ levels)
        return least
