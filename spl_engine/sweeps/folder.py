"""A sweep's folder: a plan for each run, a table of all runs, and a chart. It is also where a sweep resumes from."""

import csv
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from spl_engine.errors import InputError
from spl_engine.files.atomic import check_writable, swapped_in
from spl_engine.files.exports import check_not_a_source
from spl_engine.files.plan_csv import write_csv
from spl_engine.files.plan_json import plan_from, read_json, write_json
from spl_engine.sweeps.grid import Point, Sweep
from spl_engine.sweeps.results import Results
from spl_engine.sweeps.workers import Outcome

_FIELD = "sweep"


class Folder:
    def __init__(self, sweep: Sweep, path: Path) -> None:
        self._sweep, self._path = sweep, path
        self.table, self.chart = path / "sweep.csv", path / "sweep.png"
        for target in (self.table, self.chart, *map(self._plan_file, sweep.points)):
            check_not_a_source(sweep.study, target)
            check_writable(target)
        self.finished = self._read_finished()
        self._written = dict(self.finished)

    def _plan_file(self, point: Point) -> Path:
        return self._path / f"{point.name}.json"

    def _read_finished(self) -> dict[Point, Outcome]:
        """The runs that ended with these very inputs. One that failed is tried again."""
        reasons = {}
        with (
            suppress(OSError, KeyError, ValueError, csv.Error),
            self.table.open(encoding="utf-8-sig", newline="") as file,
        ):
            reasons = {
                row["inputs"]: row["reason"] for row in csv.DictReader(file) if row["status"] == "no plan"
            }
        finished = {}
        for point in self._sweep.points:
            if point.inputs and point.inputs in reasons:
                finished[point] = Outcome(None, "no plan", reasons[point.inputs])
            with suppress(InputError, KeyError, TypeError):
                values = read_json(self._plan_file(point))
                if values.pop(_FIELD)["inputs"] == point.inputs:
                    finished[point] = Outcome(plan_from(values))
        return finished

    def update(self, results: Results) -> None:
        """Called as each run ends, so that a kill loses only the runs under way."""
        for point in self._sweep.points:
            outcome, file = results.outcomes.get(point), self._plan_file(point)
            if outcome is None or self._written.get(point) is outcome:
                continue
            if outcome.plan is None:
                file.unlink(missing_ok=True)  # It would answer inputs that no longer hold.
            else:
                write_json(
                    outcome.plan.to_dict() | {_FIELD: {"values": point.values, "inputs": point.inputs}}, file
                )
            self._written[point] = outcome
        table, points = results.table(), self._sweep.points
        files = [self._plan_file(point).name if results.plan_of(point) else "" for point in points]
        frame = table.frame.assign(plan=files, inputs=[point.inputs for point in points])
        write_csv(replace(table, frame=frame), self.table)

    def draw(self, results: Results) -> None:
        from matplotlib.figure import Figure

        from spl_engine.files.drawing.charts import draw_chart
        from spl_engine.files.drawing.look import save_png

        figure = Figure((8, 4.6))
        draw_chart(figure, results.chart(), currency=self._sweep.study.settings.currency)
        with swapped_in(self.chart) as draft:
            save_png(figure, draft, 160)
