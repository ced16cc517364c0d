"""Which problems are searched, and in what order, for each way of setting the model."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spl_engine.models.design.diagnosis import single_source_error
from spl_engine.models.design.instance import Instance
from spl_engine.models.design.problem import Problem, Solution
from spl_engine.models.design.search import feasibility
from spl_engine.models.design.search.core import likely_sites
from spl_engine.models.design.search.findings import Findings
from spl_engine.models.design.search.parameters import COMPARISON_WORK, FEW_PAIRS, START_WORK
from spl_engine.models.design.search.rounds import Search
from spl_engine.models.design.search.single_source import assignment, program
from spl_engine.models.design.search.single_source.bundle import bundled
from spl_engine.models.design.search.start import first_solution, restocked, served_from
from spl_engine.solving.run import Run


class Stages:
    def __init__(self, instance: Instance, findings: Findings, run: Run) -> None:
        self._instance, self._problem, self._findings, self._run = instance, instance.problem, findings, run
        self._rules = instance.rules

    def run(self) -> None:
        findings, settings = self._findings, self._rules.settings
        start = findings.best
        if start is None:
            findings.stage = "Looking for a plan within the limits"
            start = feasibility.any_solution(self._instance, self._search, self._run, findings.halt)
            if start is None:
                return
            findings.offer(self._single_sourced(self._problem, start) if settings.single_source else start)
        findings.stage = "Choosing sites"
        if not self._rules.target.any():
            self._locate_only(start)
        elif settings.method == "sequential":
            findings.best = self._sequential(start, np.inf) or findings.best
        else:
            findings.stage = "Choosing sites and stock"
            (self._integrate_single_sources if settings.single_source else self._integrate)(start)
        if findings.best is None and settings.single_source and not findings.halt[0]:
            raise single_source_error(self._instance, start)

    def _search(
        self, problem: Problem, start: Solution | None, found: Callable[[Search], None] = lambda _: None
    ) -> Search:
        return Search(problem, start, self._run.seed, self._findings.halt, self._run.threads, found)

    def _locate_only(self, start: Solution) -> None:
        def found(search: Search) -> None:
            if search.best:
                self._findings.offer(served_from(self._instance, search.best.is_open, thrifty=False))
            self._findings.prove(search.bound)

        self._locate(start, np.inf, found)

    def _locate(
        self, start: Solution, work: float, found: Callable[[Search], None] = lambda _: None
    ) -> Search:
        """Search the problem without its stock."""
        location = self._instance.location
        search = self._search(location.problem, location.solution(start.is_open), found)
        search.run(0)
        if search.best and not search.proven and not self._findings.halt[0]:
            sites = likely_sites(location.problem, search.best, search.prices, self._run)
            search.offer(None if sites is None else location.solution(sites))
            found(search)
        search.run(work)
        return search

    def _sequential(self, start: Solution, work: float) -> Solution | None:
        """The cheapest sites and transport, and then their stock. Only a stock limit bears on the first step."""
        search = self._locate(start, work)
        if search.best and (solution := served_from(self._instance, search.best.is_open, thrifty=True)):
            return solution
        free_stock = self._problem.with_free_stock()
        search = self._search(free_stock, free_stock.repriced(start))
        search.run(work)
        solution = search.best and restocked(self._problem, search.best)
        if solution and self._rules.settings.single_source:
            return self._single_sourced(self._problem, solution)
        return solution

    def _integrate(self, start: Solution) -> None:
        findings = self._findings
        if self._rules.pooled:
            self._start_from_site_service()

        def found(search: Search) -> None:
            findings.offer(search.best)
            findings.prove(search.bound)

        search = self._search(self._problem, findings.best, found)
        search.run(0)
        search.offer(self._compare(start))
        search.run()

    def _compare(self, start: Solution) -> Solution | None:
        """Find what the sequential method would cost."""
        findings = self._findings
        sequential = None if findings.halt[0] else self._sequential(start, COMPARISON_WORK)
        findings.offer(sequential)
        findings.sequential = None if findings.halt[0] else sequential
        findings.stage = "Improving the plan"
        return sequential

    def _start_from_site_service(self) -> None:
        """A plan in which each site meets the target also meets it over the network."""
        timely = [part.keeping(~part.late) for part in self._problem.parts]
        problem = replace(
            self._problem, parts=tuple(replace(part, allowed_misses=None) for part, _ in timely)
        )
        start = first_solution(replace(self._instance, problem=problem), lambda: bool(self._findings.halt[0]))
        shown = None

        def found(search: Search) -> None:
            nonlocal shown
            if search.best and search.best is not shown:
                shown = search.best
                supplies = zip(shown.supplies, timely, strict=True)
                mapped = tuple(
                    replace(supply, pairs=origin[supply.pairs]) for supply, (_, origin) in supplies
                )
                self._findings.offer(replace(shown, supplies=mapped))

        if start:
            self._search(problem, start, found).run(START_WORK)
        if self._findings.best:
            self._findings.offer(restocked(self._problem, self._findings.best))

    def _integrate_single_sources(self, start: Solution) -> None:
        """Choose sites on easier problems, and settle each customer's site among them at the true costs."""
        findings, bundle = self._findings, bundled(self._instance)
        search = self._search(bundle.problem, None)
        self._guide(search, 0, bundle.relaxes)
        self._compare(start)
        if self._problem.pair_count <= FEW_PAIRS:
            program.finish(self._instance, findings, self._run)
        self._guide(search, START_WORK, bundle.relaxes)
        if findings.settled:
            return
        if not bundle.relaxes:
            search = self._search(self._problem, findings.best or start)
        for work in (0, 3 * START_WORK):
            self._guide(search, work, relaxes=True)
        if self._problem.pair_count > FEW_PAIRS:
            program.finish(self._instance, findings, self._run)
        for length in (2, 4):
            if findings.best and not findings.settled:
                findings.offer(self._single_sourced(self._problem, findings.best, length))

    def _guide(self, search: Search, work: float, relaxes: bool) -> None:
        """Take a search further, and give each customer one of its best solution's sites."""
        findings, before = self._findings, search.best
        if findings.settled:
            return
        search.run(work)
        if relaxes:
            findings.prove(search.bound)
        if search.best and search.best is not before:
            findings.offer(self._single_sourced(search.problem, search.best))

    def _single_sourced(self, problem: Problem, solution: Solution, length: int = 1) -> Solution | None:
        sites = assignment.main_sites(problem, solution, self._rules.study.demand.customer_count)
        return assignment.annealed(
            self._instance, sites, self._run.seed + length, self._findings.halt,
            length=length, free_stock=self._rules.settings.method == "sequential",
        )  # fmt: skip
