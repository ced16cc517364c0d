"""What every model offers. Its form, its flags and its exports all follow from this."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import ClassVar

import numpy as np
import pandas as pd

from spl_engine.errors import InputError
from spl_engine.models.windows import AssumedWindow
from spl_engine.solving.frames import given_open
from spl_engine.solving.plan import Decisions, Plan
from spl_engine.solving.run import Run
from spl_engine.study.schema import Section
from spl_engine.study.study import Study
from spl_engine.views.content import Chart, Figure, Presentation, Table
from spl_engine.views.text import closeness


class Model:
    """Every model's folder has the same rooms, which are loaded only when they are needed.

    The methods that take a plan or a run get a study whose section has its `defaults` filled in.
    """

    settings: ClassVar[type[Section]]
    title: ClassVar[str]
    question: ClassVar[str]
    # For each setting that may be a guess, the lines of the full cost that it prices or shapes.
    bears_on: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    # The settings whose defaults follow from the sites in play: those kept, or those of a given plan.
    guessed_from_sites: ClassVar[tuple[str, ...]] = ()
    chooses_sites: ClassVar[bool] = True  # Or else only stocks those that it is given.
    ranks_by_cost: ClassVar[bool] = True  # Or else a cheaper plan need not be a better one.
    pins_customers: ClassVar[bool] = True  # Or else a rule decides who serves each call.
    holds_centrally: ClassVar[bool] = False  # Whether its plans have a `central_stock`.
    serves_whole_calls: ClassVar[bool] = False  # Or else it counts each unit as a call.
    promises_each_part: ClassVar[bool] = True  # Or else its targets allow for parts that are held nowhere.
    class_rules: ClassVar[tuple[str, ...]] = ()  # The settings of a contract class that it obeys.

    @property
    def name(self) -> str:
        return self.settings.key

    @property
    def cost_titles(self) -> Mapping[str, str]:
        """Of its own lines of the cost."""
        return getattr(self.room("presentation"), "COST_TITLES", {})

    def room(self, name: str) -> ModuleType:
        """A module of the model's folder, such as `search.solve`."""
        return import_module(f"{__package__}.{self.name}.{name}")

    def has_room(self, name: str) -> bool:
        return find_spec(f"{__package__}.{self.name}.{name}") is not None

    @property
    def holds_pins(self) -> bool:
        """Whether its search plans around pinned levels, and its `restocking` follows an edit."""
        return self.has_room("restocking")

    def suits(self, study: Study) -> bool:
        """Whether the window should open this study on it, rather than on the usual model."""
        return False

    def defaults(self, study: Study) -> Mapping[str, object]:
        """Values from the data, by name, for settings that the user left unset. The notes list them."""
        return {}

    def overridden(self, study: Study) -> Mapping[str, str]:
        """The dotted keys that can have no effect on this study, each with the reason as a clause."""
        return {}

    def uses(self, study: Study) -> tuple[str, ...]:
        """Whose gaps the plan's notes should list: keys of `Study.filled`."""
        return "fixed_cost", "holding_cost", "lead_time_days"

    def parts_planned(self, study: Study) -> np.ndarray:
        """The mask of the parts that a plan covers."""
        return np.ones(len(study.parts), dtype=bool)

    def assumed_window(self, study: Study) -> AssumedWindow | None:
        """What stands for the section's `window_hours` where that is unset. None for a model that has none."""
        return None

    def quality(self, plan: Plan) -> str:
        """What is proven of the plan, for its headline."""
        return closeness(plan)

    def rank(self, plan: Plan) -> tuple[float, ...]:
        """Of two plans that meet the targets, a search keeps the one that ranks lower."""
        return (plan.total,)

    def sites_to_keep(self, study: Study, earlier: Decisions) -> np.ndarray:
        """The mask of the sites that a plan of any model opens."""
        is_open = given_open(study, earlier)
        if is_open is None or not is_open.any():
            raise InputError(f"{earlier.source} opens no site, so there are none to keep.")
        return is_open

    def solve(self, study: Study, run: Run, earlier: Decisions | None) -> Plan:
        """Search, telling `run` of each better plan and bound, and return the best as `evaluate` priced it.

        `earlier` is a plan, of any model, to build on. Raises `NoPlanError` where there is none to return.
        """
        with run.compiling():  # Loading numba is no part of the search.
            search = self.room("search.solve")
        return search.solve(study, run, earlier)

    def compile(self) -> None:
        """Compile or load every kernel that a search may need, so that none has to wait for it."""
        if self.has_room("kernels"):
            self.room("search.warm_up").everything()

    def evaluate(self, study: Study, decisions: Decisions) -> Plan:
        """Price and check given decisions. Each missed target is a note, and clears `meets_targets`."""
        return self.room("given").evaluate(study, decisions)

    def best_assignments(self, study: Study, decisions: Decisions) -> Decisions | None:
        """The given stock, with the assignments that serve it best. None where the model always takes the nearest."""
        if not self.has_room("assignment"):
            return None
        return self.room("assignment").best_assignments(study, decisions)

    def present(self, study: Study, plan: Plan) -> Presentation:
        """The plan's own figures, tables, features and charts. It runs for each better plan, so it is quick."""
        return self.room("presentation").present(study, plan)

    def answered(self, plan: Plan) -> tuple[Collection[object], float]:
        """Which calls a plan answers, and a measure of how many, to set beside those of another of this model."""
        return set(plan.assignments["part"].dropna().unique()), float(plan.assignments["share"].sum())

    def run_figures(self, plan: Plan) -> Mapping[str, Figure]:
        """Its own columns of a sweep's table. One with an `outcome` is what the run sought, in place of a low cost."""
        return {}

    def swaps_plans_across(self, key: str) -> bool:
        """Whether, in a sweep of this setting, a cheaper plan that meets a run's rules answers that run too."""
        return self.ranks_by_cost

    def stocks_sites_alone(self, plan: Plan) -> bool:
        """Whether each site's levels follow from its own calls, so that an edit elsewhere leaves them as they are."""
        return False

    def carried_over(
        self,
        plan: Plan,
        edited: Decisions,
        pinned: Collection[str],
        price: Callable[[Decisions], Plan] | None,
    ) -> Decisions | None:
        """The sites and assignments of an edited `plan`, with any decisions that are the model's own added.

        `pinned` customers stay where they are. `price` is given where any site's calls have changed.
        """
        return None

    def with_levels(self, stock: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
        """Rows of site, part and level that replace some of a plan's `stock`, with any columns of the model's own."""
        return rows

    def sites_in_use(self, plan: Plan) -> list[str]:
        """The ids of the sites that a stress test may put out of action."""
        return plan.sites["id"].tolist()

    def plan_on_curve(self, study: Study, plan: Plan, place: int) -> tuple[Mapping[str, object], Plan]:
        """A point of the plan's curve of cost against service: the settings that promise it, and its plan."""
        return self.room("curve").taken(study, plan, place)

    def explain_level(self, study: Study, plan: Plan, part: str, site: str | None) -> Iterator[list[Figure]]:
        """What a unit fewer or more would do at a site, or with None in the warehouse. Each answer says more."""
        return self.room("explanation").explain(study, plan, part, site)

    def backdrop(self, study: Study) -> Sequence[Table]:
        """Features to draw with no plan, and beneath other models' plans. Empty where the settings allow none."""
        return ()

    def explore(self, study: Study, plan: Plan, run: Run) -> Sequence[Chart]:
        """Charts that need more solving. A run that is cut short gives those that it has."""
        return self.room("exploration").explore(study, plan, run) if self.has_room("exploration") else ()

    def write_formulation(self, study: Study, path: Path) -> None:
        """Write the model as an `.lp` or `.mps` file, by the path's extension."""
        raise InputError(f"The {self.name} model is not a linear program, so it has no {path.suffix} form.")
