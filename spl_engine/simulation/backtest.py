"""A backtest: the study's own later calls, replayed against a plan and against today's stock."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from spl_engine.errors import InputError, NoPlanError, counted, listed
from spl_engine.models.base import Model
from spl_engine.models.in_force import InForce, in_force
from spl_engine.models.plan_views import study_as_stated
from spl_engine.numerics.tolerances import TRIFLE
from spl_engine.simulation import own_settings
from spl_engine.simulation.findings import Findings, blanked
from spl_engine.simulation.judging import Judge
from spl_engine.simulation.recording import Playback, Recorded
from spl_engine.simulation.result import MISSED, Simulation
from spl_engine.simulation.scenario import Scenario, WhatIf
from spl_engine.simulation.setup import Setup
from spl_engine.simulation.wording import notes_on_a_backtest
from spl_engine.solving.frames import given_open, ids_of, rows_of
from spl_engine.solving.plan import Decisions, Plan, decisions_of
from spl_engine.solving.run import Run
from spl_engine.study.history.log import Log, date_of, day_of, log_of
from spl_engine.study.study import Study
from spl_engine.study.tables import Memo
from spl_engine.watching import checkpoint

_PLANNED_ON = 2 / 3  # Of a history, where nobody says how much.
_DAYS_IN_A_MONTH = 31
_TELLING = 30  # Calls. With fewer, a customer's or a part's own figure is mostly luck.


def history_of(study: Study) -> Log:
    if (log := log_of(study.tables, study.parts["id"])) is None:
        raise InputError(
            "The study has no history to replay. Add a history layer, with the date and the part of each call."
        )
    return log


def usual_split(log: Log) -> str:
    """The date from which a backtest replays: the first of a month, where the history has enough of them."""
    day = np.datetime64(int(log.start + _PLANNED_ON * (log.end - log.start) + 1), "D")
    return str(
        day.astype("datetime64[M]").astype(day.dtype) if log.end - log.start > 6 * _DAYS_IN_A_MONTH else day
    )


def backtest(
    study: Study,
    given: Decisions,
    model: Model,
    changes: Mapping[str, object],
    what_if: WhatIf,
    run: Run,
    since: str | None,
) -> Simulation:
    """Under the plan's own settings. Without `since`, the replay starts where the plan's estimates end."""
    planned = study_as_stated(study, given).with_settings(changes)
    log, rules = history_of(planned), in_force(planned, model, given)
    start = start_of(log, since or planned.settings.history_until)
    checkpoint("Pricing the plan")
    plan = rules.evaluate(given)
    decisions = (
        given if given.stock is not None and model.holds_centrally else decisions_of(plan, given.source)
    )
    recorded = Recorded.of(log, start, planned.calls, run.seed)
    replayed = _on_recorded_calls(rules, recorded)
    promised = given.stated.get("service") or plan.service
    found = _found(
        Scenario(replayed, _for_these_calls(rules, replayed, decisions), what_if), recorded, promised, run
    )
    today, remarks = _today(replayed, recorded, what_if, run)
    history = {
        "since": date_of(np.ceil(start)),
        "until": log.last_date,
        "seen_by_the_plan": not given.is_table and has_seen(rules.study, start),
        "units": int(recorded.counted["units"].sum()),
        "currency": planned.settings.currency,
        "plan": _holdings(plan),
        "today": today,
    }
    differing = own_settings.differences(rules, study.with_settings(changes), given)
    differing = [each for each in differing if each["key"] != "history_until"]
    fields = found.fields()
    fields["rows"] = [
        row for row in fields["rows"] if row["calls"] >= _TELLING or row.get("verdict") == MISSED
    ]
    if today is not None:
        fields |= {
            key: [_beside_today(row, today[key]) for row in fields[key]] for key in ("overall", "classes")
        }
    notes = [
        *_cautions(rules, history, log, start),
        *own_settings.in_words(differing),
        *notes_on_a_backtest(found, what_if.in_words(planned)),
        *remarks,
        *_assumptions(rules, recorded, log, found.calls),
    ]
    return Simulation(
        model=model.name,
        **fields,
        seconds=round(run.seconds, 3),
        stopped="finished",
        seed=run.seed,
        what_if=asdict(what_if),
        plan_settings=differing,
        notes=notes,
        history=history,
    )


def start_of(log: Log, since: str | None) -> float:
    """A period is replayed whole, or not at all."""
    if since is None:
        return log.start
    day, days = log.calls["day"].to_numpy(), log.calls["days"].to_numpy()
    start = max(day_of(since), log.start)
    start = max(start, (day + days)[day < start].max(initial=start))
    if not (day >= start).any():
        raise InputError(
            f"{log.label} has no call from {since} on, so there is nothing to replay. It runs from {log.first_date} "
            f"to {log.last_date}. Choose an earlier date."
        )
    return float(start)


def has_seen(study: Study, start: float) -> bool:
    """Whether its rates were estimated from any call of that day or later."""
    estimate = study.calls.estimate
    return estimate is not None and bool(estimate.log.calls["day"].max() >= start)


def _on_recorded_calls(rules: InForce, recorded: Recorded) -> InForce:
    """With the demand that really came, so that each model lays out just the shelves that were called on.

    Its scale says how that compares with the planned demand, for which a plant's line was built.
    """
    study, calls = rules.study, recorded.calls
    weight = np.where(calls["time"] >= 0, 1 if study.whole_calls else calls["units"], TRIFLE) / recorded.years
    rows = calls.assign(rate=weight).groupby(["customer", "part"], as_index=False)["rate"].sum()
    covered, settings = rules.model.parts_planned(study), study.settings
    calls_came, expected = rows["rate"][covered[rows["part"]]].sum(), study.demand.by_part[covered].sum()
    scale = float(calls_came / expected * settings.scale.demand) if calls_came * expected > TRIFLE else 1.0
    rows = rows.assign(
        **{key: ids_of(study, f"{key}s", rows[key].to_numpy()) for key in ("customer", "part")},
        rate=rows["rate"] / scale,
    )
    if (written := study.tables.demand) is not None:
        own = written.groupby(["customer", "part"], as_index=False)[
            ["emergency_hours", "emergency_cost"]
        ].first()
        rows = rows.merge(own, how="left")
    parts = study.parts if study.tables.parts is None else study.tables.parts
    # Its own memo, or the open study's slow steps would be pushed out.
    tables = study.tables.changed(demand=rows, parts=parts, periods={}, memo=Memo())
    settings = settings.changed({"scale.demand": scale, "demand_years": 1.0})
    came = replace(study, tables=tables, settings=settings)
    vars(came)["travel"] = study.travel  # Routing over roads is slow, and the trips are the same.
    return replace(rules, study=came)


def _for_these_calls(planned: InForce, replayed: InForce, decisions: Decisions) -> Decisions:
    """A call that the plan didn't foresee goes where its customer's others go, or else to the nearest open site."""
    study, given, came = planned.study, decisions.assignments, replayed.study.demand
    if given is None or "part" not in given or given["part"].isna().any() or given.empty:
        return decisions
    customer, part = (rows_of(study, f"{key}s", given[key], decisions.source) for key in ("customer", "part"))
    kept = given[came.row_of(customer, part) >= 0]
    is_new = (study.demand.factors.at(came.customer, came.part) == 0) & planned.model.parts_planned(study)[
        came.part
    ]
    new = pd.DataFrame(
        {key: ids_of(study, f"{key}s", getattr(came, key)[is_new]) for key in ("customer", "part")}
    )
    first_part = given[given["part"] == given.groupby("customer")["part"].transform("first")]
    new = new.merge(first_part.drop(columns="part"), how="left")
    is_open = given_open(study, decisions)
    assert is_open is not None
    nearest = study.travel.nearest(is_open).site[rows_of(study, "customers", new["customer"])]
    new = new.fillna({"site": pd.Series(ids_of(study, "sites", np.maximum(nearest, 0))), "share": 1.0})
    return replace(decisions, assignments=pd.concat([kept, new[nearest >= 0]], ignore_index=True))


def _found(scenario: Scenario, recorded: Recorded, promised: Mapping[str, Any], run: Run) -> Findings:
    checkpoint("Setting up the replay")
    setup: Setup = scenario.rules.model.room("replay").setup(scenario)
    promised, setup = _aligned(promised, setup.service), replace(setup, service=blanked(setup.service))
    if setup.trial is None:
        return Findings(setup, promised)
    lines = setup.trial.sheet.lines()
    judge = Judge(lines, setup.trial.sheet.terms())
    return Findings(
        setup, promised, lines, Playback(setup.trial, judge, recorded, scenario.study.demand, run.seed)
    )


def _aligned(stated: Any, shape: Any) -> Any:
    """The plan's figures in the shape of the replay's, which lists only those who called."""
    if isinstance(shape, Mapping):
        return {
            key: _aligned(stated.get(key) if isinstance(stated, Mapping) else None, its)
            for key, its in shape.items()
        }
    if isinstance(shape, list | tuple):
        stated = stated if isinstance(stated, list | tuple) else ()
        by_key = {each.get("id") if isinstance(each, Mapping) else at: each for at, each in enumerate(stated)}
        return [
            _aligned(by_key.get(its["id"] if isinstance(its, Mapping) else at), its)
            for at, its in enumerate(shape)
        ]
    return shape if isinstance(shape, str) else stated


def _today(
    replayed: InForce, recorded: Recorded, what_if: WhatIf, run: Run
) -> tuple[dict[str, Any] | None, list[str]]:
    """What the stock on hand would have delivered under the same rules, and the notes on that."""
    if (stock := replayed.study.tables.stock) is None:
        return None, []
    where = replayed.study.tables.locate("stock")
    levels = stock.groupby(["site", "part"], as_index=False)["on_hand"].sum()
    levels = levels.assign(level=levels.pop("on_hand").astype(np.int64))
    scenario = Scenario(
        replayed, Decisions(stock=levels, source=where, is_table=True), replace(what_if, sites_out=())
    )
    try:
        fields, held = _found(scenario, recorded, {}, run).fields(), _holdings(scenario.plan)
    except (InputError, NoPlanError) as error:
        return None, [f"Today's stock could not be replayed under this model. {error}"]
    note = f"Today's stock is that of {where}, replayed under the same rules with each unit reordered as it is used."
    return held | {key: fields[key] for key in ("service", "overall", "classes")}, [note]


def _holdings(plan: Plan) -> dict[str, Any]:
    return {"sites": len(plan.sites), "units": plan.units, "stock_value": plan.stock_value}


def _beside_today(row: dict[str, Any], todays: list[dict[str, Any]]) -> dict[str, Any]:
    twin = next((each for each in todays if (each["who"], each["what"]) == (row["who"], row["what"])), {})
    return row | ({"today": twin["simulated"]} if "simulated" in twin else {})


def _cautions(rules: InForce, history: Mapping[str, Any], log: Log, start: float) -> Iterator[str]:
    if history["seen_by_the_plan"]:
        date = usual_split(log) if start == log.start else history["since"]
        yield (
            "The plan's rates were estimated from these same calls, which flatters it. For a fair test, solve with "
            f'history_until = "{date}".'
        )
    if (scale := rules.study.settings.scale.demand) != 1:
        yield f"The plan is for {scale:g} times the demand, but the calls are replayed as they came."


def _assumptions(rules: InForce, recorded: Recorded, log: Log, replayed: int) -> Iterator[str]:
    earlier = len(recorded.calls) - len(recorded.counted)
    yield (
        f"The {counted(earlier, 'earlier call')} only warmed the shelves up."
        if earlier
        else "The shelves start full, since no earlier call warms them up."
    )
    if left := len(recorded.counted) - replayed:
        yield f"{counted(left, 'call is', 'calls are')} in no figure: the plan leaves out their parts or customers."
    if not rules.model.serves_whole_calls and (recorded.counted["units"] > 1).any():
        yield "This model counts each unit as a call, so its figures are over units."
    unknown = ["its moment within its period"] * bool((log.calls["days"] > 1).any())
    unknown += ["its customer, where the history names none"] * bool(
        recorded.drawn and len(rules.study.customers) > 1
    )
    if unknown:
        yield f"What the history doesn't say of a call is drawn at random: {listed(unknown)}."
