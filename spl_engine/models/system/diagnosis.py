"""Why no plan exists, and the least change after which one would."""

import math
from collections.abc import Callable

import numpy as np

from spl_engine.errors import Mend, NoPlanError, counted, listed
from spl_engine.geo.travel import in_time
from spl_engine.location.set_cover import Fewest
from spl_engine.models.site_counts import allow_sites, check_site_counts
from spl_engine.models.system.evaluator import Outcome
from spl_engine.models.system.rules import Rules
from spl_engine.study.study import Study
from spl_engine.views.text import percent, written


def check_rules(rules: Rules) -> None:
    """All that shows without a search."""
    rules.central, rules.unit_value  # noqa: B018  (they refuse an unknown warehouse, and a budget with no values)
    check_site_counts(rules.study, "system")
    rules.reach()
    _check_backstop(rules)
    settings, study = rules.settings, rules.study
    if settings.budget is not None and settings.stock_every_part:
        least = float(rules.unit_value[study.demand.by_part > 0].sum())
        if least > settings.budget:
            raise NoPlanError(
                f"One unit of every part is worth {_money(study, least)}, and the budget is "
                f"{_money(study, settings.budget)}. Raise system.budget, or set system.stock_every_part = false.",
                mends=[Mend("Let some parts go unstocked", {"system.stock_every_part": False}), _NO_BUDGET],
            )


_NO_BUDGET = Mend("Plan without a budget", {"system.budget": None})


def _check_backstop(rules: Rules) -> None:
    """Where it is shorter than a central delivery, only a depot's trips can meet it."""
    settings, study = rules.settings, rules.study
    if (
        settings.backstop_hours >= settings.direct_hours
        or not settings.backstop_share
        or not len(study.demand)
    ):
        return
    rate, windows = (
        study.demand.rate * (rules.planned.rows if rules.planned else 1),
        study.window_hours(rules.default_window),
    )
    quick = np.zeros(len(rate), dtype=bool)
    if study.available.any():
        hours = study.travel.nearest(study.available).hours[study.demand.customer]
        quick = (windows < settings.direct_hours) & in_time(
            hours, np.minimum(windows, settings.backstop_hours)
        )
    if rate.any() and (most := rate[quick].sum() / rate.sum()) <= settings.backstop_share:
        raise NoPlanError(
            f"At most {percent(most)} of the calls can arrive within the backstop of {settings.backstop_hours:g} h, "
            f"since a central delivery takes {settings.direct_hours:g} h. The target is "
            f"{percent(settings.backstop_share)}. Set system.backstop_hours = {settings.direct_hours:g} or more, or "
            "system.backstop_share = 0.",
            customers=study.customers["id"].iloc[np.unique(study.demand.customer[~quick & (rate > 0)])],
            mends=[
                Mend(f"Use {settings.direct_hours:g} h", {"system.backstop_hours": settings.direct_hours}),
                Mend("Plan without a backstop", {"system.backstop_share": 0}),
            ],
        )


def too_few_sites(rules: Rules, cover: Fewest, unreached: np.ndarray) -> NoPlanError:
    """`unreached` are the rows of the customers whom a good choice of as many depots as allowed leaves out."""
    study, count, most = rules.study, cover.counts[0], counted(rules.settings.max_sites or 0, "depot")
    verdict = (
        f"{most} can't reach"
        if cover.least[0] > (rules.settings.max_sites or 0)
        else f"No {most} were found that reach"
    )
    return NoPlanError(
        f"{verdict} every customer who needs one within its window, and {count} can. The best choice found leaves out "
        f"{counted(len(unreached), 'customer')}: {listed(study.labels('customers')[unreached].tolist())}. "
        f"Allow {count} (system.max_sites = {count}), or widen the window.",
        customers=study.customers["id"].iloc[unreached],
        mends=[allow_sites("system", count)],
    )


def beyond_the_limits(
    rules: Rules, failed: Outcome | None, quick_plan: Callable[[Study], Outcome | None], *, has_pins: bool
) -> NoPlanError:
    """The search has found nothing. `quick_plan` shows whether lifting a limit would help."""
    study, budget = rules.study, rules.settings.budget
    nearest = f" The nearest plan found has this fault. {failed.verdict.faults[0]}" if failed else ""
    if budget is not None and (free := quick_plan(study.with_settings({"system.budget": None}))):
        needed = _rounded_up(free.verdict.stock_value)
        floors = ", and keeps every part's floor" * bool(rules.floor.any())
        return NoPlanError(
            f"The budget of {_money(study, budget)} is too small: no stock was found within it that leaves every "
            f"target above 0%{floors}. About {_money(study, needed)} meets the targets as set. Raise system.budget.",
            mends=[Mend(f"Allow {_money(study, needed)}", {"system.budget": needed}), _NO_BUDGET],
        )
    roomy = study.with_settings({"sites.max_units": None})
    roomy = roomy.with_tables(sites=roomy.tables.sites.assign(max_units=np.nan))
    if np.isfinite(rules.max_units).any() and (free := quick_plan(roomy)):
        sites, units = free.depots.sites, free.levels[:, :-1].sum(axis=0)
        full = np.flatnonzero(units > rules.max_units[sites])
        needs = [
            f"{study.labels('sites')[sites[at]]} ({units[at]:,} units, with room for {rules.max_units[sites[at]]:,.0f})"
            for at in full
        ]
        room = int(_rounded_up(units.max(initial=0)))
        return NoPlanError(
            f"No plan was found that meets the targets within the depots' room. One that does needs more at "
            f"{listed(needs)}. Raise max_units, as with sites.max_units = {room}, or promise less.",
            sites=study.sites["id"].iloc[sites[full]],
            mends=[Mend(f"Allow {counted(room, 'unit')} in each depot", {"sites.max_units": room})],
        )
    limited = np.flatnonzero(np.isfinite(rules.max_level) & study.available)
    cause, advice, mends = "", "Promise less, or allow longer.", []
    if has_pins:
        cause, advice = " and keeps what you pinned", "Unpin it, or promise less."
    elif len(limited):
        limits = [name for name in ("max_stock", "max_units") if study.sites[name].notna().any()]
        cause, advice = f" within the depots' limits ({listed(limits)})", "Raise a limit, or promise less."
    if failed and failed.verdict.keeps_floors_and_limits and not failed.verdict.is_void:
        mends = [Mend("Promise what that plan gives", rules.promises(1.02 * failed.verdict.achieved_factor))]
    return NoPlanError(
        f"No plan was found that meets the targets{cause}.{nearest} {advice}",
        sites=study.sites["id"].iloc[limited],
        mends=mends,
    )


def _money(study: Study, amount: float) -> str:
    return written(amount, "money", study.settings.currency)


def _rounded_up(amount: float) -> float:
    """To two figures, or to a whole number."""
    step = 10 ** max(math.floor(math.log10(max(amount, 1))) - 1, 0)
    return float(math.ceil(amount / step) * step)
