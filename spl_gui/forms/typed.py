"""Numbers as a planner types them into a form or a cell."""

import math
import re

from PySide6.QtCore import QLocale

from spl_engine.errors import InputError

_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+,\d*"),
}


def typed_number(text: str, *, percent: bool = False, whole: bool = False) -> float | None:
    """None for a blank. With `percent`, 95 and 95% both give 0.95.

    A comma is a decimal mark, unless it groups thousands and the system's own decimal mark is the point.
    """
    digits = re.sub(r"[\s']", "", text).replace("−", "-")
    digits = digits.removesuffix("%") if percent else digits
    if not digits:
        return None
    if _GROUPED[","].fullmatch(digits):
        digits = digits.replace(".", "")
    elif _GROUPED["."].fullmatch(digits) and (QLocale().decimalPoint() == "." or "." in digits):
        digits = digits.replace(",", "")
    try:
        number = float(digits.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f'"{text.strip()}" is not a number.')
    if whole and not number.is_integer():
        raise InputError(f"{text.strip()} must be a whole number.")
    if percent and 0 < number < 1 and "%" not in text:
        raise InputError(f"Type {number * 100:.6g} for {number * 100:.6g}%, or {number:g}% if you mean that.")
    return round(number / 100, 12) if percent else number


def number_text(value: float | None, *, percent: bool = False) -> str:
    """What `typed_number` reads back."""
    if value is None or math.isnan(value):
        return ""
    if percent:
        return f"{value * 100:.10g}" + ("%" if 0 < value < 0.01 else "")
    return f"{value:.12g}"
