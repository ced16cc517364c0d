"""From a reading of the lines to the fields of a `Simulation`: its verdict, its rows and its service."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spl_engine.simulation.judging import LEADING
from spl_engine.simulation.passes import Experiment
from spl_engine.simulation.recording import Playback
from spl_engine.simulation.result import MET, MISSED, TOO_FEW
from spl_engine.simulation.setup import Setup, Slot
from spl_engine.solving.plan import records

_MOST_UNJUDGED_SHELVES = 1_000
_FIGURES = ["target", "promised", "simulated", "half_width"]
_ROW = ["scope", "who", "what", "kind", *_FIGURES, "calls", "verdict"]
_LINE = [*_ROW, "slot", "under", "binding", "near", "shortfall", "site", "sites", "customer", "part"]


class Findings:
    """`lines` has every line with its figures. Without an experiment, there was no call to replay or no time to."""

    def __init__(
        self,
        setup: Setup,
        promised: Mapping[str, Any],
        lines: pd.DataFrame | None = None,
        experiment: Experiment | Playback | None = None,
    ) -> None:
        self.setup, self.promised, self._batches = setup, promised, experiment.batches if experiment else None
        if lines is None or experiment is None:
            self.lines = pd.DataFrame(columns=_LINE).astype(
                dict.fromkeys([*_FIGURES, "shortfall"], float) | {"binding": bool, "near": bool, "under": int}
            )
            return
        judge, reading = experiment.judge, experiment.judged()
        is_share = judge.is_share
        simulated = np.where(is_share, 1 - reading.mean, reading.mean)
        verdicts = np.array([MISSED, MET, TOO_FEW, None], dtype=object)
        self.lines = lines.assign(
            target=lines["target"].where(judge.tested),
            promised=self._promises(lines),
            simulated=simulated,
            half_width=reading.half_width,
            calls=reading.calls.round().astype(np.int64),
            verdict=verdicts[np.select([reading.missed, reading.met, judge.tested], [0, 1, 2], 3)],
            near=reading.near,
            # Points for a share, and for a wait a share of its limit.
            shortfall=(reading.mean - judge.allowed) / np.where(is_share, 1, judge.allowed + judge.tolerance),
        )

    def _promises(self, lines: pd.DataFrame) -> np.ndarray:
        promised, slots = lines["promised"].to_numpy(float, copy=True), lines["slot"].dropna()
        promised[slots.index] = [_number_at(self.promised, slot) for slot in slots]
        assert self.setup.trial is not None
        for line, blend in self.setup.trial.sheet.blends.items():
            used = [(_number_at(self.promised, slot), calls) for slot, calls in blend if calls > 0]
            if used:
                promised[line] = np.average(
                    [value for value, _ in used], weights=[calls for _, calls in used]
                )
        return promised

    @property
    def calls(self) -> int:
        return self._batches.calls if self._batches else 0

    @property
    def has_short_batches(self) -> bool:
        return self._batches is not None and not self._batches.are_long.all()

    @cached_property
    def holds(self) -> bool | None:
        verdicts = self.lines["verdict"]
        if self.setup.breaches or (verdicts == MISSED).any():
            return False
        # Among many targets, some always lie too near their limit to be told from it in given years.
        doubtful = (verdicts == TOO_FEW) & (self.lines["scope"].isin(LEADING) | ~self.lines["near"])
        return None if doubtful.any() or not self.calls else True

    @cached_property
    def targets(self) -> dict[str, int]:
        """How many of the study's own targets have each verdict."""
        counts = self.lines.loc[self.lines["binding"], "verdict"].value_counts()
        return {verdict: int(counts.get(verdict, 0)) for verdict in (MET, MISSED, TOO_FEW)}

    @cached_property
    def worst_first(self) -> pd.DataFrame:
        """The lines to show below the leading ones: the plan's own figures, its parts, and any other that isn't met."""
        lines = self.lines[~self.lines["scope"].isin(LEADING)]
        lines = lines[
            lines["slot"].notna() | (lines["scope"] == "part") | lines["verdict"].isin([MISSED, TOO_FEW])
        ]
        rank = lines["verdict"].map({MISSED: 0, TOO_FEW: 1, MET: 2}).astype(float)
        lines = lines.assign(rank=rank).sort_values(["rank", "shortfall"], ascending=[True, False])
        spare = (lines["scope"] == "shelf") & (lines["verdict"] == TOO_FEW)
        return lines[~spare | (spare.cumsum() <= _MOST_UNJUDGED_SHELVES)]

    @cached_property
    def misses(self) -> pd.DataFrame:
        """The study's own targets that are missed. Where none shows alone, the wider figures that do."""
        missed = self.lines[self.lines["verdict"] == MISSED].sort_values(
            "shortfall", ascending=False, kind="stable"
        )
        return missed[missed["binding"]] if missed["binding"].any() else missed

    @property
    def shows_shelves(self) -> bool:
        return bool((self.worst_first["scope"] == "shelf").any())

    def promise_shelves(self, stock: pd.DataFrame) -> None:
        """`stock` has `site`, `part` and `fill_rate`."""
        rows = self.worst_first
        shelves = rows.loc[rows["scope"] == "shelf", ["site", "part"]]
        found = shelves.merge(stock.astype({"site": object, "part": object}), how="left")["fill_rate"]
        self.worst_first = rows.assign(
            promised=rows["promised"].fillna(found.set_axis(shelves.index).astype(float))
        )

    def fields(self) -> dict[str, Any]:
        lines, breaches = self.lines, self.setup.breaches
        missed, under = (lines["verdict"] == MISSED).to_numpy(), lines["under"].to_numpy()
        marked = lines[missed | ((under >= 0) & missed[under] & (lines["shortfall"] > 0))]
        return {
            "service": self._filled("simulated", lambda value: value),
            "half_width": self._filled("half_width", lambda value: None if value is None else 0.0),
            "promised": self.promised,
            "holds": self.holds,
            "targets": self.targets,
            "overall": records(lines.loc[lines["scope"] == "all", _ROW]),
            "classes": records(_worst_class_first(lines[lines["scope"] == "class"])[_ROW]),
            "rows": records(self.worst_first[_ROW]),
            "misses": records(self.misses[["who", "what", "simulated", "half_width", "target"]]),
            "short_sites": _ids(
                [marked["site"].dropna(), *marked["sites"].dropna(), *(b.sites for b in breaches)]
            ),
            "short_customers": _ids([marked["customer"].dropna(), *(b.customers for b in breaches)]),
            "calls": self.calls,
            "years": float(f"{self._batches.years.min():.12g}") if self._batches else 0.0,
        }

    def _filled(self, column: str, idle: Callable[[Any], Any]) -> dict[str, Any]:
        """A figure that no call can bear on, such as the fill rate of an unused part, stays as the plan has it."""
        service, lines = _mapped(self.setup.service, idle), self.lines[self.lines["slot"].notna()]
        lost = [(slot, math.nan) for breach in self.setup.breaches for slot in breach.slots]
        for slot, value in (*zip(lines["slot"], lines[column].tolist(), strict=True), *lost):
            _at(service, slot[:-1])[slot[-1]] = None if math.isnan(value) else value
        return service


def blanked(service: Any) -> Any:
    return _mapped(service, lambda _: None)


def same_shape(first: Any, second: Any) -> bool:
    return bool(blanked(first) == blanked(second))


def _worst_class_first(lines: pd.DataFrame) -> pd.DataFrame:
    """Figure by figure. Classes with no target go by the figure itself."""
    badness = lines["shortfall"].fillna(-lines["simulated"])
    order = lines.assign(figure=pd.factorize(lines["what"])[0], badness=badness)
    return order.sort_values(["figure", "badness"], ascending=[True, False])


def _mapped(service: Any, change: Callable[[Any], Any]) -> Any:
    """A copy with each figure changed, and each id kept."""
    if isinstance(service, str):
        return service
    if isinstance(service, float):
        return change(service)
    if isinstance(service, list | tuple):
        return [_mapped(value, change) for value in service]
    if isinstance(service, Mapping):
        return {key: _mapped(value, change) for key, value in service.items()}
    return change(service)


def _at(service: Any, path: Slot) -> Any:
    for step in path:
        service = service[step]
    return service


def _number_at(service: Mapping[str, Any], slot: Slot) -> float:
    value = _at(service, slot)
    return float(value) if isinstance(value, int | float) else math.nan


def _ids(groups: Sequence[Iterable[str]]) -> list[str]:
    return list(dict.fromkeys(id for group in groups for id in group))
