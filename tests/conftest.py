import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """By folder, so that a new model's tests are among them."""
    for item in items:
        folders = item.path.relative_to(Path(__file__).parent).parts
        if folders[0] in ("models", "numerics", "simulation") and "coverage" not in folders:
            item.add_marker("kernels")


@pytest.fixture(scope="session")
def shared_data():
    """Public files with their right answers, which lie beside the checkout where we have them."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("../shared/data is absent")
    return folder


@pytest.fixture(autouse=True)
def no_search_is_left_behind(monkeypatch):
    """However slow the machine, a search that is told to end gets the time to. tests/solving sets this back."""
    for name in ("_SECONDS_TO_WIND_UP", "_SECONDS_FOR_A_FIRST_PLAN"):
        monkeypatch.setattr(f"spl_engine.solving.deadline.{name}", 120.0)
