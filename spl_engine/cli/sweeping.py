"""`spl sweep`. It loads the engine when it runs, so that `--help` is instant."""

from pathlib import Path
from typing import Annotated

import typer

from spl_engine.cli.options import (
    FromOption,
    ModelOption,
    ReadOption,
    SeedOption,
    SetOption,
    StudyArgument,
    TimeLimitOption,
    answers_from,
    load_study,
)
from spl_engine.cli.terminal import in_background, print_table, tell
from spl_engine.errors import InputError, NoPlanError, StoppedError, counted


def sweep(
    source: StudyArgument,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=A,B,C", help="A setting and its values. May repeat, for every combination."
        ),
    ],
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="DIR", help="The folder to write to, or to resume from.")
    ],
    model: ModelOption = "design",
    from_plan: FromOption = None,
    jobs: Annotated[int | None, typer.Option(metavar="N", min=1, help="Solve in N local processes.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Solve on a Dask cluster.")] = None,
    assignments: SetOption = None,
    time_limit: TimeLimitOption = 60,
    seed: SeedOption = 0,
    read: ReadOption = None,
) -> None:
    """Solve for several values of some settings. The time limit is for each run."""
    from spl_engine.sweeps.api import runs_of, solve_runs
    from spl_engine.sweeps.folder import Folder
    from spl_engine.sweeps.grid import parse_varied

    if jobs is not None and scheduler is not None:
        raise InputError("Give --jobs or --scheduler, not both.")
    study, varied = load_study(source, assignments), parse_varied(vary)
    runs = in_background(
        "Checking", lambda _: runs_of(study, varied, model, time_limit, seed, from_plan, answers_from(read))
    )
    folder = Folder(runs, out)
    if folder.finished:
        tell(f"Note: resuming; {counted(len(folder.finished), 'run')} of {len(runs.points)} had finished.")
    results = in_background(
        "Solving", lambda work: solve_runs(runs, folder, jobs or 1, scheduler, work.stop, work.show)
    )
    folder.draw(results)
    table = results.table()
    figures = ["full_cost", "gap", "sites", "units", "stock_value", *list(results.own_figures)[:1]]
    print_table(
        table, [*runs.varied, "status", *(name for name in figures if table.frame[name].notna().any())]
    )
    print(f"Wrote {folder.table}, {folder.chart} and the plans beside them")
    for note in folder.notes:
        tell(f"Note: {note}")
    for point in runs.points:
        if (outcome := results.outcomes.get(point)) and outcome.reason:
            tell(f"Note: {results.label(point)}: {outcome.reason}")
    if not results.complete:
        going_on = "Stopped. Run the same command to go on from here."
        if not any(map(results.plan_of, runs.points)):
            raise StoppedError(going_on)
        tell(going_on)
    elif not any(map(results.plan_of, runs.points)):
        raise NoPlanError("no run of the sweep found one.")
