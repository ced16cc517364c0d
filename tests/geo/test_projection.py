import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from spl_engine.geo.projection import MapProjection, longitude_span

GEOD = pyproj.Geod(ellps="WGS84")
REGIONS = {
    "nigeria": ([3, 14], [4, 14]),
    "united states": ([-124, -68], [25, 49]),
    "fiji": ([177, -178], [-19, -16]),
    "aleutians": ([172, -160], [51, 60]),
    "arctic": ([0, 90, 180, -100], [70, 75, 80, 72]),
    "world": ([-122, -74, 0, 77, 151], [38, 41, 51, 28, -34]),
    "one point": ([10], [50]),
}


@pytest.mark.parametrize("region", REGIONS)
def test_a_small_circle_on_the_ground_is_a_circle_on_the_map(region):
    lon, lat = REGIONS[region]
    projection = MapProjection.fit(lon, lat)
    around = GEOD.fwd([lon[0]] * 12, [lat[0]] * 12, np.arange(0, 360, 30), [100] * 12)
    centre = np.array(projection.forward(lon[0], lat[0]))
    radii = np.hypot(*(np.array(projection.forward(*around[:2])).T - centre).T)
    assert radii * projection.ground_km(*centre) == pytest.approx(0.1, rel=1e-3)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.floats(-180, 180), st.floats(-80, 70), st.floats(0, 100), st.floats(0, 10))
def test_inverse_undoes_forward(west, south, width, height):
    lon, lat = (np.array([west, west + width]) + 180) % 360 - 180, np.array([south, south + height])
    projection = MapProjection.fit(lon, lat)
    back = projection.inverse(*projection.forward(lon, lat))
    assert np.max(GEOD.inv(lon, lat, *back)[2]) < 0.01


def test_neighbours_across_the_antimeridian_stay_neighbours():
    x, _ = MapProjection.fit([179.5, -179.5], [0, 0]).forward([179.5, -179.5], [0, 0])
    assert x[1] - x[0] == pytest.approx(111.319, abs=0.01)
    assert longitude_span([179.5, -179.5]) == (179.5, 180.5)


def test_halves_cut_at_the_antimeridian_are_joined():
    halves = shapely.MultiPolygon([shapely.box(179, 0, 180, 1), shapely.box(-180, 0, -179, 1)])
    shape = MapProjection.fit([179, -179], [0, 1]).geometry(halves)
    assert shape.geom_type == "Polygon"
    assert shape.area == pytest.approx(2 * 111.32 * 110.57, rel=1e-3)


def test_a_shape_across_the_edge_of_a_world_map_is_split():
    shape = MapProjection().geometry(shapely.box(170, 0, 190, 10))
    assert [round(part.bounds[2] - part.bounds[0]) for part in shape.geoms] == [1113, 1113]


def test_a_line_takes_the_short_way_round():
    (line,) = MapProjection().segments([179], [0], [-179], [0])
    assert line[1, 0] - line[0, 0] == pytest.approx(222.64, abs=0.01)


def test_a_planar_study_is_left_as_it_is():
    projection = MapProjection.fit([500, 900], [200, 4000], planar=True)
    assert np.array_equal(projection.forward([500], [4000]), [[500], [4000]])
    assert projection.geometry(shapely.Point(500, 4000)) == shapely.Point(500, 4000)


def test_a_line_of_no_length_is_projected_beside_a_long_one():
    projection = MapProjection.fit(np.array([0.0, 20.0]), np.array([0.0, 10.0]))
    still, long = projection.geometry(shapely.linestrings([[(5, 5), (5, 5)], [(0, 0), (20, 10)]]))
    assert still.length == 0
    assert len(long.coords) > 2
