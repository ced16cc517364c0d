"""A given plan's sites and stock, priced. One that gives no stock gets what a quick search finds."""

from spl_engine.models.system.evaluator import judged, plan_of
from spl_engine.models.system.holdings import given_stock
from spl_engine.models.system.problem import Depots, Problem
from spl_engine.models.system.restocking import restocked
from spl_engine.models.system.rules import Rules
from spl_engine.solving.plan import Decisions, Plan
from spl_engine.study.study import Study


def evaluate(study: Study, decisions: Decisions) -> Plan:
    rules = Rules(study)
    given, problem = given_stock(rules, decisions), Problem(rules)
    depots = Depots.of(problem, given.sites)
    if not given.has_stock:
        return restocked(problem, depots)
    return plan_of(judged(problem, depots, given.levels), given.notes)
