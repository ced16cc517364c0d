"""`spl_engine.sweep`, and the steps that the command takes with it."""

import os
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import pandas as pd

from spl_engine.api import keeping_sites
from spl_engine.errors import InputError, counted
from spl_engine.files.opening import PlanSource, optional_decisions
from spl_engine.files.plan_answers import Answers
from spl_engine.models import DEFAULT_MODEL
from spl_engine.solving.run import DEFAULT_TIME_LIMIT, Progress
from spl_engine.study.settings import plain_setting
from spl_engine.study.study import Study
from spl_engine.sweeps.folder import Folder
from spl_engine.sweeps.grid import Sweep, lay_out
from spl_engine.sweeps.results import Results
from spl_engine.sweeps.running import run_sweep

Varied = Mapping[str, Iterable[object]]


def sweep(
    study: Study,
    vary: Varied,
    model: str = DEFAULT_MODEL,
    *,
    settings: Mapping[str, object] | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    seed: int = 0,
    from_plan: PlanSource | None = None,
    read: Answers = None,
    folder: str | os.PathLike[str] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    stop: threading.Event | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> pd.DataFrame:
    """Solve for every combination of some settings' values: `vary={"design.fill_rate": [0.9, 0.95]}`.

    Gives a row for each run, with its `Plan` under `plan`, or None and a `reason`. `time_limit` is for each run.
    A `folder` gets the plans, the table and a chart, and lets a sweep that was stopped go on.
    """
    if not isinstance(jobs := plain_setting(jobs), int) or jobs < 1:
        raise InputError(f"jobs is {jobs}, but it must be a whole number, at least 1.")
    if jobs > 1 and scheduler is not None:
        raise InputError("Give jobs or scheduler, not both.")
    runs = runs_of(study.with_settings(settings or {}), vary, model, time_limit, seed, from_plan, read)
    kept = None if folder is None else Folder(runs, Path(folder).expanduser())
    started = time.monotonic()

    def report(stage: str, _: float) -> None:
        if on_progress is not None:
            on_progress(Progress(stage, time.monotonic() - started, time_limit * len(runs.points)))

    results = solve_runs(runs, kept, jobs, scheduler, stop, report)
    if kept is not None:
        kept.draw(results)
    plans = pd.Series([results.plan_of(point) for point in runs.points], dtype=object)
    values = {key: [point.values[key] for point in runs.points] for key in runs.varied}
    return results.table().frame.assign(**values, plan=plans)


def runs_of(
    study: Study,
    vary: Varied,
    model: str,
    time_limit: float,
    seed: int,
    from_plan: PlanSource | None,
    read: Answers = None,
) -> Sweep:
    if not isinstance(vary, Mapping):
        raise InputError('vary must map each setting to its values, as in {"design.fill_rate": [0.8, 0.9]}.')
    for key, values in vary.items():
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise InputError(
                f'vary: "{key}" needs a list of values, with the setting named by its dotted key.'
            )
    if (earlier := optional_decisions(study, from_plan, read)) is not None:
        study = keeping_sites(study, earlier, model)
    varied = {key: [plain_setting(value) for value in values] for key, values in vary.items()}
    return lay_out(study, model, varied, time_limit, seed)


def solve_runs(
    runs: Sweep,
    folder: Folder | None,
    jobs: int,
    scheduler: str | None,
    stop: threading.Event | None,
    report: Callable[[str, float], None],
) -> Results:
    """The folder gives the runs that had finished, and gets each new one as it ends."""

    def keep(results: Results) -> None:
        if folder is not None:
            folder.update(results)
        ended = len(results.outcomes)
        report(f"{ended} of {counted(len(runs.points), 'run')}", ended / len(runs.points))

    finished = None if folder is None else folder.finished
    return run_sweep(runs, jobs=jobs, scheduler=scheduler, finished=finished, stop=stop, on_results=keep)
