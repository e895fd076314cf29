"""Whatever can be compared can be drawn, in a figure and in a report."""

from dataclasses import replace

import numpy as np
import pytest

from wassimg.cli import plots
from wassimg.measures import Geometry, Measure, Places
from wassimg.options import CompareOptions
from wassimg.output.gallery.thumbnails import view_pictures
from wassimg.output.views import views_of
from wassimg.placing import Layout
from wassimg.solving.coarse_plan import coarse_plan
from wassimg.solving.comparison import compare_placed

pytestmark = pytest.mark.filterwarnings("error")

OPTIONS = CompareOptions(model="discrete", units="map")
ROW = np.stack([np.arange(5.0) ** 2, np.zeros(5)], axis=-1)[None]
SLAB = Geometry((1, 1, 3), (0, 0, 0))


def points(*rows, radius=None):
    return Places(np.array(rows, float)[:, None], radius)


LAYOUTS = {
    "one place": (points((3, 4)), points((3, 4))),
    "points on a line": (points((0, 0), (1, 0), (1, 0)), points((5, 0))),
    "a row and a point": (Places(ROW), points((2, 1e-3))),
    "points in space": (points((0, 0, 0), (1, 2, 0)), points((4, 0, 0))),
    "the pole": (points((0, 90), (77, 90), radius=50), points((10, 90), radius=50)),
    "antipodes": (points((0, 0), radius=50), points((180, 0), radius=50)),
    "pole to pole": (points((0, 90), radius=50), points((0, -90), radius=50)),
    "one slice": (SLAB, replace(SLAB, origin=(0, 0, 3))),
}


@pytest.mark.parametrize(
    ("name", "mass_cost"), [*((name, None) for name in LAYOUTS), ("one slice", 2), ("antipodes", 1)]
)
def test_it_is_drawn(name, mass_cost):
    sides, options = LAYOUTS[name], replace(OPTIONS, mass_cost=mass_cost)
    shapes = [side.points.shape[:-1] if isinstance(side, Places) else (1, 3, 4) for side in sides]
    source, target = (Measure(np.full(shape, 1 / np.prod(shape)), 1.0, name) for shape in shapes)
    layout = Layout(*sides, "map", scattered=tuple(shape[1:] == (1,) for shape in shapes))
    result = compare_placed(source, target, layout, options, threads=1, plan=True).result
    assert b"Where the mass moves" in plots.figure(source, target, layout, result, ".svg")
    moves = coarse_plan(source.mass, target.mass, layout, mass_cost, 32)
    shown = [
        view_pictures(view, view.layers(source.mass, target.mass), view.flow(*moves), options)
        for view in views_of(source, target, layout)
    ]
    assert all(each.source and each.target for each in shown)
    assert any(each.movement for each in shown) == (result.distance > 1e-9)
