"""One part's search: a first stock, better ones, and a bound, each checked by the evaluation in force."""

from collections.abc import Callable

import numpy as np

from spl_engine.errors import NoPlanError
from spl_engine.models.sharing.chain import MAX_STATES, state_count
from spl_engine.models.sharing.diagnosis import stock_limit_error
from spl_engine.models.sharing.outcome import Assessment, Outcome, assess, outcome_of
from spl_engine.models.sharing.problem import Part, Problem, meets
from spl_engine.models.sharing.search.bound import relaxed_bound
from spl_engine.models.sharing.search.exact import Enumeration, Floors
from spl_engine.models.sharing.search.improve import LocalSearch
from spl_engine.models.sharing.search.parameters import DEPTH, HOLDING_FACTOR, MISSES_SEEN, REPAIRS, ROUNDS
from spl_engine.models.sharing.search.start import rising_stocks, unchecked_outcome
from spl_engine.models.sharing.search.unshared import LevelTable, Unshared
from spl_engine.models.sharing.settings import Evaluation
from spl_engine.numerics.tolerances import SOLVER_ROUNDING, SUM_ROUNDING, TRIFLE
from spl_engine.solving.run import Run

Stop = Callable[[], bool]


class PartSearch:
    """`outcome` is the best so far, and meets the targets. The part's large arrays live only during a step."""

    outcome: Outcome
    unshared: Unshared

    def __init__(self, problem: Problem, row: int, run: Run, on_better: Callable[[], None]) -> None:
        self.problem, self.row, self._run, self._on_better = problem, row, run, on_better
        self._random = np.random.default_rng([run.seed, row])
        self._evaluation: Evaluation = "approximate" if problem.rules.evaluation == "approximate" else "auto"
        self.bound, self._aims = 0.0, problem.targets

    @property
    def proven(self) -> bool:
        return self.bound >= self.outcome.total * (1 - SOLVER_ROUNDING)

    @property
    def doubt(self) -> float:
        """The most that a better stock could save."""
        return self.outcome.total - self.bound

    @property
    def checked(self) -> bool:
        return self.outcome.method != "unchecked"

    @property
    def acceptable(self) -> bool:
        """Whether its figures are of the kind that was asked for."""
        return self.problem.rules.evaluation != "exact" or self.outcome.method == "exact"

    def guess(self) -> bool:
        """Take a generous stock with estimated figures, where there is one, until `start` has checked any."""
        if (outcome := unchecked_outcome(self.problem.part(self.row, DEPTH))) is not None:
            self.outcome = outcome
        return outcome is not None

    def start(self, given: np.ndarray | None, stop: Stop) -> None:
        """Begin with what the sites would hold alone, and add to it until the targets are met."""
        part, targets = self.problem.part(self.row), self.problem.targets
        self.unshared = alone = LevelTable(part).quick()
        for levels in rising_stocks(part, LevelTable(part).most if alone.levels is None else alone.levels):
            assessment = assess(part, levels, self._evaluation, stop)
            if meets(assessment.sure_shares, targets):
                break
        if not meets(assessment.shares, targets):
            raise stock_limit_error(part, assessment)
        self.outcome, self.bound = outcome_of(part, assessment), Floors(part).least
        self._on_better()
        if given is not None and given.any():
            self._check(part, np.minimum(given, part.most_stock), stop)

    def trim(self) -> None:
        """A quick search, with aims high enough that its first answer seldom fails the check."""
        part = self.problem.part(self.row)
        if self._evaluation == "auto":
            self._aims = _aims_for(part, MISSES_SEEN)
        search = LocalSearch(part, self.outcome.levels, self._random, self._run.should_stop)
        search.settle_on(self._aims)
        self._confirm(search, set())

    def improve(self, budget: float, stop: Stop) -> None:
        """Search by the approximation, with a check after each round."""
        part, seen = self.problem.part(self.row), set[bytes]()
        search = LocalSearch(part, self.outcome.levels, self._random, self._run.should_stop)
        for _ in range(2 * ROUNDS):
            search.improve(self._aims, budget / ROUNDS, stop)
            is_new = self._confirm(search, seen)
            if not search.found or (search.exhausted and not is_new) or search.work > budget or stop():
                break
        if self._evaluation == "auto" and not stop():
            search = LocalSearch(
                part, self.outcome.levels, self._random, self._run.should_stop, HOLDING_FACTOR
            )
            search.improve(self._aims, budget / ROUNDS / 2, stop)
            self._confirm(search, seen)

    def _confirm(self, search: LocalSearch, seen: set[bytes]) -> bool:
        """Check the search's best, move the aims by the error found, and repair it where it falls short.

        Returns whether there was anything new to check.
        """
        count = len(seen)
        for _ in range(REPAIRS):
            if not search.found or search.best.tobytes() in seen or self._run.stop.is_set():
                break
            seen.add(search.best.tobytes())
            assessment = self._check(search.part, search.best, self._run.should_stop)
            if assessment is None:
                break
            self._aims = _corrected(search.part, search.best_figures[1:], assessment.sure_shares)
            if meets(assessment.sure_shares, self.problem.targets) or self._run.should_stop():
                break
            search.settle_on(self._aims)
        return len(seen) > count

    def solve_unshared(self, gap: float, seconds: float) -> None:
        part = self.problem.part(self.row)
        self.unshared = LevelTable(part).best(self._run, gap, seconds)
        if not self.problem.sourcing.shares and self.unshared.levels is not None:
            self._check(part, self.unshared.levels, lambda: False)
            self.bound = max(self.bound, self.unshared.bound)

    def relax(self, budget: float, stop: Stop) -> None:
        part, best = self.problem.part(self.row), self.outcome
        bound = relaxed_bound(part, best.levels, best.total, best.method == "formula", budget, stop)
        self.bound = max(self.bound, bound)

    def enumerate(self, budget: float, stop: Stop) -> None:
        if self.outcome.method == "simulation":
            return
        part, best = self.problem.part(self.row), self.outcome
        enumeration = Enumeration(part, best.levels, best.total, best.method == "exact", stop)
        if enumeration.within_reach():
            enumeration.run(budget, lambda levels: self._keep(part, assess(part, levels, self._evaluation)))
            self.bound = max(self.bound, enumeration.bound)

    def _check(self, part: Part, levels: np.ndarray, stop: Stop) -> Assessment | None:
        try:
            assessment = assess(part, levels, self._evaluation, stop)
        except NoPlanError:
            return None
        self._keep(part, assessment)
        return assessment

    def _keep(self, part: Part, assessment: Assessment) -> None:
        if not meets(assessment.sure_shares, self.problem.targets):
            return
        better = assessment.cost < self.outcome.total * (1 - SUM_ROUNDING)
        if self.problem.rules.evaluation == "exact":
            fits = state_count(part, assessment.levels) <= MAX_STATES
            better = better if fits == self.acceptable else fits
        if better and (outcome := outcome_of(part, assessment)).meets_targets:
            self.outcome = outcome
            self._on_better()


def _aims_for(part: Part, misses_seen: float | np.ndarray) -> np.ndarray:
    reachable, targets = part.reachable, part.problem.targets
    return np.where(targets > 0, reachable - (reachable - targets) * misses_seen, 0)


def _corrected(part: Part, approximated: np.ndarray, checked: np.ndarray) -> np.ndarray:
    """Aims for the approximation, where it goes on undercounting misses in the same proportion."""
    reachable, targets = part.reachable, part.problem.targets
    ratio = (np.maximum(reachable - approximated, 0) + TRIFLE) / (np.maximum(reachable - checked, 0) + TRIFLE)
    # What is measured far from a target says little of the error at the target.
    far = reachable - checked < 0.5 * (reachable - targets)
    return _aims_for(part, np.where(far, np.maximum(ratio, MISSES_SEEN), ratio))
