"""The lettering and the palette of pictures and reports."""

import logging
import unicodedata
import warnings
from functools import cache
from pathlib import Path
from typing import IO, Any

from matplotlib import font_manager
from matplotlib.figure import Figure

from spl_engine.views.palette import LIGHT as LIGHT

# DejaVu comes with matplotlib. These fill in the scripts that it lacks, where the system has them.
_FALLBACK_FONTS = (
    "Microsoft YaHei",
    "Yu Gothic",
    "Malgun Gothic",
    "Nirmala UI",
    "Leelawadee UI",
    "Arial Unicode MS",
    "Hiragino Sans",
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Droid Sans Fallback",
    "WenQuanYi Zen Hei",
    "Noto Sans Devanagari",
    "Noto Sans Thai",
)

# A letter that no font has is drawn as a box, which says all that this warning would.
warnings.filterwarnings("ignore", message=r"Glyph \d+ .* missing from font")
# Nor is it news that a fallback font has no bold.
logging.getLogger("matplotlib.font_manager").addFilter(lambda record: "font weight" not in str(record.msg))

Style = dict[str, Any]  # Arguments for one of matplotlib's artists.


def lettering(size: float, colour: str, **more: Any) -> Style:
    """Arguments for any matplotlib text, which keep a name such as `$x$` from being set as a formula."""
    return {"fontsize": size, "color": colour, "fontfamily": _families(), "parse_math": False, **more}


def one_line(text: object, most: int = 60) -> str:
    """A name as a label: without line breaks and control characters, and cut to `most` characters."""
    flat = " ".join("".join(" " if unicodedata.category(c) == "Cc" else c for c in str(text)).split())
    return flat if len(flat) <= most else flat[: most - 1].rstrip() + "…"


def save_png(figure: Figure, file: Path | IO[bytes], dpi: int) -> None:
    figure.savefig(file, format="png", dpi=dpi, metadata={"Software": "SPL Planner"})


@cache
def _families() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)]
