"""The distances of many small pairs at once, by the compiled loop of `transport/discrete/small_pairs.py`."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wassimg.measures import Geometry, Measure
from wassimg.options import SolveOptions
from wassimg.placing import Layout
from wassimg.results import Answer, Comparison
from wassimg.solving import warm_up
from wassimg.solving.common import MOST_STRETCH, answer_of, loader_notes
from wassimg.solving.comparison import input_notes, pair_fields
from wassimg.transport.discrete.between_points import FEW_POINTS
from wassimg.transport.discrete.small_pairs import solve_small_pairs
from wassimg.transport.problems.placement import Placement
from wassimg.transport.problems.posing import Image, Posed, is_out_of_order

MOST_CELLS = 1 << 12  # of an image; a block's images are copied into one array
EXACT_GAP = 1e-6  # of the upper bound; a finished simplex leaves far less

PlacedPair = tuple[Measure, Measure, Layout]


class _Enclosure(NamedTuple):
    """In the units of the result."""

    distance: float = 0.0
    lower: float = 0.0
    upper: float = 0.0


def is_small(source: Measure, target: Measure, layout: Layout, options: SolveOptions) -> bool:
    """Whether the loop serves a pair: two pictures on one even grid, which differ in few cells."""
    grid, accuracy = layout.source, options.accuracy
    return (
        layout.model == "discrete"
        and not (options.mass_cost or accuracy.mass_tol or accuracy.time_limit)
        and isinstance(grid, Geometry)
        and grid == layout.target
        and max(grid.pixel) <= MOST_STRETCH * min(grid.pixel)
        and source.shape == target.shape
        and source.mass.ndim == 2
        and source.mass.size <= MOST_CELLS
        and bool(np.count_nonzero(source.mass != target.mass) <= FEW_POINTS)
    )


def compare_small(pairs: Sequence[PlacedPair], options: SolveOptions) -> list[Answer[Comparison] | None]:
    """Compare pairs for which `is_small` holds. No result depends on the other pairs.

    A pair whose bounds are not as close as an exact solve's gets None, and is left to `compare_placed`.
    """
    on_grid = defaultdict(list)
    for index, (source, _, layout) in enumerate(pairs):
        assert isinstance(layout.source, Geometry) and isinstance(layout.target, Geometry)
        on_grid[source.shape, layout.source, layout.source.error, layout.target.error].append(index)
    results: list[Answer[Comparison] | None] = [None] * len(pairs)
    gap = min(options.accuracy.tol or EXACT_GAP, EXACT_GAP)
    for indices in on_grid.values():
        for index, found in zip(indices, _enclosures([pairs[k] for k in indices]), strict=True):
            if found.upper * (1 - gap) <= found.lower and found.upper < np.inf:
                results[index] = _answer(*pairs[index], found)
    return results


def _enclosures(pairs: Sequence[PlacedPair]) -> list[_Enclosure]:
    """Return the distances and their proven bounds, for pairs that all lie on one grid."""
    first, _, layout = pairs[0]
    rows: dict[Measure, int] = {}  # so that an image is copied once
    unequal: dict[int, list[int]] = {}
    for index, (source, target, _) in enumerate(pairs):
        if not np.array_equal(source.mass, target.mass):
            is_swapped = is_out_of_order(Image(source.mass, layout.source), Image(target.mass, layout.target))
            ordered = (target, source) if is_swapped else (source, target)
            unequal[index] = [rows.setdefault(image, len(rows)) for image in ordered]
    found = [_Enclosure()] * len(pairs)
    if not unequal:
        return found

    warm_up.prepare("small")
    placement = Placement.of([first.mass] * 2, [layout.source, layout.target], layout.cell)
    cells = placement.target.cloud(np.arange(first.mass.size), first.mass.ravel())  # in Morton order
    images = np.array([image.mass.take(cells.ids) for image in rows])
    solved = solve_small_pairs(images, np.array(list(unequal.values()), np.int64), cells.points)
    for index, (lower, upper, estimate, share, error) in zip(unequal, solved.tolist(), strict=True):
        if lower > upper:
            raise RuntimeError(f"the lower bound {lower} passed the upper bound {upper}")
        posed = Posed(None, placement, error + share * placement.error, share=share)
        lower, upper = posed.enclose(lower, upper)
        found[index] = _Enclosure(min(max(posed.distance(estimate), lower), upper), lower, upper)
    return found


def _answer(source: Measure, target: Measure, layout: Layout, found: _Enclosure) -> Answer[Comparison]:
    fields = pair_fields(source, target, layout) | found._asdict()
    fields |= {
        "converged": True,
        "misplaced_mass": 0.0,
        "seconds": 0.0,
        "levels": (),
        "notes": loader_notes(),
    }
    return answer_of(Comparison, input_notes(source, target, layout), fields)
