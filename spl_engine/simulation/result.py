"""What a simulation found, beside what the plan promised."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from spl_engine.errors import InputError, counted
from spl_engine.solving.classes import NO_CLASS
from spl_engine.solving.plan import Stopped, plain
from spl_engine.views.content import Chart, Heading, Series, Table
from spl_engine.views.text import percent, short_money, written

SIMULATION_FORMAT = 1
MET, MISSED, TOO_FEW = "met", "missed", "too_few_calls"
_VERDICTS = {True: MET, False: MISSED, None: TOO_FEW}
_WORDS = {MET: "met", MISSED: "missed", TOO_FEW: "too few calls to say", None: ""}
_MOST_BARS, _MOST_CLASSES = 12, 3

Row = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Simulation:
    """`holds` is true where the calls show the targets met, false where one is shown missed, and else None.

    `overall`, `classes` and `rows` have a row for each figure: over all calls, by contract class, and for the
    parts, shelves, pools or customers, worst first. `service`, `half_width` and `promised` have the shape of the
    plan's `service`, and hold the simulated means, their 95% half-widths and the plan's own figures.

    A backtest has `history`: the dates that it replayed, and what `today`'s stock delivered.
    """

    model: str
    holds: bool | None
    targets: Mapping[str, int]
    overall: Sequence[Row]
    classes: Sequence[Row]
    misses: Sequence[Row]
    rows: Sequence[Row]
    service: Mapping[str, Any]
    half_width: Mapping[str, Any]
    promised: Mapping[str, Any]
    short_sites: Sequence[str]
    short_customers: Sequence[str]
    calls: int
    years: float
    seconds: float
    stopped: Stopped
    seed: int
    what_if: Mapping[str, Any]
    plan_settings: Sequence[Mapping[str, str]]
    notes: Sequence[str]
    history: Mapping[str, Any] | None = None

    @property
    def verdict(self) -> str:
        return _VERDICTS[self.holds]

    def __repr__(self) -> str:
        found = {True: "the plan holds", False: "the plan falls short", None: "too few calls to say"}[
            self.holds
        ]
        return f"<Simulation of {self.calls:,} calls: {found}>"

    def to_dict(self) -> dict[str, Any]:
        """The simulation's JSON, as plain Python values."""
        return plain({"format": SIMULATION_FORMAT, "model": self.model, "verdict": self.verdict} | vars(self))


def simulation_from(values: Mapping[str, Any], source: str = "the stress test") -> Simulation:
    """The way back from `to_dict`. What it gives can be shown."""
    if not isinstance(values, Mapping) or values.get("format") != SIMULATION_FORMAT:
        raise InputError(f"{source} is not a stress test that this version can read. Run it again.")
    try:
        values = {"history": None, **values}
        simulation = Simulation(**{field.name: values[field.name] for field in fields(Simulation)})
        headline(simulation), side_by_side(simulation), chart_of(simulation)
        "".join([*simulation.notes, *simulation.short_sites, *simulation.short_customers])
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{source} is not a whole stress test ({error!r}). Run it again.") from None
    return simulation


def figure(value: float | None, kind: str, with_unit: bool = False) -> str:
    if value is None:
        return ""
    return written(value, "hours") + " h" * with_unit if kind == "wait" else percent(value)


def headline(simulation: Simulation) -> str:
    """The verdict, and the figures that have a target: over all calls, or else by class."""
    if simulation.history is not None:
        return _backtest_headline(simulation, simulation.history)
    calls = f" in a simulation of {counted(simulation.calls, 'call')}"
    met = f"The plan meets its targets{calls}."
    if close := simulation.targets[TOO_FEW]:
        count = counted(sum(simulation.targets.values()), "target")
        met = f"The plan holds overall{calls}, with {close:,} of {count} too close to call."
    found = {
        True: met,
        False: f"The plan falls short{calls if simulation.calls else ''}.",
        None: f"Too few calls to say whether the plan meets its targets: {simulation.calls:,} simulated.",
    }[simulation.holds]
    overall, classes = (
        [row for row in rows if {"simulated", "half_width", "target"} <= row.keys()]
        for rows in (simulation.overall, simulation.classes)
    )
    if classes := [row for row in classes if all(row["what"] != whole["what"] for whole in overall)]:
        worst = [_against(row["who"], row) for row in classes[:_MOST_CLASSES]]
        more = f"; and {len(classes) - len(worst):,} more" * (len(classes) > len(worst))
        found += f" {classes[0]['what']}: {'; '.join(worst)}{more}."
    figures = "; ".join(_against(row["what"].lower().removesuffix(" (h)"), row) for row in overall)
    return f"{found} Over all calls: {figures}." if figures else found


def _backtest_headline(simulation: Simulation, history: Mapping[str, Any]) -> str:
    """The main figure over all calls, beside the promise and beside today's."""
    text = (
        f"Replayed {counted(simulation.calls, 'real call')}, from {history['since']} to {history['until']}."
    )
    if not (row := next((row for row in simulation.overall if "simulated" in row), None)):
        return text
    delivered, noise, promised, today = (
        figure(row.get(key), row["kind"], True) for key in ("simulated", "half_width", "promised", "today")
    )
    text += f" {row['what'].removesuffix(' (h)')}: {delivered} ± {noise}"
    text += f", against a promise of {promised}." if promised else "."
    if not today:
        return text
    values = [history[key]["stock_value"] for key in ("today", "plan")]
    if None in values:
        return f"{text} Today's stock gives {today}."
    worth = [f"{short_money(value)} {history['currency'] or ''}".strip() for value in values]
    return f"{text} Today's stock gives {today}, and is worth {worth[0]} against the plan's {worth[1]}."


def _against(name: str, row: Row) -> str:
    simulated, half_width, target = (
        figure(row[key], row["kind"], True) for key in ("simulated", "half_width", "target")
    )
    return f"{name} {simulated} ± {half_width}, against {target}"


def side_by_side(simulation: Simulation, most_rows: int | None = None) -> Table:
    """All calls, the classes, and then the worst first. Shares and waits may be mixed, so the figures are words."""
    rows = [*simulation.overall, *simulation.classes, *simulation.rows[:most_rows]]

    def shown(column: str) -> list[str]:
        return [figure(row.get(column), row["kind"]) for row in rows]

    columns = {
        "who": (Heading("For"), [_who(row) for row in rows]),
        "what": (Heading("Figure"), [row["what"] for row in rows]),
        "outcome": (Heading("Verdict"), [_outcome(row, simulation.history is not None) for row in rows]),
        "target": (Heading("Target", "number"), shown("target")),
        "promised": (Heading("Promised", "number"), shown("promised")),
        "simulated": (Heading(_titles(simulation)["simulated"], "number"), shown("simulated")),
        "half_width": (Heading("Give or take", "number"), shown("half_width")),
        **{
            key: (Heading(title, "number"), shown(key))
            for key, title in list(_titles(simulation).items())[2:]
        },
        "calls": (Heading("Calls", "count"), [row["calls"] for row in rows]),
    }
    return Table.of("simulation", "Backtest" if simulation.history else "Stress test", columns)


def _titles(simulation: Simulation) -> dict[str, str]:
    """Of the figures that stand side by side."""
    if simulation.history is None:
        return {"promised": "Promised", "simulated": "Simulated"}
    today = {"today": "Today's stock"} if simulation.history["today"] else {}
    return {"promised": "Promised", "simulated": "Delivered", **today}


def _outcome(row: Row, is_backtest: bool) -> str:
    """A figure that reads as short of its target must not stand beside a bare "met"."""
    if row.get("verdict") == MET:
        simulated, target = row["simulated"], row["target"]
        is_short = simulated < target if row["kind"] == "share" else simulated > target
        if is_short and figure(simulated, row["kind"]) != figure(target, row["kind"]):
            return "met, within noise"
    if is_backtest and row.get("verdict") == TOO_FEW:  # There are no more calls to be had.
        return "within the noise"
    return _WORDS[row.get("verdict")]


def _who(row: Row) -> str:
    if row["scope"] != "class":
        return row["who"]
    return NO_CLASS.capitalize() if row["who"] == NO_CLASS else f"Class {row['who']}"


def chart_of(simulation: Simulation) -> Chart | None:
    """The plan's main figure: over all calls, by class, and for those who fare worst against their promise."""
    if not simulation.overall:
        return None
    what, is_wait = simulation.overall[0]["what"], simulation.overall[0]["kind"] == "wait"
    whole, rows = (
        [row for row in each if row["what"] == what and {"promised", "simulated"} <= row.keys()]
        for each in ([*simulation.overall, *simulation.classes[:_MOST_CLASSES]], simulation.rows)
    )
    if simulation.history is not None:  # One customer's few calls are mostly luck.
        rows = []
    worst = sorted(rows, key=lambda row: row["simulated"] - row["promised"], reverse=is_wait)[:_MOST_BARS]
    if not (shown := [*whole, *worst]):
        return None
    names, titles = [_who(row) for row in shown], _titles(simulation)
    series = [
        Series(title, names, [row.get(key, math.nan) for row in shown]) for key, title in titles.items()
    ]
    caption = f"The {len(worst)} of {len(rows):,} that fare worst against their promise." * (
        len(worst) < len(rows)
    )
    heading = Heading(what, "hours" if is_wait else "share")
    return Chart(
        f"Promised beside {titles['simulated'].lower()}", "bar", Heading(""), heading, series, caption=caption
    )
