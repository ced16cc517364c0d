"""A given plan's sites and stock, read as this model needs them, and priced."""



from spl_engine.models.system.evaluator import judged, plan_of
from spl_engine.models.system.holdings import given_stock
from spl_engine.models.system.problem import Depots, Problem
from spl_engine.models.system.rules import Rules
from spl_engine.solving.plan import Decisions, Plan
from spl_engine.study.study import Study


def evaluate(study: Study, decisions: Decisions) -> Plan:
    rules = Rules(study)
    given, problem = given_stock(rules, decisions), Problem(rules)
    depots = Depots.of(problem, given.sites)
    return plan_of(judged(problem, depots, given.levels), given.notes)
