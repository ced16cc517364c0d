"""The arguments that several commands take."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from spl_engine.cli.terminal import in_background
from spl_engine.errors import InputError

if TYPE_CHECKING:
    from spl_engine.study.study import Study

StudyArgument = Annotated[
    str, typer.Argument(metavar="STUDY", help="A study.toml, a saved .gpkg, or a sample's name.")
]
PlanArgument = Annotated[
    str,
    typer.Argument(
        metavar="PLAN",
        help="A plan's JSON, the name of a plan in a saved study, or a table of site, part and level.",
    ),
]
ModelOption = Annotated[
    str,
    typer.Option("--model", "-m", metavar="M", help="coverage, design, pools, sharing, contracts or system."),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a setting, such as design.fill_rate=0.95. May repeat."
    ),
]
OutOption = Annotated[
    list[Path] | None,
    typer.Option(
        "--out",
        "-o",
        metavar="OUT",
        readable=False,
        help="Write .json, .geojson, .xlsx, .csv, .png, .pdf or .gpkg; or the model as .lp or .mps. May repeat.",
    ),
]
FromOption = Annotated[
    str | None, typer.Option("--from", metavar="PLAN", help="Keep an earlier plan's sites.")
]
BaselineOption = Annotated[
    str | None,
    typer.Option(metavar="PLAN", help="Compare with this plan, in the summary, workbook and report."),
]
ReadOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KEY=VALUE", help="How to read a table of stock, such as columns.site=Plant. May repeat."
    ),
]
ReadBaselineOption = Annotated[
    list[str] | None, typer.Option(metavar="KEY=VALUE", help="As --read, for the table of --baseline.")
]
AssignOption = Annotated[
    Literal["nearest", "best"],
    typer.Option(
        help="For stock with no assignments: each call to the nearest site, or the best for that stock."
    ),
]
TimeLimitOption = Annotated[
    float, typer.Option(metavar="SECONDS", help="The longest that a search may take.")
]
SeedOption = Annotated[int, typer.Option(metavar="N", min=0, help="The same seed gives the same result.")]


def changes_from(assignments: list[str] | None) -> dict[str, object]:
    from spl_engine.models import StudySettings
    from spl_engine.study.assignments import parse_assignments

    return parse_assignments(assignments or [], StudySettings)


def answers_from(typed: list[str] | None) -> dict[str, object]:
    """Values are text as typed, since a column may be called anything."""
    answers: dict[str, object] = {}
    pairs = [text.partition("=") for text in typed or []]
    for key, equals, value in pairs:
        if not equals:
            raise InputError(f'"{key}" says nothing. Write key=value, such as columns.site=Plant.')
        answers[key] = [each[2] for each in pairs if each[0] == key] if key == "confirmed" else value
    return answers


def load_study(source: str, assignments: list[str] | None) -> "Study":
    from spl_engine.api import load

    changes = changes_from(assignments)
    return in_background("Reading the study", lambda _: load(source, settings=changes))
