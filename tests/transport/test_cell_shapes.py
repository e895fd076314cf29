"""Cells against brute force, on scattered and on degenerate sites."""

import numpy as np
import pytest
import shapely
from layouts import CENTRE, HEIGHT, LAYOUTS, WIDTH, lattice, scattered
from scipy.spatial.distance import cdist

from wassimg.transport.geometry.cells.shapes import cell_shapes

BOX = shapely.box(0, 0, WIDTH, HEIGHT)
# What `cell_shapes` promises for edges, in pixels.
CHORD_ERROR = 1e-3


@pytest.fixture(
    scope="module",
    params=[(layout, seed) for layout in LAYOUTS for seed in range(3)],
    ids=lambda case: f"{case[0].__name__}-{case[1]}",
)
def diagram(request):
    layout, seed = request.param
    points, weights = layout(np.random.default_rng(seed))
    return points, weights, np.array(cell_shapes(points, weights, WIDTH, HEIGHT))


def excess_costs(spots, points, weights):
    """Return by how much each site (column) is dearer than the cheapest at each spot (row)."""
    costs = cdist(spots, points) - weights
    return costs - costs.min(axis=1, keepdims=True)


def test_border_vertices_are_equally_far_from_two_sites(diagram):
    points, weights, cells = diagram
    vertices, cell = shapely.get_coordinates(cells, return_index=True)
    excess = excess_costs(vertices, points, weights)
    assert excess[np.arange(len(cell)), cell].max() < 1e-7
    excess[np.arange(len(cell)), cell] = np.inf
    inner = (abs(vertices - CENTRE) < CENTRE - 1e-9).all(axis=1)
    assert excess[inner].min(axis=1).max() < 1e-7


def test_edges_stay_close_to_the_borders(diagram):
    points, weights, cells = diagram
    parts, cell = shapely.get_parts(cells, return_index=True)
    vertices, part = shapely.get_coordinates(parts, return_index=True)
    is_edge = part[1:] == part[:-1]
    middles = ((vertices[1:] + vertices[:-1]) / 2)[is_edge]
    excess = excess_costs(middles, points, weights)[np.arange(len(middles)), cell[part[1:][is_edge]]]
    assert excess.max() <= 2 * CHORD_ERROR


def test_cells_tile_the_image(diagram):
    cells = diagram[2]
    assert shapely.is_valid(cells).all()
    assert shapely.covers(BOX, cells[~shapely.is_empty(cells)]).all()
    assert shapely.area(cells).sum() == pytest.approx(BOX.area, rel=1e-8)
    # With the sum above, a full union rules out overlaps. Snapping keeps the union itself robust.
    assert shapely.union_all(cells, grid_size=1e-9).area == pytest.approx(BOX.area, rel=1e-8)


def test_random_spots_lie_in_the_cheapest_sites_cell(diagram):
    points, weights, cells = diagram
    spots = np.random.default_rng(9).random((500, 2)) * [WIDTH, HEIGHT]
    spot, winner = np.nonzero(excess_costs(spots, points, weights) < 1e-11)
    is_held = shapely.dwithin(cells[winner], shapely.points(spots[spot]), CHORD_ERROR)
    assert len(np.unique(spot[is_held])) == len(spots)


@pytest.mark.parametrize("point", [(3, 4), (-500, 900)])
def test_one_site_owns_the_image(point):
    (cell,) = cell_shapes([point], [-7], WIDTH, HEIGHT)
    assert cell.equals(BOX)


def test_no_sites_give_no_cells():
    assert cell_shapes(np.empty((0, 2)), [], WIDTH, HEIGHT) == []


def test_equal_weights_give_one_straight_edge():
    left, _ = cell_shapes([(10, 20), (30, 20)], [5, 5], WIDTH, HEIGHT)
    assert shapely.equals_exact(left.normalize(), shapely.box(0, 0, 20, HEIGHT).normalize(), 1e-9)


def test_a_lattice_with_equal_weights_gives_squares():
    points = lattice(np.random.default_rng(0))[0]
    cells = cell_shapes(points, np.zeros(len(points)), WIDTH, HEIGHT)
    assert shapely.hausdorff_distance(cells, shapely.box(*(points - 4).T, *(points + 4).T)).max() < 1e-9


@pytest.mark.parametrize(
    ("points", "weights", "owner"),
    [
        pytest.param([(10, 10), (20, 10)], [np.nan, 0], 1, id="nan"),
        pytest.param([(10, 10), (20, 10)], [11, 0], 0, id="outweighed"),
        pytest.param([(10, 10), (20, 10)], [0, 10], 1, id="only-a-ray"),
        pytest.param([(-10, 10), (10, 10)], [0, 0], 1, id="only-touches-the-image"),
        pytest.param([(10, 10), (900, 10)], [0, 0], 0, id="far-outside"),
        pytest.param([(10, 10), (10, 10)], [0, 1], 1, id="coincident-heavier"),
        pytest.param([(10, 10), (10, 10)], [1, 1], 0, id="coincident-first"),
    ],
)
def test_a_site_without_area_gets_an_empty_polygon(points, weights, owner):
    cells = cell_shapes(points, weights, WIDTH, HEIGHT)
    assert cells[owner].area == pytest.approx(BOX.area)
    assert cells[1 - owner].is_empty
    assert cells[1 - owner].geom_type == "Polygon"


def test_a_light_cell_is_enclosed_by_a_heavy_one_up_to_the_images_side():
    heavy, light = cell_shapes([(20, 20), (40, 20)], [19, 0], WIDTH, HEIGHT)
    assert heavy.convex_hull.equals(BOX)
    assert light.bounds[0] == pytest.approx(39.5)
    assert heavy.area + light.area == pytest.approx(BOX.area)


def test_a_light_cell_between_two_heavy_ones_is_a_lens():
    left, lens, right = cell_shapes([(22, 20), (32, 20), (42, 20)], [8, 0, 8], WIDTH, HEIGHT)
    # Its tips are where hypot(10, y) - 8 = y.
    assert lens.bounds == pytest.approx((31, 17.75, 33, 22.25))
    assert left.area == pytest.approx(right.area)


def test_a_cell_that_a_sliver_cuts_in_two_keeps_both_parts():
    heavy, sliver = cell_shapes([(-30, 20), (-10, 20)], [19.9, 0], WIDTH, HEIGHT)
    assert len(heavy.geoms) == 2
    assert heavy.area + sliver.area == pytest.approx(BOX.area)


def test_thousands_of_sites_tile_the_image():
    points, weights = scattered(np.random.default_rng(0), 3000, spread=0.3)
    cells = np.array(cell_shapes(points, weights, WIDTH, HEIGHT))
    owns_area = ~shapely.is_empty(cells)
    assert shapely.area(cells).sum() == pytest.approx(BOX.area, rel=1e-10)
    assert shapely.contains_xy(cells[owns_area], points[owns_area]).all()
