"""Each part's history and estimate, and where that estimate came from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from spl_engine.errors import counted, listed
from spl_engine.study.demand_sources import source_of_demand
from spl_engine.study.history.estimate import Estimate
from spl_engine.study.machines import machines_of
from spl_engine.study.study import Study
from spl_engine.views.content import Chart, Heading, Mark, Series, Table
from spl_engine.views.text import percent, written

_LIKELY = (0.05, 0.95)
_MOSTLY = 0.8
_MOST_BARS = 16
# A period as pandas has it, its word, how many make a year, and how one is named.
_PERIODS = (("M", "month", 12, "%b %y"), ("Q", "quarter", 4, "Q%q %y"), ("Y", "year", 1, "%Y"))
_MOST_MODELS = 12
_CALLS = Heading("Calls a year", "number")


def is_worked_out(study: Study) -> bool:
    """Whether the demand follows from a history or a bill, rather than being taken as written."""
    return source_of_demand(study.tables) in ("history", "bill")


@dataclass(frozen=True, eq=False)
class DemandView:
    """For a study whose demand `is_worked_out`."""

    study: Study

    @cached_property
    def summary(self) -> str:
        calls, estimate = self.study.calls, self.study.calls.estimate
        whole = f"{written(calls.by_part.sum(), 'number')} calls a year"
        if estimate is None:
            return f"{whole}, from the installed base and the bill's failure rates."
        log, marks = estimate.log, _marks(estimate)
        marked = [f"{int(rows.sum()):,} {word}" for word, rows in marks.items() if rows.any()]
        if calls.in_units is not calls:
            whole += f", for {written(calls.in_units.by_part.sum(), 'number')} units"
        return (
            f"{whole}. Estimated from "
            f"{counted(len(log.calls), 'call')} between {log.first_date} and {log.last_date}."
            + f" Parts: {listed(marked)}."
            * bool(marked)
        )

    @cached_property
    def table(self) -> Table:
        """A row for each of the study's parts, in its order."""
        study, calls = self.study, self.study.calls
        columns: dict[str, tuple[Heading, object]] = {
            "part": (Heading("Part"), study.parts["id"]),
            **(
                {"part_name": (Heading("Name"), study.parts["name"])}
                if (study.parts["name"] != "").any()
                else {}
            ),
            "calls": (_CALLS, calls.by_part),
        }
        if (estimate := calls.estimate) is None:
            columns["source"] = (
                Heading("Rests on"),
                np.where(calls.by_part > 0, "bill", "in no machine's bill"),
            )
            return Table.of("estimates", "Demand", columns)
        log, marks = estimate.log, _marks(estimate)
        low, high = (calls.by_part * gammaincinv(calls.certainty, each) / calls.certainty for each in _LIKELY)
        last = log.calls.groupby("part")["day"].max().reindex(range(log.part_count))
        words = [
            ", ".join(word for word, rows in marks.items() if rows[part]) for part in range(log.part_count)
        ]
        columns |= {
            "pattern": (Heading("Pattern"), words),
            "source": (Heading("Rests on"), _sources(estimate)),
            "size": (Heading("Units a call", "number"), calls.sizes.mean),
            "low": (Heading("At least (calls a year)", "number"), low),
            "high": (Heading("At most (calls a year)", "number"), high),
            "seen": (Heading("Calls in the history", "count"), log.counts),
            "units": (Heading("Units in the history", "count"), log.units.astype(np.int64)),
            "last": (Heading("Last call"), pd.to_datetime(last, unit="D").dt.strftime("%Y-%m-%d").to_numpy()),
        }
        if estimate.billed.any():
            billed = np.where(estimate.billed > 0, estimate.billed, np.nan)
            columns["billed"] = (Heading("By the bill (calls a year)", "number"), billed)
        return Table.of("estimates", "Demand", columns)

    def chart(self, part: int) -> Chart:
        estimate, label = self.study.calls.estimate, self.study.labels("parts")[part]
        return self._by_model(part, label) if estimate is None else self._over_time(estimate, part, label)

    def _over_time(self, estimate: Estimate, part: int, label: str) -> Chart:
        log, calls = estimate.log, self.study.calls
        first, last = (pd.Timestamp(date) for date in (log.first_date, log.last_date))
        fitting = (
            each
            for each in _PERIODS
            if len(pd.period_range(first, last, freq=each[0])) <= _MOST_BARS
            and log.calls["days"].max() * each[2] <= 31 * 12
        )
        step, word, in_a_year, spelling = next(fitting, _PERIODS[-1])
        own, periods = log.calls[log.calls["part"] == part], pd.period_range(first, last, freq=step)
        by_period = own["units"].groupby(pd.to_datetime(own["day"], unit="D").dt.to_period(step)).sum()
        names = periods.strftime(spelling).tolist()
        return Chart(
            f"History of {label}",
            "bar",
            Heading(""),
            Heading(f"Units a {word}", "number"),
            [Series("Units", names, by_period.reindex(periods, fill_value=0).tolist())],
            [Mark("Estimate", y=float(calls.in_units.by_part[part] / in_a_year))],
            self._reasons(estimate, part),
        )

    def _reasons(self, estimate: Estimate, part: int) -> str:
        log, rate, sizes = estimate.log, estimate.rate, estimate.sizes

        def number(value: float) -> str:
            return written(value, "number")

        seen = counted(int(log.counts[part]), "call") if log.counts[part] else "No call"
        text = f"{seen} in {log.years[part]:.1f} years. "
        if estimate.billed[part]:
            text += f"The bill expects {number(estimate.billed[part])} a year. "
        else:
            text += f"Similar parts have {number(rate.prior[part])} a year. "
        text += f"Its own record counts for {percent(round(rate.own[part], 2))}, "
        text += f"which gives {number(rate.mean[part])} a year."
        if not np.isclose(planned := self.study.calls.by_part[part], rate.mean[part]):
            text += f" With the what-if, it is {number(planned)}."
        if (largest := int(sizes.largest[part])) > 1:
            text += f" A call is for {number(sizes.mean[part])} units on average, and at most {largest:,}."
        return text

    def _by_model(self, part: int, label: str) -> Chart:
        machines = machines_of(self.study.tables, self.study.parts["id"])
        assert machines is not None
        counts, each = (
            (machines.installed + machines.added).sum(axis=0),
            machines.failures[:, [part]].toarray()[:, 0],
        )
        calls = counts * each * self.study.settings.scale.demand
        models = np.argsort(-calls, kind="stable")[: min(np.count_nonzero(calls), _MOST_MODELS)]
        terms = [
            f"{written(counts[row], 'number')} {machines.models[row]} × {each[row]:.3g}" for row in models
        ]
        caption = (
            f"Machines times failures a year: {listed(terms, most=4)}."
            if terms
            else "No installed machine has it."
        )
        series = Series("Calls", machines.models[models].tolist(), calls[models].tolist())
        return Chart(f"Calls for {label}, by model", "bar", Heading(""), _CALLS, [series], caption=caption)


def _marks(estimate: Estimate) -> dict[str, np.ndarray]:
    return {"lumpy": estimate.is_lumpy, "rising": estimate.trend > 0, "dying": estimate.trend < 0}


def _sources(estimate: Estimate) -> np.ndarray:
    own, other = estimate.rate.own, np.where(estimate.billed > 0, "bill", "similar parts").astype(object)
    mostly_own = (own >= _MOSTLY) & (estimate.log.counts > 0)
    return np.where(mostly_own, "history", np.where(own <= 1 - _MOSTLY, other, "history and " + other))
