"""OpenStreetMap's tags, whether a layer has a column for each or packs them into one."""

import re
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

ACCESS = ("motorcar", "motor_vehicle", "vehicle", "access")  # The first that is given decides.
DRIVING_TAGS = ("oneway", "maxspeed", "junction", "area", *ACCESS)
OTHER_LINES = (
    *("waterway", "railway", "power", "barrier", "boundary", "aerialway", "aeroway", "man_made", "natural"),
    *("route", "building", "landuse", "leisure"),
)
# The column that marks the lines of an extract, whose junctions are all as their mappers meant them.
READ_FROM, EXTRACT = "read_from", "osm.pbf"
NO = ("", "no", "n", "f", "false", "0", "none", "null", "nan", "nein", "non", "-")

_PACKED = ("other_tags", "all_tags", "tags")
_IDS = ("osm_id", "osmid", "osm_way_id", "full_id", "@id")
_KEYS = ("highway", "bridge", "tunnel", "layer", *DRIVING_TAGS, *OTHER_LINES)
_WANTED = re.compile(rf'"({"|".join(_KEYS)})" ?(?:=>|:) ?"([^"]*)"')  # As hstore, or as JSON.
_ANY_PAIR = re.compile(r'\{?"[^"]+" ?(?:=>|:) ?"')
_AT_GRADE = (*NO, "building_passage", "avalanche_protector", "low_water_crossing", "culvert")
_SHAPEFILE_LETTERS = 10


class Tags:
    """`tags[key]` is each row's value in lower case, or "". A column of that name wins over a packed tag."""

    def __init__(self, columns: Mapping[Any, Any] | pd.DataFrame, count: int) -> None:
        self._columns, self._count = columns, count
        self._names = {str(name).casefold(): name for name in reversed(list(columns))}

    def __getitem__(self, key: str) -> np.ndarray:
        own = self._words(key if key in self._names else key[:_SHAPEFILE_LETTERS])
        return np.where(own == "", self._unpacked[key], own) if key in self._unpacked else own

    def __contains__(self, key: str) -> bool:
        return key in self._names or key[:_SHAPEFILE_LETTERS] in self._names or key in self._unpacked

    def where(self, key: str, test: Callable[[str], bool]) -> np.ndarray:
        """The rows whose value passes a test, which is made once for each value."""
        if key not in self:
            return np.full(self._count, test(""))
        codes, words = pd.factorize(self[key])
        return np.array([test(word) for word in words], dtype=bool)[codes]

    def take(self, kept: np.ndarray) -> "Tags":
        tags = Tags({name: self._columns[name][kept] for name in self._names.values()}, int(kept.sum()))
        tags._unpacked = {key: values[kept] for key, values in self._unpacked.items()}
        return tags

    def packed(self, key: str) -> np.ndarray | None:
        return self._unpacked.get(key)

    @cached_property
    def packed_in(self) -> str | None:
        """The name of the column that holds many tags."""
        for name in (self._names[key] for key in _PACKED if key in self._names):
            first = next((cell for cell in self._columns[name] if isinstance(cell, str) and cell), "")
            if _ANY_PAIR.match(first):
                return name
        return None

    @property
    def is_hstore(self) -> bool:
        """Whether the tags were packed by GDAL, from OpenStreetMap's."""
        return self.packed_in is not None and self.packed_in.casefold() != "tags"

    @cached_property
    def has_id(self) -> np.ndarray:
        """The rows that have an id of OpenStreetMap's, as one that was drawn afterwards has not."""
        found = np.zeros(self._count, dtype=bool)
        for cells in (pd.Series(self._columns[self._names[key]]) for key in _IDS if key in self._names):
            found |= (cells.notna() & ~cells.isin(("", 0))).to_numpy()
        for name in (self._names[key] for key in ("id", "feature id") if key in self._names):
            if not found.any() and (cells := pd.Series(self._columns[name])).dtype.kind == "O":
                found |= [isinstance(cell, str) and cell.startswith("way/") for cell in cells.tolist()]
        return found

    def levels(self) -> np.ndarray:
        """0 on the ground. A bridge or tunnel with no `layer` is at 1 or -1."""
        bridge, tunnel = (self.where(key, lambda word: word not in _AT_GRADE) for key in ("bridge", "tunnel"))
        levels = bridge.astype(int) - (tunnel & ~bridge)
        if "layer" not in self:
            return levels
        codes, words = pd.factorize(self["layer"])
        layers = np.array([int(word) if re.fullmatch(r"[-+]?\d", word) else 0 for word in words])
        # A drawing's layers may be numbered too, but then none of them is the ground.
        are_levels = 0 in layers or self.is_hstore or self.has_id.any()
        return np.where(layers[codes] != 0, layers[codes], levels) if are_levels else levels

    def fingerprint(self) -> int:
        """It changes with whatever bears on how the lines are joined."""
        keys = (*_PACKED, *_IDS, "bridge", "tunnel", "layer", READ_FROM)
        columns = (pd.Series(self._columns[self._names[key]]) for key in keys if key in self._names)
        return hash(tuple((cells.name, *cells.to_numpy(object, na_value="").tolist()) for cells in columns))

    def _words(self, key: str) -> np.ndarray:
        if key not in self._names:
            return np.full(self._count, "", dtype=object)
        codes, cells = pd.factorize(self._columns[self._names[key]])
        words = [str(cell).strip().lower().removesuffix(".0") for cell in cells]
        return np.array([*words, ""], dtype=object)[codes]

    @cached_property
    def _unpacked(self) -> dict[str, np.ndarray]:
        if self.packed_in is None:
            return {}
        codes, cells = pd.factorize(self._columns[self.packed_in])
        found: dict[str, np.ndarray] = {}
        for place, cell in enumerate(cells.tolist()):
            for key, value in _WANTED.findall(str(cell)):
                if key not in found:
                    found[key] = np.full(len(cells) + 1, "", dtype=object)
                found[key][place] = value.strip().lower()
        return {key: values[codes] for key, values in found.items()}
