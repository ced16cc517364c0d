"""The notes of a stress test: what was missed, what couldn't be judged, and how far to trust the rest."""

from collections.abc import Iterator, Sequence
from typing import Any

from spl_engine.errors import counted, listed
from spl_engine.numerics.tolerances import ROUNDING
from spl_engine.simulation.findings import Findings, blanked
from spl_engine.simulation.result import MET, MISSED, TOO_FEW, figure
from spl_engine.solving.plan import Stopped

_NEGLECT = 0.01  # How far a class may lie under the target for all calls before it is named.


def notes_on(
    found: Findings, settings: Sequence[str], supposed: Sequence[str], stopped: Stopped
) -> Iterator[str]:
    """The weightiest first, since the window shows only the first few beside the verdict."""
    yield from (breach.reason for breach in found.setup.breaches)
    yield from settings
    if supposed:
        yield f"What if: {listed(supposed)}. The promised figures are the plan's own, without that."
    yield from _misses(found)
    yield from found.setup.notes
    yield from _neglected_classes(found)
    yield from _neglected_customers(found)
    yield from _unjudged(found, stopped)
    lines = found.lines
    if close := int((lines["binding"] & (lines["verdict"] == MET) & (lines["shortfall"] > ROUNDING)).sum()):
        which = counted(close, "target is", "targets are")
        yield f"{which} met with nothing to spare: just short, but within the noise."
    if stopped != "finished":
        ending = "was stopped" if stopped == "cancelled" else "reached its time limit"
        result = ", so its intervals are wider than asked" if found.calls else " before it had counted a call"
        yield f"The simulation {ending}{result}."
    elif found.setup.trial is None and not found.setup.breaches:
        yield "The study has no calls to replay."
    if found.calls and found.promised == blanked(found.promised):
        yield "The plan states no figures for this study, and there wasn't time to price it, so none is promised."
    if found.has_short_batches:
        yield "These are few years beside the lead times and any plant's queue, so the intervals are rough."


def notes_on_a_backtest(found: Findings, supposed: Sequence[str]) -> Iterator[str]:
    yield from (breach.reason for breach in found.setup.breaches)
    if supposed:
        yield f"What if: {listed(supposed)}. The promised figures are the plan's own, without that."
    yield from _misses(found)
    yield from found.setup.notes
    yield from _neglected_classes(found)
    if found.holds is None and found.calls:
        yield "One stretch of history has its luck, so the figures show a target neither met nor missed for certain."


def _misses(found: Findings) -> Iterator[str]:
    if found.misses.empty:
        return
    worst = [
        f"{_name(line)} ({figure(line.simulated, line.kind, True)}, against {figure(line.target, line.kind, True)})"
        for line in found.misses.head(3).itertuples()
    ]
    if count := found.targets[MISSED]:
        share = f"{count:,} of {counted(sum(found.targets.values()), 'target')} {'is' if count == 1 else 'are'} missed"
        yield f"{share}{', and worst' if count > len(worst) else ''}: {listed(worst)}."
    else:
        yield f"No target has the calls to be shown missed alone, but together they are missed: {listed(worst)}."


def _name(line: Any) -> str:
    """All calls may have several targets of their own."""
    return f"{line.who} {line.what}".lower() if line.scope == "all" and line.binding else line.who


def _neglected_classes(found: Findings) -> Iterator[str]:
    lines = found.lines
    if (classes := lines[(lines["scope"] == "class") & lines["target"].isna()]).empty:
        return
    for whole in lines[
        (lines["scope"] == "all") & lines["target"].notna() & (lines["verdict"] != MISSED)
    ].itertuples():
        own = classes[classes["what"] == whole.what]
        own = own[own["simulated"] + own["half_width"] < whole.target - _NEGLECT].sort_values("simulated")
        if low := [f"{line.who} gets {figure(line.simulated, line.kind)}" for line in own.itertuples()]:
            target = figure(whole.target, whole.kind)
            yield f"{whole.what}: the target of {target} is for all classes together, and {listed(low)}."


def _neglected_customers(found: Findings) -> Iterator[str]:
    """Those well short of a target that is not missed as a whole."""
    lines = found.lines
    own = lines[(lines["scope"] == "customer") & (lines["under"] >= 0)]
    hidden = lines["verdict"].to_numpy()[own["under"]] != MISSED
    low = own[hidden & (own["shortfall"] - own["half_width"] > _NEGLECT)].sort_values("simulated")
    if not low.empty:
        worst = [f"{line.who} ({figure(line.simulated, line.kind)})" for line in low.head(3).itertuples()]
        who = f"{counted(len(low), 'customer gets', 'customers get')} clearly less"
        who += ", and worst" * (len(low) > len(worst))
        yield f"The targets are for customers together, not for each one. {who}: {listed(worst)}."


def _unjudged(found: Findings, stopped: Stopped) -> Iterator[str]:
    if not (count := found.targets[TOO_FEW]) or not found.calls:
        return
    met = f", and {counted(found.targets[MET], 'is', 'are')} met" if found.targets[MET] else ""
    mend = "Simulate more years" if stopped == "finished" else "Give it longer"
    near = " None of them can be far out." * bool(found.holds)
    yield f"{counted(count, 'target')} had too few calls to say{met}.{near} {mend} to find out."
