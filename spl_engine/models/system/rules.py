"""What a study asks of the whole network, as arrays. It holds facts alone, so that the replay may read it too."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from spl_engine.errors import InputError
from spl_engine.geo.travel import Trips, in_time
from spl_engine.models.reach import Reach, within_reach
from spl_engine.models.system.settings import SystemSettings
from spl_engine.solving.classes import NO_CLASS
from spl_engine.solving.frames import row_named
from spl_engine.solving.ledger import unit_values
from spl_engine.study.columns import NOT_TAKEN, added_columns
from spl_engine.study.factors import Factors
from spl_engine.study.study import Study

_SHARE_STEPS = 1000
EVERY_CALL = "all"  # The one class of a study that defines none.


def central_row(study: Study) -> int:
    """The site that the settings name, else the one with the least travel to the calls, even if closed as a depot."""
    if (central := study.settings.of(SystemSettings).central) is not None:
        return row_named(study, "sites", "system.central", central)
    calls = study.demand.by_customer
    return study.travel.most_central(
        calls if calls.any() else calls + 1, np.ones(len(study.sites), dtype=bool)
    )


@dataclass(frozen=True, eq=False)
class Rules:
    """`study` has the model's defaults filled in."""

    study: Study

    def check_columns(self) -> None:
        """Other models may pass over a column that couldn't be read. A plan of this one would break it unseen."""
        for layer in ("sites", "parts"):
            for name in added_columns(layer):
                said = f"{NOT_TAKEN} {name}: "
                note = next((note for note in self.study.tables.notes if said in note), None)
                if note and getattr(self.study, layer)[name].isna().all():
                    raise InputError(
                        f"{note.replace(said, '')} The whole-network model can't pass over that column. Correct it, "
                        f"rename it if it isn't {name}, or set {layer}.{name} for every row."
                    )

    @cached_property
    def settings(self) -> SystemSettings:
        return self.study.settings.of(SystemSettings)

    @cached_property
    def central(self) -> int:
        return central_row(self.study)

    @property
    def default_window(self) -> float:
        return self.settings.window_hours or self.study.reaching_window_hours

    @cached_property
    def class_window(self) -> np.ndarray:
        """Hours by customer, or NaN."""
        return self.study.class_setting("window_hours")

    @cached_property
    def part_window(self) -> np.ndarray:
        """Hours by part, or NaN."""
        return self.study.parts["window_hours"].to_numpy(float, copy=True)

    @cached_property
    def _classes(self) -> tuple[list[str], np.ndarray]:
        if not (defined := list(self.study.settings.classes)):
            return [EVERY_CALL], np.zeros(len(self.study.customers), dtype=np.int64)
        return [*defined, NO_CLASS], pd.Index([*defined, ""]).get_indexer(self.study.customer_class)

    @property
    def class_names(self) -> list[str]:
        return self._classes[0]

    @property
    def class_of(self) -> np.ndarray:
        """Each customer's place among `class_names`."""
        return self._classes[1]

    @cached_property
    def class_target(self) -> np.ndarray:
        """The share in time that each class is promised, before any budget."""
        shares = [*(rules.in_time for rules in self.study.settings.classes.values()), None]
        return np.array([self.settings.in_time if share is None else share for share in shares])

    def promises(self, factor: float) -> dict[str, object]:
        """The settings that multiply every target's allowed misses by this factor, or by a little more."""
        shares = {"system.backstop_share": self.settings.backstop_share}
        for place in np.unique(self.class_of[self.study.demand.by_customer > 0]):
            is_defined = place < len(self.study.settings.classes)
            key = f"classes.{self.class_names[place]}" if is_defined else "system"
            shares[f"{key}.in_time"] = self.class_target[place]
        return {
            key: max(math.floor(_SHARE_STEPS * (1 - factor * (1 - share))), 0) / _SHARE_STEPS
            for key, share in shares.items()
            if share
        }

    @cached_property
    def floor(self) -> np.ndarray:
        """The least share in time by part, or 0."""
        return self.study.parts["min_in_time"].fillna(0).to_numpy(float, copy=True)

    @cached_property
    def max_units(self) -> np.ndarray:
        """By site, for its shelves as a depot; inf where nothing limits it."""
        return self.study.sites["max_units"].fillna(np.inf).to_numpy(float, copy=True)

    @cached_property
    def max_level(self) -> np.ndarray:
        """By site, for any one part."""
        return np.minimum(self.study.max_stock(None), self.max_units)

    @cached_property
    def handling_cost(self) -> np.ndarray:
        """By site."""
        return self.study.sites["handling_cost"].fillna(0).to_numpy(float, copy=True)

    @cached_property
    def supplier_days(self) -> np.ndarray:
        """By part. Where only `site_parts` has lead times, it is the least that they leave beside the transit."""
        study, factor = self.study, self.study.settings.scale.lead_time
        days = study.parts["lead_time_days"].to_numpy() * factor
        if (blank := np.isnan(days)).any():
            transit = study.sites["transit_days"].fillna(0).to_numpy()[:, None] * factor
            days[blank] = np.maximum((study.lead_time_days[:, blank] - transit).min(axis=0), 0)
        return days

    def transit_days(self, sites: np.ndarray, parts: np.ndarray) -> np.ndarray:
        """By these rows of sites and of parts: what is left of a lead time once the supplier has delivered."""
        return np.maximum(self.study.lead_time_days[np.ix_(sites, parts)] - self.supplier_days[parts], 0)

    @cached_property
    def unit_value(self) -> np.ndarray:
        """By part. Where the parts have no values, a budget can't be kept, and is refused."""
        values = unit_values(self.study)
        if values is None and self.settings.budget is not None:
            raise InputError(
                "system.budget limits what the stock is worth, but the parts have no values. Add a value column to "
                "the parts, or set parts.value."
            )
        return np.zeros(len(self.study.parts)) if values is None else values

    @cached_property
    def urgent_windows(self) -> tuple[np.ndarray, np.ndarray]:
        """By customer, the tightest and the widest window of its planned calls that need a depot. NaN if none do."""
        return self._urgent_windows(self.planned.rows if self.planned else None)

    def _urgent_windows(self, rows: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        study, direct = self.study, self.settings.direct_hours
        if rows is None and np.isnan(self.part_window).all():
            windows = np.where(np.isnan(self.class_window), self.default_window, self.class_window)
            windows = np.where((windows < direct) & (study.demand.by_customer > 0), windows, np.nan)
            return windows, windows
        windows = study.window_hours(self.default_window)
        urgent = windows < direct if rows is None else rows & (windows < direct)
        tightest, widest = np.full((2, len(study.customers)), np.nan)
        np.fmin.at(tightest, study.demand.customer[urgent], windows[urgent])
        np.fmax.at(widest, study.demand.customer[urgent], windows[urgent])
        return tightest, widest

    @cached_property
    def planned(self) -> Reach | None:
        """The demand rows that a plan must serve, and the note on the rest. None where it must serve them all."""
        if self.settings.out_of_reach != "skip" or not self.study.available.any():
            return None
        return self.reach(may_be_late=True)

    @cached_property
    def rates(self) -> Factors:
        """The planned calls a year, by customer and part."""
        calls = self.study.calls
        if self.planned is None:
            return calls.factors
        rows = self.planned.rows
        pairs = (calls.customer[rows], calls.part[rows])
        return Factors.listed(sparse.csc_array((calls.rate[rows], pairs), calls.factors.shape))

    def trips_from(self, sites: np.ndarray) -> Trips:
        """Every trip from these rows of sites that some urgent call could use."""
        widest = self.urgent_windows[1]
        if not len(sites) or np.isnan(widest).all():
            return Trips(*np.empty((2, 0), np.int32), *np.empty((3, 0)))
        return self.study.travel.within(widest, np.isin(np.arange(len(self.study.sites)), sites))

    def reach(self, *, may_be_late: bool = False) -> Reach | None:
        """Applies `out_of_reach`. The rows are many, so they are looked at only where some customer is far off."""
        study, tightest = self.study, self._urgent_windows(None)[0]
        if np.isnan(tightest).all():
            return None
        if study.available.any():
            nearest = study.travel.nearest(study.available).hours
            if (in_time(nearest, tightest) | np.isnan(tightest)).all():
                return None
        urgent = study.window_hours(self.default_window) < self.settings.direct_hours
        reach = within_reach(
            study,
            "system",
            self.default_window,
            self.settings.out_of_reach,
            rows=urgent,
            may_be_late=may_be_late,
        )
        return Reach(reach.rows | ~urgent, reach.note) if reach.note else None
