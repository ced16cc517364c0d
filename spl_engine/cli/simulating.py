"""`spl simulate`. It loads the engine when it runs, so that `--help` is instant."""

from pathlib import Path
from typing import Annotated, Any

import typer

from spl_engine.cli.options import (
    PlanArgument,
    ReadOption,
    SeedOption,
    SetOption,
    StudyArgument,
    answers_from,
    changes_from,
    load_study,
)
from spl_engine.cli.terminal import in_background, print_table, tell
from spl_engine.errors import InputError

_MOST_ROWS = 20


def simulate(
    source: StudyArgument,
    plan: PlanArgument,
    outputs: Annotated[
        list[Path] | None,
        typer.Option("--out", "-o", metavar="OUT.json", readable=False, help="Write the result."),
    ] = None,
    model: Annotated[
        str | None,
        typer.Option("--model", "-m", metavar="M", help="For a plan that names none; else design."),
    ] = None,
    years: Annotated[
        float | None,
        typer.Option(metavar="N", help="Years to simulate; by default, until each target has a verdict."),
    ] = None,
    demand_up: Annotated[
        str, typer.Option(metavar="SHARE", help="What if demand rises, such as by 20%.")
    ] = "0",
    lead_times_up: Annotated[str, typer.Option(metavar="SHARE", help="What if lead times are longer.")] = "0",
    lead_times: Annotated[
        str, typer.Option(metavar="KIND", help="fixed, variable, or as the model has them.")
    ] = "model",
    sites_out: Annotated[
        list[str] | None, typer.Option("--site-out", metavar="ID", help="What if this site is out of action.")
    ] = None,
    assignments: SetOption = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="60 by default, and none with --years.")
    ] = None,
    seed: SeedOption = 0,
    read: ReadOption = None,
    history: Annotated[
        bool, typer.Option("--history", help="Replay the study's own dated calls, in place of random ones.")
    ] = False,
    since: Annotated[
        str | None,
        typer.Option(
            metavar="DATE", help="With --history: count the calls from this date; else from history_until."
        ),
    ] = None,
) -> None:
    """Replay random calls, or the real ones, against a plan, and say whether it keeps its promise."""
    from spl_engine import api
    from spl_engine.files.exports import check_target
    from spl_engine.files.plan_json import write_json
    from spl_engine.simulation.result import headline, side_by_side
    from spl_engine.study.settings import decides_reading

    study = load_study(source, assignments)
    for target in outputs or []:
        if target.suffix.lower() != ".json":
            raise InputError(f"{target}: a simulation is written as JSON, so its name must end in .json.")
        if target.resolve() == Path(plan).resolve():
            raise InputError(f"{target} is the plan itself, so it is kept. Choose another name.")
        check_target(study, target)
    options: dict[str, Any] = {
        "settings": {
            key: value for key, value in changes_from(assignments).items() if not decides_reading(key)
        },
        "years": years,
        "seed": seed,
        "time_limit": time_limit,
        "demand_up": _share(demand_up, "--demand-up"),
        "lead_times_up": _share(lead_times_up, "--lead-times-up"),
        "lead_times": lead_times,
        "sites_out": sites_out or [],
        "read": answers_from(read),
        "history": history,
        "since": since,
    }
    result = in_background(
        "Simulating", lambda work: api.simulate(study, plan, model, stop=work.stop, **options)
    )
    print(headline(result))
    if result.overall and result.calls:
        print_table(side_by_side(result, _MOST_ROWS))
        if len(result.rows) > _MOST_ROWS:
            print(f"  and {len(result.rows) - _MOST_ROWS:,} more")
    for note in result.notes:
        tell(f"Note: {note}")
    for target in outputs or []:
        write_json(result.to_dict(), target)
        print(f"Wrote {target}")


def _share(text: str, flag: str) -> float:
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise InputError(f'{flag} is "{text}", but it must be a share, such as 0.2 or 20%.') from None
