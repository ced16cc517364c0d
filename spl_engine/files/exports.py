"""Which writer an extension picks, and what a target must never be."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from spl_engine.errors import InputError
from spl_engine.files.atomic import check_writable, swapped_in
from spl_engine.models import model_named
from spl_engine.models.in_force import in_force
from spl_engine.study.study import Study
from spl_engine.views.plan_view import PlanView


@dataclass(frozen=True)
class ExportFormat:
    """`writer(view, target)` lives in `module`, under this package, and loads when first used."""

    title: str
    module: str
    writer: str


FORMATS = {
    ".geojson": ExportFormat("GeoJSON map", "plan_geojson", "write_geojson"),
    ".json": ExportFormat("Plan as JSON", "plan_json", "write_plan_json"),
}
FORMULATIONS = (".lp", ".mps")


def check_target(study: Study, target: Path) -> None:
    """Refuse what can be known to fail, so that a long search isn't wasted."""
    check_not_a_source(study, target)
    suffix = target.suffix.lower()
    if suffix not in (*FORMATS, *FORMULATIONS):
        raise InputError(
            f"{target}: its extension picks the format. Use one of {', '.join([*FORMATS, *FORMULATIONS])}."
        )
    if suffix == ".geojson" and study.planar:
        raise InputError(
            f"{target}: a planar study has no longitudes, and GeoJSON needs them. "
            "Export .json or .xlsx, or give the study a coordinate system."
        )
    check_writable(target)


def check_not_a_source(study: Study, target: Path) -> None:
    if target.exists() and any(source.exists() and target.samefile(source) for source in study.source_files):
        raise InputError(f"{target} is one of the study's own files, so it is kept. Choose another name.")


def export_view(view: PlanView, target: Path) -> None:
    check_target(view.study, target)
    if view.plan is None:
        raise InputError("There is no plan to export yet. Solve first.")
    if target.suffix.lower() in FORMULATIONS:
        export_formulation(view.study, view.plan.model, target)
        return
    chosen = FORMATS[target.suffix.lower()]
    getattr(import_module(f"{__package__}.{chosen.module}"), chosen.writer)(view, target)


def export_formulation(study: Study, model_name: str, target: Path) -> None:
    model = model_named(model_name)
    with swapped_in(target) as draft:
        model.write_formulation(in_force(study, model).study, draft)
