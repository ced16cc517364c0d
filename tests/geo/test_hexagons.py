import math

import geopandas
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod
from scipy.spatial import cKDTree

from spl_engine.geo.hexagons.fitting import FULL, QUICK
from spl_engine.geo.hexagons.ground import point_patches, region_patches
from spl_engine.geo.hexagons.lattice import Lattice, nest
from spl_engine.geo.hexagons.tiling import cells_needed, tile
from spl_engine.geo.outlines import area_of
from spl_engine.geo.space import Space

ROOT3 = math.sqrt(3)
box, parts = shapely.box, shapely.MultiPolygon

# Made up: each region, the radius to cover it at, and how many lattices it takes.
REGIONS = {
    "islands": (parts([box(120, 10, 122, 11), box(124, 7, 125, 9), box(126, 12, 126.01, 12.01)]), 30, 1),
    "hole": (box(16, -35, 33, -22).difference(box(21, -32, 29, -25)), 60, 1),
    "continent": (shapely.Polygon([(-17, 15), (-6, 36), (32, 31), (51, 11), (20, -35), (9, 4)]), 200, 1),
    "high latitude": (box(-60, 72, -15, 84), 50, 1),
    "antimeridian, cut": (parts([box(176, -20, 180, -15), box(-180, -20, -177, -15)]), 40, 1),
    "antimeridian, whole": (box(170, 60, 195, 70), 80, 1),
    "far-off islands": (parts([box(-4, 43, 7, 50), box(55, -22, 56, -21), box(-150, -18, -149, -17)]), 70, 3),
    "pole": (box(-180, -90, 180, -70), 300, 1),
    "half the world": (box(-100, -40, 100, 60), 700, 8),
}  # fmt: skip


def lay(region, radii, pattern="edges", effort=QUICK, planar=False):
    xy = shapely.get_coordinates(shapely.segmentize(region, 5))
    space = Space.around(xy if planar else np.column_stack([(xy[:, 0] + 180) % 360 - 180, xy[:, 1]]), planar)
    patches = region_patches(space, area_of(space, xy, np.array([region])))
    return patches, tile(patches, nest(radii, pattern), effort)


def probes(region):
    west, south, east, north = region.bounds
    inner = np.random.default_rng(1).uniform((west, south), (east, north), (5000, 2))
    border = shapely.get_coordinates(shapely.segmentize(region, region.length / 5000))
    return np.vstack([inner[shapely.contains_xy(region, *inner.T)], border])


def furthest_km(patches, cells, xy):
    """From the centre of the cell that holds each point, by geodesics."""
    row = cells.holding([patch.plane.flat(xy) for patch in patches])
    nearest = cKDTree(Space(False).embed(cells.centres)).query(Space(False).embed(xy))[1]
    assert (row >= 0).mean() > 0.999
    centres = cells.centres[np.where(row >= 0, row, nearest)]
    return Geod(ellps="WGS84").inv(*xy.T, *centres.T)[2].max() / 1000


@pytest.mark.parametrize("name", REGIONS)
def test_no_point_is_further_than_the_radius_on_the_ground(name):
    region, radius, lattices = REGIONS[name]
    patches, tiers = lay(region, [2 * radius, radius])
    assert len(patches) == lattices
    for cells in tiers:
        assert 0.9 * cells.radius_km < furthest_km(patches, cells, probes(region)) <= cells.radius_km
        assert shapely.is_valid(cells.shapes).all()
        assert np.abs(cells.centres[:, 0]).max() <= 180


@pytest.mark.parametrize("name", ["islands", "hole", "high latitude", "antimeridian, whole"])
def test_the_drawn_cells_cover_the_region_and_none_is_spare(name):
    region, radius, _ = REGIONS[name]
    shapes = lay(region, [radius])[1][0].shapes
    if shapes[0].centroid.x < 0 < region.centroid.x:
        shapes = shapely.transform(shapes, lambda xy: xy + np.array([360, 0]))
    assert region.difference(shapely.union_all(shapes)).area < 1e-6 * region.area
    assert shapely.dwithin(shapes, region, 1e-2).all()


def test_nigeria_takes_47_cells_at_100_km(shared_data):
    region = geopandas.read_file(shared_data / "regions" / "nigeria.geojson").union_all()
    for radii in ([100], [100, 50], [200, 100]):
        patches, tiers = lay(region, radii, effort=FULL)
        cells = tiers[radii.index(100)]
        assert len(cells) <= 47
        assert furthest_km(patches, cells, probes(region)) <= 100


def test_the_area_is_geodesic():
    # A band of the WGS 84 ellipsoid from the equator to 1° N holds 12,308.46 km² for each degree.
    assert lay(box(0, 0, 1, 1), [100])[0][0].area_km2 == pytest.approx(12_308.46, rel=1e-5)


@given(st.integers(0, 10_000), st.floats(0.5, 30), st.floats(0, 7))
def test_a_lattice_finds_just_the_cells_that_geos_says_meet_the_region(seed, radius, angle):
    random = np.random.default_rng(seed)
    shape = shapely.make_valid(shapely.Polygon(random.uniform(0, 40, (9, 2))), method="structure")
    (patch,) = region_patches(Space(True), shape)
    lattice = Lattice(radius, angle, complex(*random.uniform(-9, 9, 2)))
    grid = np.mgrid[-45:45:0.4, -45:45:0.4].reshape(2, -1)
    keys = np.unique(lattice.locate(grid[0] + 1j * grid[1]))
    hexagons = shapely.polygons(patch.plane.ground(lattice.centres(keys)[:, None] + lattice.rim()))
    found = lattice.cells(patch.outline.split(radius * 0.9))
    assert found.tolist() == keys[shapely.intersects(hexagons, shape)].tolist()


def test_the_fit_finds_the_seven_cells_that_a_region_was_cut_from():
    hidden = Lattice(10, 0.37, 3 + 4j)
    centres = hidden.origin + np.append(
        0, 10 * ROOT3 * np.exp(1j * (0.37 + np.pi / 6 + np.arange(6) * np.pi / 3))
    )
    rims = centres[:, None] + hidden.rim() * 1.001
    region = shapely.union_all(shapely.polygons(np.stack([rims.real, rims.imag], axis=-1))).buffer(-0.7)
    assert len(lay(region, [10], effort=FULL, planar=True)[1][0]) == 7


@pytest.mark.parametrize(
    ("radii", "pattern", "nested"),
    [
        ([100, 50], "edges", [100, 50]),
        ([80, 10], "edges", [80, 10]),
        ([130, 50], "edges", [100, 50]),
        ([90, 50], "edges", [50, 50]),
        ([100, 50], "corners", [50 * ROOT3, 50]),
        ([150, 50], "corners", [150, 50]),
        ([173, 100], "corners", [173, 173 / ROOT3]),
        ([190, 50], "mixed", [100 * ROOT3, 50]),
        ([180, 100, 50], "mixed", [100 * ROOT3, 100, 50]),
        ([330, 110, 30], "mixed", [180 * ROOT3, 60 * ROOT3, 30]),
    ],
)
def test_looser_tiers_shrink_until_their_centres_are_the_stricter_tiers_too(radii, pattern, nested):
    sizes = nest(radii, pattern)
    assert [size.radius for size in sizes] == pytest.approx(nested)
    lattices = [size.lattice(0.2, 5 + 1j) for size in sizes]
    centres = lattices[0].centres(lattices[0].locate(np.array([900 + 40j, -700j, -333 + 512j])))
    for lattice in lattices[1:]:
        assert lattice.centres(lattice.locate(centres)) == pytest.approx(centres)


@pytest.mark.parametrize(
    ("pattern", "ratio", "rim"), [("edges", 2, slice(1, None, 2)), ("corners", ROOT3, slice(0, None, 2))]
)
def test_smaller_centres_lie_on_the_edges_or_corners(pattern, ratio, rim):
    large, small = (size.lattice(0.3, 0j) for size in nest([10 * ratio, 10], pattern))
    points = large.rim(2)[rim]
    assert small.centres(small.locate(points)) == pytest.approx(points)


@pytest.mark.parametrize(
    "xy", [[(3, 50)], [(179.9, 0), (-179.9, 0.1)], [(0, 0), (100, 40), (-120, -30), (0.2, 0.1)]]
)
def test_lone_points_are_covered_wherever_they_lie(xy):
    xy = np.array(xy, dtype=float)
    patches = point_patches(Space.around(xy, False), xy)
    (cells,) = tile(patches, nest([40], "edges"), QUICK)
    assert len(cells) == len(patches)
    assert furthest_km(patches, cells, xy) <= 40


def test_the_count_is_foreseen():
    patches, (cells,) = lay(REGIONS["hole"][0], [5])
    assert cells_needed(patches, 5) == pytest.approx(len(cells), rel=0.02)
