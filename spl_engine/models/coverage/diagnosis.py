"""Why no plan exists."""

from spl_engine.errors import NoPlanError, counted, listed
from spl_engine.models.coverage.problem import Problem, candidates, nearest_in_reach
from spl_engine.solving.frames import rows_of
from spl_engine.solving.plan import Plan
from spl_engine.solving.run import Run
from spl_engine.study.study import Study


def check_candidates(study: Study) -> None:
    if len(study.demand) and not study.available.any():
        raise NoPlanError("Every site is marked closed, so nobody can be served. Make one a candidate.")


def check_kept_sites(problem: Problem) -> None:
    """An earlier plan's sites are no cover where they miss a customer that a candidate reaches."""
    study = problem.study
    if study.on_offer is None:
        return
    for index, tier in reversed(list(enumerate(problem.tiers))):
        missed = ~problem.reachable(index) & (study.demand.by_customer > 0)
        if (missed := missed & (nearest_in_reach(study, tier, candidates(study)) >= 0)).any():
            raise NoPlanError(
                f"The {counted(int(study.available.sum()), 'site that is', 'sites that are')} kept leave "
                f"{counted(int(missed.sum()), 'customer')} beyond {tier.label}, though other candidates reach "
                f"them: {listed(study.labels('customers')[missed].tolist(), most=20)}. Solve without keeping the "
                "sites, or loosen that tier (coverage.tiers). To see what these sites do cover, evaluate the plan.",
                customers=study.customers["id"][missed],
            )


def over_the_limits(study: Study, plan: Plan, run: Run) -> NoPlanError:
    if run.should_stop():
        return NoPlanError("No cover within the sites' stock limits was found before the search ended.")
    full = (
        plan.stock["level"].to_numpy() >= study.max_stock(None)[rows_of(study, "sites", plan.stock["site"])]
    )
    return NoPlanError(
        f"No cover was found within the sites' stock limits (their max_stock), even with more sites. {plan.notes[0]} "
        "Raise those limits, or lower the fill rate (coverage.fill_rate). The design model may find a plan, "
        "since it can send a call past the nearest site.",
        sites=plan.stock["site"][full].unique(),
    )
