"""Which writer an extension picks, and what a target must never be."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from spl_engine.errors import InputError
from spl_engine.files.atomic import check_writable, swapped_in
from spl_engine.models import model_named
from spl_engine.models.in_force import in_force
from spl_engine.study.study import Study
from spl_engine.views.plan_view import PlanView


@dataclass(frozen=True)
class ExportFormat:
    """`writer(view, target)` lives in `module`, under this package, and loads when first used.

    A writer may return a few words on what it wrote. `check(study, target)` refuses a target before a search.
    """

    title: str
    module: str
    writer: str
    check: str = ""

    def function(self, name: str) -> Callable[..., Any]:
        return getattr(import_module(f"{__package__}.{self.module}"), name)


FORMATS = {
    ".geojson": ExportFormat("GeoJSON map", "plan_geojson", "write_geojson"),
    ".json": ExportFormat("Plan as JSON", "plan_json", "write_plan_json"),
    ".xlsx": ExportFormat("Excel workbook", "plan_workbook", "write_workbook"),
    ".csv": ExportFormat("Stock table as CSV", "plan_csv", "write_stock_csv"),
    ".png": ExportFormat("Map as a picture", "plan_picture", "write_picture"),
    ".pdf": ExportFormat("PDF report", "report", "write_report"),
    ".gpkg": ExportFormat("Saved study with GIS layers", "saved", "write_plan_layers", "check_addable"),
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
    if (chosen := FORMATS.get(suffix)) and chosen.check:
        chosen.function(chosen.check)(study, target)


def check_not_a_source(study: Study, target: Path) -> None:
    if target.exists() and any(source.exists() and target.samefile(source) for source in study.source_files):
        raise InputError(f"{target} is one of the study's own files, so it is kept. Choose another name.")


def export_view(view: PlanView, target: Path) -> str:
    """Gives the writer's words on what it wrote, if any."""
    check_target(view.study, target)
    if view.plan is None:
        raise InputError("There is no plan to export yet. Solve first.")
    if target.suffix.lower() in FORMULATIONS:
        export_formulation(view.study, view.plan.model, target)
        return ""
    chosen = FORMATS[target.suffix.lower()]
    return chosen.function(chosen.writer)(view, target) or ""


def export_formulation(study: Study, model_name: str, target: Path) -> None:
    model = model_named(model_name)
    with swapped_in(target) as draft:
        model.write_formulation(in_force(study, model).study, draft)
