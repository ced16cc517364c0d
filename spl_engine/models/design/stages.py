"""Which problems are searched, and in what order, for each way of setting the model."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spl_engine.models.design import feasibility
from spl_engine.models.design.findings import Findings
from spl_engine.models.design.first_plan import first_network, restocked, served_from
from spl_engine.models.design.instance import Instance
from spl_engine.models.design.problem import Network, Problem
from spl_engine.models.design.search.core import likely_sites
from spl_engine.models.design.search.driver import Search
from spl_engine.models.design.search.effort import SECOND
from spl_engine.models.design.single_source import assigning, program
from spl_engine.solving.run import Run

_COMPARISON_WORK = 1.5 * SECOND
_START_WORK = 4 * SECOND


class Stages:
    def __init__(self, instance: Instance, findings: Findings, run: Run) -> None:
        self._instance, self._problem, self._findings, self._run = instance, instance.problem, findings, run
        self._rules = instance.rules

    def run(self) -> None:
        findings, settings = self._findings, self._rules.settings
        start = findings.best
        if start is None:
            findings.stage = "Looking for a plan within the limits"
            start = feasibility.any_network(self._instance, self._search, self._run, findings.halt)
            if start is None:
                return
            findings.offer(self._single_sourced(start) if settings.single_source else start)
        findings.stage = "Choosing sites"
        if not self._rules.target.any():
            self._locate_only(start)
        elif settings.method == "sequential":
            findings.best = self._sequential(start, np.inf) or findings.best
        else:
            self._integrate(start)
        if findings.best is None and settings.single_source and not findings.halt[0]:
            raise feasibility.single_source_error(self._instance, start)

    def _search(
        self, problem: Problem, start: Network | None, found: Callable[[Search], None] = lambda _: None
    ) -> Search:
        return Search(problem, start, self._run.seed, self._findings.halt, self._run.threads, found)

    def _locate_only(self, start: Network) -> None:
        def found(search: Search) -> None:
            if search.best:
                self._findings.offer(served_from(self._instance, search.best.is_open, thrifty=False))
            self._findings.prove(search.bound)

        self._locate(start, np.inf, found)

    def _locate(
        self, start: Network, work: float, found: Callable[[Search], None] = lambda _: None
    ) -> Search:
        """Search the problem without its stock."""
        location = self._instance.location
        search = self._search(location.problem, location.network(start.is_open), found)
        search.run(0)
        if search.best and not search.proven and not self._findings.halt[0]:
            sites = likely_sites(location.problem, search.best, search.prices, self._run)
            search.offer(None if sites is None else location.network(sites))
            found(search)
        search.run(work)
        return search

    def _sequential(self, start: Network, work: float) -> Network | None:
        """The cheapest sites and transport, and then their stock. Only a stock limit bears on the first step."""
        search = self._locate(start, work)
        if search.best and (network := served_from(self._instance, search.best.is_open, thrifty=True)):
            return network
        free_stock = self._problem.with_free_stock()
        search = self._search(free_stock, free_stock.repriced(start))
        search.run(work)
        network = search.best and restocked(self._problem, search.best)
        return self._single_sourced(network) if network and self._rules.settings.single_source else network

    def _integrate(self, start: Network) -> None:
        findings, single_source = self._findings, self._rules.settings.single_source
        findings.stage = "Choosing sites and stock"
        if single_source:
            self._improve_single_sources()
        elif self._rules.pooled:
            self._start_from_site_service()

        def found(search: Search) -> None:
            # With single sourcing this problem is a relaxation, and only its bound holds.
            findings.offer(None if single_source else search.best)
            findings.prove(search.bound)

        search = self._search(self._problem, findings.best or start, found)
        search.run(0)
        if not findings.halt[0] and (sequential := self._sequential(start, _COMPARISON_WORK)):
            findings.offer(sequential)
            search.offer(sequential)
            findings.sequential = None if findings.halt[0] else sequential
        findings.stage = "Improving the plan"
        search.run(2 * _START_WORK if single_source else np.inf)
        if single_source and search.best:
            findings.offer(self._single_sourced(search.best))
            program.finish(self._instance, findings, self._run)

    def _start_from_site_service(self) -> None:
        """A plan in which each site meets the target also meets it over the network."""
        timely = [part.keeping(~part.late) for part in self._problem.parts]
        problem = replace(
            self._problem, parts=tuple(replace(part, allowed_misses=None) for part, _ in timely)
        )
        start = first_network(replace(self._instance, problem=problem), lambda: bool(self._findings.halt[0]))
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
            self._search(problem, start, found).run(_START_WORK)
        if self._findings.best:
            self._findings.offer(restocked(self._problem, self._findings.best))

    def _improve_single_sources(self) -> None:
        """Choose sites with all parts as one, then settle each customer's site at the true costs."""
        findings = self._findings
        search = self._search(assigning.as_one_part(self._instance), None)
        for work in (0, _START_WORK):
            before = search.best
            search.run(work)
            if search.best and search.best is not before:
                sites = assigning.main_sites(
                    search.problem, search.best, self._rules.study.demand.customer_count
                )
                findings.offer(assigning.annealed(self._instance, sites, self._run.seed, findings.halt))

    def _single_sourced(self, network: Network) -> Network | None:
        sites = assigning.main_sites(self._problem, network, self._rules.study.demand.customer_count)
        sequential = self._rules.settings.method == "sequential"
        return assigning.annealed(
            self._instance, sites, self._run.seed, self._findings.halt, free_stock=sequential
        )
