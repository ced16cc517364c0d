"""The saved study: one GeoPackage with the settings, every table and every plan. See docs/exports.md."""

from spl_engine.files.saved.loading import SavedPlan, SavedStudy, open_saved
from spl_engine.files.saved.saving import (
    add_plans,
    check_addable,
    check_saveable,
    save_study,
    write_plan_layers,
)

__all__ = [
    "SavedPlan",
    "SavedStudy",
    "add_plans",
    "check_addable",
    "check_saveable",
    "open_saved",
    "save_study",
    "write_plan_layers",
]
