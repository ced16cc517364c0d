"""Whether a motorway with no `oneway` is one carriageway, as in OpenStreetMap, or a centre line for both."""

import numpy as np
import pandas as pd
import shapely

from spl_engine.errors import counted
from spl_engine.files.reading.doubts import answer_to, decide
from spl_engine.files.reading.problems import Question
from spl_engine.files.reading.reading import Reading
from spl_engine.geo.roads.joining import JOIN_METRES, join_ends
from spl_engine.geo.roads.network import join_roads
from spl_engine.geo.roads.tags import Tags
from spl_engine.study.settings import PLANAR

_OPTIONS = {"one_way": "One way, as drawn", "two_way": "Both ways"}
_MEDIAN_KM, _KM_A_DEGREE = 0.2, 100.0  # The widest strip between two carriageways.
_SAMPLE, _FEW = 200, 0.1


def are_one_way(
    reading: Reading, motorways: np.ndarray, untagged: np.ndarray, has_osm_ids: bool, has_osm_classes: bool
) -> bool:
    """The masks are of all motorways, and of those in question."""
    if (answer := answer_to(reading, "motorways")) or not (has_osm_ids or has_osm_classes):
        return answer == "one_way"
    lines, planar = reading.values["geometry"], reading.crs == PLANAR
    paired = _paired_share(lines[untagged], lines[motorways], planar) >= 0.5
    head_on = _meet_head_on(lines[untagged])
    both = not has_osm_ids and (head_on or (not paired and _leave_no_way_back(reading, untagged)))
    these = f"{counted(int(untagged.sum()), 'motorway')} with no oneway tag"
    told = {
        "one_way": f"Read {these} as one way, as OpenStreetMap does. If a line stands for both carriageways, give "
        'the layer motorways = "two_way".',
        "two_way": f"Read {these} as two-way, since one line seems to stand for both carriageways.",
    }
    question = Question(
        f"{reading.label} has {these}. In OpenStreetMap such a line is one way, but a centre line is driven both "
        "ways. Say which it is here.",
        "motorways",
        _OPTIONS,
    )
    support = {"one_way": float(paired or not both), "two_way": float(both)}
    is_sure = paired or both or (has_osm_ids and not head_on)
    return decide(reading, question, support, told.__getitem__, "" if is_sure else "motorways") == "one_way"


def _paired_share(lines: np.ndarray, motorways: np.ndarray, planar: bool) -> float:
    """Of the lines that have a motorway beside them that runs the other way."""
    lines, others = shapely.get_parts(lines[:: len(lines) // _SAMPLE + 1]), shapely.get_parts(motorways)
    middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    reach = _MEDIAN_KM / (1 if planar else _KM_A_DEGREE)
    line, other = shapely.STRtree(others).query(middles, "dwithin", reach)
    own, theirs = (_heading(each, middles[line], reach / 10) for each in (lines[line], others[other]))
    return len(np.unique(line[(own * theirs).sum(axis=1) < 0])) / len(lines)


def _heading(lines: np.ndarray, near: np.ndarray, step: float) -> np.ndarray:
    at = np.nan_to_num(shapely.line_locate_point(lines, near))
    before, after = (shapely.line_interpolate_point(lines, np.maximum(at + by, 0)) for by in (-step, step))
    return np.column_stack([axis(after) - axis(before) for axis in (shapely.get_x, shapely.get_y)])


def _meet_head_on(lines: np.ndarray) -> bool:
    """Whether they were drawn in any direction: where just two meet, both start or both end."""
    parts = shapely.get_parts(lines)
    tips = np.vstack([shapely.get_coordinates(shapely.get_point(parts, at)) for at in (0, -1)]).round(6)
    spot = pd.factorize(tips[:, 0] + 1j * tips[:, 1])[0]
    starts = np.bincount(spot, np.arange(len(spot)) < len(spot) / 2)[np.bincount(spot) == 2]
    return len(starts) > 0 and bool((starts != 1).mean() > _FEW)


def _leave_no_way_back(reading: Reading, untagged: np.ndarray) -> bool:
    """Whether, were they one way, a van on much of them could never return."""
    lines, planar = reading.values["geometry"], reading.crs == PLANAR
    oneway, ones = np.where(untagged, "yes", reading.values["oneway"]), np.ones(len(lines))
    drawn = join_roads(lines, ones, oneway, ones * np.nan, planar)
    if not len(drawn.first):
        return False
    network = join_ends(drawn, Tags(reading.sheet.columns, len(lines)), JOIN_METRES).network
    km, group = network.km * untagged[network.road], network.strong_groups
    return bool(km[group[network.tail] != group[network.head]].sum() > _FEW * km.sum())
