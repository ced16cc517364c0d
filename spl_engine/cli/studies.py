"""Commands about a study. Each loads the engine when it runs, so that `--help` is instant."""

import json
import shutil
import tomllib
from pathlib import Path
from typing import Annotated

import typer

from spl_engine import bundled
from spl_engine.cli.options import ModelOption, SetOption, StudyArgument, load_study
from spl_engine.cli.terminal import in_background, tell
from spl_engine.errors import InputError, counted, suggest


def samples(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The sample to copy.")] = None,
    folder: Annotated[
        Path | None, typer.Argument(metavar="[FOLDER]", help="Where to; by default ./NAME.")
    ] = None,
    assignments: SetOption = None,
) -> None:
    """List the samples, or copy one out to change it."""
    known = bundled.samples()
    if name is None:
        for key, path in known.items():
            print(f"{key:20}{tomllib.loads(path.read_text('utf-8')).get('name', '')}")
        return
    if name not in known:
        raise InputError(f'There is no sample "{name}". {suggest(name, known)}')
    changed = load_study(name, assignments).settings.given() if assignments else None
    folder = folder or Path(name)
    files = [path for path in known[name].parent.iterdir() if path.is_file()]
    if clash := next((folder / path.name for path in files if (folder / path.name).exists()), None):
        raise InputError(f"{clash} is already there, and is kept. Choose an empty folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path in files:
            shutil.copyfile(path, folder / path.name)
        if changed:
            import tomli_w

            (folder / "study.toml").write_text(tomli_w.dumps(changed), encoding="utf-8")
    except OSError as error:
        raise InputError(f"The sample can't be copied to {folder}: {error.strerror}.") from None
    print(folder / "study.toml")


def check(
    source: StudyArgument,
    as_json: Annotated[bool, typer.Option("--json", help="Print every customer and site as read.")] = False,
    model: ModelOption = "design",
    assignments: SetOption = None,
) -> None:
    """Read and check a study, and list what a model would assume."""
    from spl_engine.models import model_named
    from spl_engine.models.in_force import in_force
    from spl_engine.solving.plan import records

    chosen = model_named(model)
    study = load_study(source, assignments)
    rules = in_background("Checking", lambda _: in_force(study, chosen))
    if as_json:
        axes = {} if study.planar else {"x": "lon", "y": "lat"}
        rows = {
            layer: getattr(study, layer)[["id", "name", "x", "y"]]
            .assign(name=study.labels(layer))
            .rename(columns=axes)
            for layer in ("customers", "sites")
        }
        rows["customers"]["demand"] = study.demand.by_customer
        words = {"notes": rules.notes, "warnings": rules.warnings}
        print(json.dumps({**{layer: records(frame) for layer, frame in rows.items()}, **words}))
        return
    for note in rules.notes:
        tell(f"Note: {note}")
    units = "" if study.demand is study.calls else f", for {study.demand.by_part.sum():,.1f} units"
    print(
        f"{study.name}: {counted(len(study.customers), 'customer')}, {counted(len(study.sites), 'site')}, "
        f"{counted(len(study.parts), 'part')}, {study.calls.by_part.sum():,.1f} calls a year{units}. No errors."
    )


def save(
    source: StudyArgument,
    out: Annotated[Path, typer.Argument(metavar="OUT.gpkg", readable=False, help="The file to write.")],
    assignments: SetOption = None,
) -> None:
    """Write the study as one GeoPackage, which needs none of its source files."""
    from spl_engine import api

    study = load_study(source, assignments)
    in_background(f"Writing {out}", lambda _: api.save(study, out))
    print(f"Wrote {out}")
