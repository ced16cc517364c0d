"""What a simulation found, beside what the plan promised."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from spl_engine.solving.plan import Stopped, plain, records
from spl_engine.views.content import Chart, Heading, Series, Table
from spl_engine.views.text import percent, written

SIMULATION_FORMAT = 1
_MOST_BARS = 12


@dataclass(frozen=True, eq=False)
class Simulation:
    """`service`, `half_width` and `promised` have the shape of the plan's `service`.

    They hold the simulated means, their 95% half-widths, and the plan's own figures. `holds` is false only where
    a target is missed beyond the noise; `short_sites` and `short_customers` then say where.
    """

    model: str
    service: Mapping[str, Any]
    half_width: Mapping[str, Any]
    promised: Mapping[str, Any]
    holds: bool
    short_sites: Sequence[str]
    short_customers: Sequence[str]
    calls: int
    years: float
    seconds: float
    stopped: Stopped
    seed: int
    what_if: Mapping[str, Any]
    notes: Sequence[str]
    _lines: pd.DataFrame = field(repr=False)

    def __repr__(self) -> str:
        return f"<Simulation of {self.calls:,} calls: the plan {'holds' if self.holds else 'falls short'}>"

    def to_dict(self) -> dict[str, Any]:
        """The simulation's JSON, as plain Python values."""
        values = {name: value for name, value in vars(self).items() if name != "_lines"}
        misses = self._lines.loc[self._lines["missed"], ["who", "what", "simulated", "half_width", "target"]]
        return plain({"format": SIMULATION_FORMAT} | values | {"misses": records(misses)})


def verdict(simulation: Simulation) -> str:
    found = "meets its targets" if simulation.holds else "falls short"
    return f"The plan {found} in a simulation of {simulation.calls:,} calls."


def side_by_side(simulation: Simulation) -> Table:
    """Promised beside simulated, misses first. Shares and waits may be mixed, so the figures are words."""
    lines = simulation._lines.sort_values("missed", ascending=False, kind="stable")

    def shown(column: str) -> list[str]:
        pairs = zip(lines[column], lines["is_wait"], strict=True)
        return ["" if np.isnan(v) else written(v, "hours") if wait else percent(v) for v, wait in pairs]

    outcome = np.select([lines["missed"], lines["target"].notna()], ["missed", "met"], "")
    columns = {
        "who": (Heading("For"), lines["who"].tolist()),
        "what": (Heading("Figure"), lines["what"].tolist()),
        "target": (Heading("Target", "number"), shown("target")),
        "promised": (Heading("Promised", "number"), shown("promised")),
        "simulated": (Heading("Simulated", "number"), shown("simulated")),
        "half_width": (Heading("Give or take", "number"), shown("half_width")),
        "outcome": (Heading("Target is"), outcome),
    }
    if lines["target"].isna().all():  # The targets are each site's, and none was missed.
        del columns["target"], columns["outcome"]
    return Table.of("simulation", "Stress test", columns)


def chart_of(simulation: Simulation) -> Chart | None:
    """The plan's main figure, for those who fare worst against their promise."""
    lines = simulation._lines.dropna(subset=["promised", "simulated"])
    if lines.empty:
        return None
    what = lines["what"].iloc[-1 if simulation.model == "coverage" else 0]
    lines, is_wait = lines[lines["what"] == what], bool(lines["is_wait"].iloc[0])
    shortfall = (lines["simulated"] - lines["promised"]) * (1 if is_wait else -1)
    shown = lines.loc[shortfall.nlargest(_MOST_BARS).index.sort_values()]
    series = [
        Series(key.capitalize(), shown["who"].tolist(), shown[key].tolist())
        for key in ("promised", "simulated")
    ]
    caption = f"The {len(shown)} of {len(lines):,} that fare worst against their promise." * (
        len(shown) < len(lines)
    )
    figure = Heading(what, "hours" if is_wait else "share")
    return Chart("Promised beside simulated", "bar", Heading(""), figure, series, caption=caption)
