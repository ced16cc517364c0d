"""How deep a text or a shape nests, found without recursion. GEOS recurses with no limit, and would end the process."""

import re
import struct

import numpy as np

from spl_engine.errors import InputError
from spl_engine.files.reading.limits import MAX_DEPTH, too_deep

_JSON_SIGN = re.compile(r'"(?:[^"\\]|\\.)*+"|[\[\]{}]', re.DOTALL)
_SIMPLE_SHAPES = (1, 2, 3, 8)  # WKB's point, line, polygon and arc. Any other kind holds whole shapes.
_LEAST_WKB_BYTES = 9


def is_deep_wkt(text: str) -> bool:
    if text.count("(") <= MAX_DEPTH:
        return False
    signs = np.frombuffer(re.sub(r"[^()]+", "", text).encode(), np.uint8)
    return bool(np.cumsum(np.where(signs == ord("("), 1, -1)).max() > MAX_DEPTH)


def is_deep_wkb(blob: bytes) -> bool:
    """False for one that is damaged before it gets too deep."""
    if len(blob) < MAX_DEPTH * _LEAST_WKB_BYTES:
        return False
    left, at = [1], 0  # The shapes still to come, at each level.
    while left and len(left) <= MAX_DEPTH and len(blob) - at >= _LEAST_WKB_BYTES:
        order = "<I" if blob[at] else ">I"
        code = struct.unpack_from(order, blob, at + 1)[0]
        axes, kind = divmod(code & 0xFFFF, 1000)
        size = 16 + 8 * (axes in (1, 3) or code >> 31) + 8 * (axes in (2, 3) or code >> 30 & 1)
        at += 9 if code >> 29 & 1 else 5
        left[-1] -= 1
        try:
            count = 0 if kind == 1 else struct.unpack_from(order, blob, at)[0]
            at += size if kind == 1 else 4 + count * size * (kind in (2, 8))
            for _ in range(count if kind == 3 else 0):
                at += 4 + struct.unpack_from(order, blob, at)[0] * size
        except struct.error:
            return False
        if kind not in _SIMPLE_SHAPES:
            left.append(count)
        while left and not left[-1]:
            left.pop()
    return len(left) > MAX_DEPTH


def too_deep_json(label: str, text: str) -> InputError:
    """Names the feature or the record where it first nests too deep, or else the line."""
    opened: list[str] = []
    row, row_depth, last_text = 0, 1 if text.lstrip().startswith("[") else -1, ""
    for found in _JSON_SIGN.finditer(text):
        sign = found[0]
        if sign[0] == '"':
            last_text = sign
        elif sign in "]}":
            del opened[-1:]
            row_depth = row_depth if len(opened) >= row_depth else -1
        else:
            row += len(opened) == row_depth
            opened.append(sign)
            if opened == ["{", "["] and last_text == '"features"':
                row, row_depth = 0, 2
            if len(opened) > MAX_DEPTH:
                line = text.count("\n", 0, found.start()) + 1
                label += f", row {row}" if row and row_depth > 0 else f", line {line}"
                break
    return InputError(f"{label}: {too_deep('its JSON')}")
