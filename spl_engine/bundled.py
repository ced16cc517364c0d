"""Where the base map, the manual and the samples lie: inside the package in a wheel, beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent

RESOURCES = _ROOT / "resources"
SAMPLE_MAPS = _ROOT / "sample_maps"
DOCS = _ROOT / "docs"
DEFAULT_SAMPLE = "nigeria"


def samples() -> dict[str, Path]:
    """Each sample's study file by its name, the default first."""
    found = sorted(
        SAMPLE_MAPS.glob("*/study.toml"), key=lambda path: (path.parent.name != DEFAULT_SAMPLE, path)
    )
    return {path.parent.name: path for path in found}
