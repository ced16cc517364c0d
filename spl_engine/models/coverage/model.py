"""The coverage model, as the rest of the program meets it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from spl_engine.errors import InputError
from spl_engine.geo.hexagons.fitting import QUICK
from spl_engine.models.base import Model
from spl_engine.models.coverage.hexagons import Hexagons, ground_of, hexagons_of
from spl_engine.models.coverage.settings import CoverageSettings
from spl_engine.models.coverage.tiers import default_tiers
from spl_engine.models.guesses import EVERYTHING, STOCK
from spl_engine.solving.plan import Decisions, Plan
from spl_engine.study.study import Study
from spl_engine.views.content import Table


class CoverageModel(Model):
    settings = CoverageSettings
    title = "Coverage"
    question = "How many depots do these response times need, where, and at what cost?"
    bears_on = {"tiers": EVERYTHING, "fill_rate": STOCK}  # noqa: RUF012
    guessed_from_sites = ("tiers",)
    ranks_by_cost = False  # Fewer sites come first.

    def uses(self, study: Study) -> tuple[str, ...]:
        section = study.settings.of(CoverageSettings)
        return tuple(key for key in super().uses(study) if getattr(section, key, None) is None)

    def quality(self, plan: Plan) -> str:
        """The search ranks plans by their sites. More sites, or more hubs, may cost less, so cost has no bound."""
        fewest = plan.details.get("fewest")
        if plan.status == "evaluated":
            return super().quality(plan)
        if plan.bound_scope:
            return "sites kept, cost not proven least"
        if fewest is not None and fewest["lower_bound"] == len(plan.sites):
            return "fewest sites proven; others may cost less"
        return "not proven: fewer sites may do"

    def defaults(self, study: Study) -> Mapping[str, object]:
        if study.settings.of(CoverageSettings).tiers is not None:
            return {}
        return {"tiers": default_tiers(study, ground_of(study).reach_km)}

    def overridden(self, study: Study) -> Mapping[str, str]:
        keys = ["parts.window_hours", *(f"classes.{name}.window_hours" for name in study.settings.classes)]
        return dict.fromkeys(keys, "coverage splits every customer's calls by coverage.tiers")

    def carried_over(
        self,
        plan: Plan,
        edited: Decisions,
        pinned: Collection[str],
        price: Callable[[Decisions], Plan] | None,
    ) -> Decisions:
        """Sites keep their tiers, and a new one offers all. Each tier's calls then go to their own nearest."""
        assert edited.sites is not None and edited.assignments is not None
        tiered = replace(edited, sites=edited.sites.merge(plan.sites[["id", "tier"]], how="left"))
        if price is None:
            return tiered
        nearest = price(replace(tiered, assignments=None)).assignments
        kept = edited.assignments[edited.assignments["customer"].isin(pinned)]
        moved = nearest[~nearest["customer"].isin(pinned)]
        return replace(tiered, assignments=pd.concat([moved, kept], ignore_index=True))

    def backdrop(self, study: Study) -> Sequence[Table]:
        try:
            return [self.sketch(study).table()]
        except InputError:
            return ()  # Solving says why.

    def sketch(self, study: Study) -> Hexagons:
        """Hexagons by the quick fit."""
        return hexagons_of(self.with_tiers(study), QUICK)

    def with_tiers(self, study: Study) -> Study:
        """The study with its default tiers written in, where it has none."""
        return study.with_settings(
            {f"{self.name}.{key}": value for key, value in self.defaults(study).items()}
        )


MODEL = CoverageModel()
