"""Runs the search in a thread of its own, so that Stop and the time limit hold whatever it is doing."""

from concurrent.futures import wait
from contextlib import suppress
from dataclasses import replace

from spl_engine.errors import InputError, NoPlanError, StoppedError
from spl_engine.geo.travel import TooLargeError
from spl_engine.location.sample import sampled_answer
from spl_engine.models.design import diagnosis, given
from spl_engine.models.design.instance import Instance, build
from spl_engine.models.design.problem import Solution
from spl_engine.models.design.rules import Rules
from spl_engine.models.design.search.findings import Findings
from spl_engine.models.design.search.sampled_start import offer_sampled_plans
from spl_engine.models.design.search.start import first_solution, served_from
from spl_engine.models.site_counts import check_site_counts
from spl_engine.numerics.tolerances import SOLVER_ROUNDING, TINY
from spl_engine.solving.compiling import compile_for
from spl_engine.solving.deadline import in_background, until_the_end_of, wait_for
from spl_engine.solving.plan import Decisions, Plan
from spl_engine.solving.run import Run
from spl_engine.study.study import Study
from spl_engine.views.text import percent, written

_GRACE_SECONDS = 0.05


def solve(study: Study, run: Run, earlier: Decisions | None) -> Plan:
    rules = Rules(study)
    check_site_counts(rules.study, "design")
    rules.check_reach()
    sites = offer_sampled_plans(rules, run)
    try:
        with until_the_end_of(run):
            instance = build(rules)
            diagnosis.check_late_share(instance)
            first = None if sites is None else served_from(instance, sites, thrifty=False)
    except (StoppedError, TooLargeError) as error:
        return sampled_answer(run, error)
    if not instance.problem.parts:
        solution = instance.problem.solution([])
        assert solution is not None
        run.bound(solution.cost)
        return instance.plan(solution)
    findings = Findings(instance, first or first_solution(instance, run.should_stop))
    reporter = _Reporter(instance, findings, run)
    reporter.report()
    if earlier is not None and rules.settings.method == "integrated":
        with suppress(InputError):  # Another model's plan may make no sense here.
            run.offer(given.evaluate(study, earlier))
    if not run.should_stop():
        compile_for(run, lambda: _compile(rules))
    if not run.should_stop():
        from spl_engine.models.design.search.stages import Stages

        search, _ = in_background("design search", Stages(instance, findings, run).run)
        try:
            if wait_for([search], run.should_stop, reporter.report_if_due):
                search.result()
        finally:
            findings.halt[0] = True
        wait([search], _GRACE_SECONDS)
        reporter.report()
    return reporter.conclude()


def _compile(rules: Rules) -> None:
    from spl_engine.models.design.search import warm_up

    warm_up.search(rules.pooled, rules.settings.single_source)


class _Reporter:
    """Has the evaluator price what the search finds, and tells the run."""

    def __init__(self, instance: Instance, findings: Findings, run: Run) -> None:
        self._instance, self._findings, self._run = instance, findings, run
        self._solution: Solution | None = None
        self._plan: Plan | None = None
        self._stage = findings.stage

    def report_if_due(self) -> None:
        if self._run.turn_to_report():
            self.report()

    def report(self) -> None:
        findings, run = self._findings, self._run
        bound, solution = findings.bound, findings.best
        if findings.stage != self._stage:
            self._stage = findings.stage
            run.stage(self._stage)
        if solution is not None and solution is not self._solution:
            with run.pricing():
                self._solution, self._plan = solution, self._instance.plan(solution)
                run.offer(self._plan)
        if bound is not None and run.best is not None:
            run.bound(bound)

    def conclude(self) -> Plan:
        rules, run, sequential = self._instance.rules, self._run, self._findings.sequential
        # The sequential method's answer is its last plan, even where an earlier guess cost less.
        plan = self._plan if rules.settings.method == "sequential" and self._plan else run.best
        if plan is None or not plan.meets_targets:
            ended = {
                "cancelled": "before the search was stopped",
                "time_limit": "in time. Allow more time, or loosen a limit",
            }
            raise NoPlanError(
                f"No plan that meets the targets was found {ended.get(run.stopped, 'within these limits')}."
            )
        if not self._instance.complete:
            note = "Late calls were planned only from each customer's nearer sites, so the plan has no lower bound."
            plan = replace(plan, notes=(*plan.notes, note))
        if sequential is None:
            return plan
        saving = max(sequential.cost - plan.total, 0.0)
        figures = {"total": sequential.cost, "sites": int(sequential.is_open.sum()), "saving": saving}
        money = [
            written(amount, "money", rules.study.settings.currency) for amount in (sequential.cost, saving)
        ]
        note = (
            f"Choosing sites first and stock afterwards would cost {money[0]} a year. Planning them together "
            f"saves {money[1]} ({percent(saving / max(sequential.cost, TINY))})."
        )
        if saving <= SOLVER_ROUNDING * plan.total:
            note = "Choosing sites first and stock afterwards would cost the same."
        return replace(plan, details={**plan.details, "sequential": figures}, notes=(note, *plan.notes))
