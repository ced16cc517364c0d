"""The saved study: one GeoPackage with the settings, every table and every plan. See docs/internals/saved-study.md."""

from spl_engine.files.saved.adding import check_addable, save_study, write_plan_layers
from spl_engine.files.saved.loading import open_saved
from spl_engine.files.saved.records import SavedPlan, SavedStudy, SavedSweep
from spl_engine.files.saved.saving import ChangedError, save_whole

__all__ = [
    "ChangedError",
    "SavedPlan",
    "SavedStudy",
    "SavedSweep",
    "check_addable",
    "open_saved",
    "save_study",
    "save_whole",
    "write_plan_layers",
]
