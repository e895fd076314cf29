"""A plan between few cells, which is quick to find and shows the same flow as the full one."""

import itertools
import math

import numpy as np

from wassimg.measures import Floats, Geometry, Measure, Places
from wassimg.measures.rebinning import rebinned_along
from wassimg.measures.sphere import degrees_of, unit_vectors
from wassimg.options import Accuracy, SolveOptions
from wassimg.placing import Layout
from wassimg.results import Plan
from wassimg.solving.comparison import compare_placed

TOL = 0.02  # the eye does not tell such a plan from the best
ROUNDING = 1e-9  # of the fullest cell
MOST_ASPECT = 4  # a long lattice has at most this many times the cells a side of a square one
POINTS_AT_ONCE = 1 << 18


def coarse_plan(
    source: Floats,
    target: Floats,
    layout: Layout,
    mass_cost: float | None,
    cells_a_side: int,
    threads: int | None = 1,
) -> tuple[Plan, Layout]:
    """Return a plan from the losses to the gains on a lattice, and where that lattice's cells lie.

    The source and the target are masses in the layout's cells. Without a mass cost, their sums are equal.
    Each cell shares its mass among the nearest nodes, and so keeps its centre of mass. A short move thus
    becomes a longer one of less mass, with the same flux. The sphere is covered by a lattice in the space
    around it, which has neither poles nor a date line.
    """
    radius = layout.source.radius if isinstance(layout.source, Places) else None
    masses = [source, target]
    sides = [
        Places(radius * unit_vectors(where.points)) if radius and isinstance(where, Places) else where
        for where in (layout.source, layout.target)
    ]
    lattice, shape = _lattice_around(masses, sides, layout.cell, cells_a_side, is_surface=bool(radius))
    before, after = (_on_lattice(*side, lattice, shape) for side in zip(masses, sides, strict=True))
    change = np.where(abs(after - before) > ROUNDING * before.max(), after - before, 0)

    is_curved_grid = isinstance(layout.source, Places) and not any(layout.scattered)
    if is_curved_grid and source.size + target.size <= 2 * np.count_nonzero(change):
        return _solved(source, target, layout, mass_cost, threads), layout  # its own cells are fewer

    spacing = lattice.pixel[0]
    nodes: Geometry | Places = lattice
    if radius:
        points = (np.argwhere(change)[:, None, ::-1] + 0.5) * spacing + lattice.origin
        nodes, change = Places(degrees_of(points), radius), change[change != 0][:, None]
    coarse = Layout(nodes, nodes, "map", model="discrete", cell=spacing)
    if mass_cost and 2 * mass_cost >= layout.cell:  # a move within a cell shows as one to the next
        mass_cost = max(mass_cost, spacing)
    if mass_cost:  # any higher cost has the same plan
        mass_cost = float(np.clip(mass_cost, spacing / 4, 4 * spacing * sum(shape)))
    return _solved(np.maximum(-change, 0), np.maximum(change, 0), coarse, mass_cost, threads), coarse


def _solved(
    source: Floats, target: Floats, layout: Layout, mass_cost: float | None, threads: int | None
) -> Plan:
    if not (source.any() and target.any()):
        nowhere = np.empty((0, source.ndim), np.intp)
        return Plan(source=nowhere, target=nowhere, mass=np.empty(0))
    losses, gains = (Measure(part / part.sum(), part.sum(), "the change") for part in (source, target))
    options = SolveOptions(accuracy=Accuracy(TOL), mass_cost=mass_cost)
    plan = compare_placed(losses, gains, layout, options, threads=threads, plan=True).result.plan
    assert plan
    return Plan(
        source=plan.source, target=plan.target, mass=plan.mass if mass_cost else plan.mass * losses.total
    )


def _lattice_around(
    masses: list[Floats], sides: list[Geometry | Places], finest: float, cells_a_side: int, is_surface: bool
) -> tuple[Geometry, tuple[int, ...]]:
    corners = np.vstack([_corners(*side) for side in zip(masses, sides, strict=True)])
    low, size = corners.min(axis=0), np.ptp(corners, axis=0)
    # The area of a flat box, and about that of a surface which spans a box in space.
    root_area = math.hypot(*(math.sqrt(a) * math.sqrt(b) for a, b in itertools.combinations(size, 2)))
    if len(size) == 3 and not is_surface:  # then three faces share the cells
        root_area *= 1.25
    spacing = max(root_area / cells_a_side, size.max() / (MOST_ASPECT * cells_a_side))
    spacing = max(spacing, finest) if isinstance(sides[0], Geometry) else spacing or finest
    counts = np.ceil(size / spacing - ROUNDING).astype(int) + 2  # with a margin for what is shared outwards
    return Geometry((spacing,) * len(size), tuple((low - spacing).tolist())), tuple(counts[::-1].tolist())


def _corners(mass: Floats, where: Geometry | Places) -> Floats:
    if isinstance(where, Geometry):
        return np.add(where.origin, [np.zeros(mass.ndim), np.multiply(where.pixel, mass.shape[::-1])])
    points = where.points[mass >= 0 if not mass.any() else mass > 0]
    return np.array([points.min(axis=0), points.max(axis=0)])


def _on_lattice(mass: Floats, where: Geometry | Places, lattice: Geometry, shape: tuple[int, ...]) -> Floats:
    spacing = lattice.pixel[0]
    if isinstance(where, Places):
        return _shared_points((where.points[mass > 0] - lattice.origin) / spacing, mass[mass > 0], shape)
    for axis, nodes in enumerate(shape):
        pixel, start = where.pixel[-1 - axis], where.origin[-1 - axis] - lattice.origin[-1 - axis]
        width = max(pixel, spacing)  # which keeps the centre of mass of a pixel that is smaller than a cell
        starts = start + (np.arange(mass.shape[axis]) + 0.5) * pixel - width / 2
        mass = rebinned_along(mass, axis, starts, width, spacing, nodes)
    return mass


def _shared_points(points: Floats, mass: Floats, shape: tuple[int, ...]) -> Floats:
    grid = np.zeros(math.prod(shape))
    for start in range(0, len(mass), POINTS_AT_ONCE):
        part = slice(start, start + POINTS_AT_ONCE)
        first, beyond = np.divmod(points[part, ::-1] - 0.5, 1)
        for step in itertools.product((0, 1), repeat=len(shape)):
            nodes = np.ravel_multi_index(tuple((first + step).astype(np.intp).T), shape, mode="clip")
            grid += np.bincount(
                nodes, mass[part] * np.where(step, beyond, 1 - beyond).prod(axis=1), len(grid)
            )
    return grid.reshape(shape)
