import pyproj
import pytest
import shapely

from spl_engine.geo import basemap
from spl_engine.geo.projection import MapProjection


def view(lon, lat, km):
    projection = MapProjection.fit([lon], [lat])
    x, y = projection.forward(lon, lat)
    return projection, (x - km, y - km, x + km, y + km)


def country_at(projection, shapes, lon, lat):
    x, y = projection.forward(lon, lat)
    return [
        name for name, land in zip(shapes.names, shapes.land, strict=True) if shapely.contains_xy(land, x, y)
    ]


@pytest.mark.parametrize("detail", ["coarse", "medium", "fine"])
@pytest.mark.parametrize(
    ("lon", "lat", "expected"),
    [(7.5, 9.1, ["Nigeria"]), (-178, 67, ["Russia"]), (30, -80, ["Antarctica"]), (-30, 30, []), (0, 67, [])],
)
def test_each_place_lies_in_its_country(detail, lon, lat, expected):
    projection, extent = view(lon, lat, 600)
    assert country_at(projection, basemap.base_map(projection, extent, detail), lon, lat) == expected


def test_no_seam_shows_at_the_antimeridian():
    projection, extent = view(180, 67, 50)
    (russia,) = basemap.base_map(projection, extent).land
    assert russia.contains(shapely.box(*extent))


def test_every_country_is_a_valid_shape_with_a_true_area():
    assert all(basemap.country(name).is_valid for name in basemap.country_names())
    area = abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(basemap.country("Germany"))[0])
    assert area / 1e6 == pytest.approx(357_600, rel=0.01)


def test_towns_come_largest_first_and_only_from_the_view():
    assert basemap.places(*view(11, 48.5, 150)).names[0] == "Munich"


def test_a_planar_study_has_no_base_map():
    projection = MapProjection(planar=True)
    assert not len(basemap.base_map(projection, (0, 0, 50, 50)).land)
    assert not basemap.places(projection, (0, 0, 50, 50)).names
