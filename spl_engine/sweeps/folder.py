"""A sweep's folder: a plan for each run, a table of all runs, and a chart. It is also where a sweep resumes from."""

import csv
from collections.abc import Callable, Iterable
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from spl_engine.errors import InputError
from spl_engine.files.atomic import HeldError, check_permitted, check_writable, swapped_in
from spl_engine.files.exports import check_not_a_source
from spl_engine.files.plan_csv import write_csv
from spl_engine.files.plan_json import plan_from, read_json, write_json
from spl_engine.models.plan_views import up_to_date
from spl_engine.sweeps.grid import Point, Sweep
from spl_engine.sweeps.results import Results
from spl_engine.sweeps.workers import Outcome

_FIELD = "sweep"
_SPARE_COUNTS = range(1, 6)


class Folder:
    """A file that another program holds open, as Excel does, is written under a spare name until it is free."""

    def __init__(self, sweep: Sweep, path: Path) -> None:
        self._sweep, self._path = sweep, path
        self._table, self._chart = path / "sweep.csv", path / "sweep.png"
        for target in (self._table, self._chart, *map(self._plan_file, sweep.points)):
            check_not_a_source(sweep.study, target)
            check_permitted(target)
        with suppress(HeldError):
            check_writable(self._table)
        self._spares: dict[Path, Path] = {}
        self.finished = self._read_finished()
        self._written = dict(self.finished)

    @property
    def table(self) -> Path:
        return self._in_use(self._table)

    @property
    def chart(self) -> Path:
        return self._in_use(self._chart)

    @property
    def notes(self) -> list[str]:
        return [
            f"{held.name} is open in another program, so the latest is in {spare.name}."
            for held, spare in self._spares.items()
        ]

    def _plan_file(self, point: Point) -> Path:
        return self._path / f"{point.name}.json"

    def _in_use(self, target: Path) -> Path:
        return self._spares.get(target, target)

    def _read_finished(self) -> dict[Point, Outcome]:
        """The runs that ended with these very inputs. One that failed is tried again."""
        reasons: dict[str, str] = {}
        for table in _with_spares(self._table):
            with (
                suppress(OSError, KeyError, ValueError, csv.Error),
                table.open(encoding="utf-8-sig", newline="") as file,
            ):
                rows = csv.DictReader(file)
                reasons |= {row["inputs"]: row["reason"] for row in rows if row["status"] == "no plan"}
        finished = {}
        for point in self._sweep.points:
            if point.inputs and point.inputs in reasons:
                finished[point] = Outcome(None, "no plan", reasons[point.inputs])
            own, *spares = _with_spares(self._plan_file(point))
            for plan_file in (own, *spares):
                with suppress(InputError, KeyError, TypeError):
                    values = read_json(plan_file)
                    if values.pop(_FIELD)["inputs"] == point.inputs:
                        finished[point] = Outcome(up_to_date(self._sweep.study, plan_from(values)))
                        self._spares |= {own: plan_file} if plan_file != own else {}
        return finished

    def update(self, results: Results) -> None:
        """Called as each run ends, so that a kill loses only the runs under way."""
        for point in self._sweep.points:
            outcome, file = results.outcomes.get(point), self._plan_file(point)
            if outcome is None or (self._written.get(point) is outcome and file not in self._spares):
                continue
            if outcome.plan is None:
                self._remove(_with_spares(file))  # It would answer inputs that no longer hold.
            else:
                values = outcome.plan.to_dict() | {_FIELD: {"values": point.values, "inputs": point.inputs}}
                self._write(file, partial(write_json, values))
            self._written[point] = outcome
        table, points = results.table(), self._sweep.points
        files = [self._in_use(self._plan_file(p)).name if results.plan_of(p) else "" for p in points]
        frame = table.frame.assign(plan=files, inputs=[point.inputs for point in points])
        self._write(self._table, partial(write_csv, replace(table, frame=frame)))

    def _write(self, target: Path, write: Callable[[Path], None]) -> None:
        names = [target, *(_spare(target, count) for count in _SPARE_COUNTS)]
        for name in names:
            with suppress(HeldError) if name != names[-1] else nullcontext():
                check_not_a_source(self._sweep.study, name)
                check_writable(name)  # Which tells at once, where a write would wait.
                write(name)
                break
        self._spares.pop(target, None)
        self._spares |= {target: name} if name != target else {}
        self._remove(spare for spare in _with_spares(target)[1:] if spare != name)

    def _remove(self, files: Iterable[Path]) -> None:
        for file in files:
            with suppress(OSError, InputError):
                check_not_a_source(self._sweep.study, file)
                file.unlink()

    def draw(self, results: Results) -> None:
        from matplotlib.figure import Figure

        from spl_engine.files.drawing.charts import draw_chart
        from spl_engine.files.drawing.look import save_png

        figure = Figure((8, 4.6))
        draw_chart(figure, results.chart(), currency=self._sweep.study.settings.currency)

        def write(target: Path) -> None:
            with swapped_in(target) as draft:
                save_png(figure, draft, 160)

        self._write(self._chart, write)


def _spare(target: Path, count: int) -> Path:
    return target.with_name(f"{target.stem}.latest-{count}{target.suffix}")


def _with_spares(target: Path) -> list[Path]:
    return [target, *(spare for count in _SPARE_COUNTS if (spare := _spare(target, count)).is_file())]
