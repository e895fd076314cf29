"""The moves of a plan as a field of flux on the page, and that field as arrows few enough to read."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wassimg.measures import Floats, Geometry, Places
from wassimg.measures.sphere import degrees_of, unit_vectors
from wassimg.output.grids import Placed, rebinned
from wassimg.output.views.charts import Chart, wrapped
from wassimg.output.views.painting import splatted
from wassimg.placing import Layout
from wassimg.results import Plan

CLOSEST = 0.65  # of the pitch; a stream on the border of two blocks needs only one arrow
MOST_CELLS_A_SIDE = 256
ROUNDING = 1e-9
# Arrows have their full size if the mass moves by two cells, but at least and at most by these shares of the
# picture's longer side.
FULL_CELLS, FULL_SHARES = 2, (0.02, 0.15)


class Arrows(NamedTuple):
    """On a canvas, with places and directions as complex numbers x + iy."""

    centres: np.ndarray
    directions: np.ndarray  # of length 1
    strengths: Floats  # the mass that passes through each arrow's block, times the distance it goes there
    pitch: float

    def lengths(self) -> Floats:
        """The root and the floor keep weak currents readable next to strong ones."""
        return self.pitch * (0.25 + 0.65 * np.sqrt(self.strengths / self.strengths.max(initial=0)))


def flux_of(plan: Plan, layout: Layout, chart: Chart, corner: Floats, size: Floats) -> Placed:
    """The x and y flux in square cells over a box. On the sphere, moves follow great circles."""
    side = max(layout.cell, size.max() / MOST_CELLS_A_SIDE)
    columns, rows = np.maximum(np.ceil(size / side - ROUNDING), 1).astype(int)
    flow = Placed(np.zeros((rows, columns, 2)), Geometry((side, side), tuple(corner)))
    starts, ends = _centres(layout.source, plan.source), _centres(layout.target, plan.target)
    if radius := layout.source.radius if isinstance(layout.source, Places) else None:
        starts, ends = unit_vectors(starts), unit_vectors(ends)
        angles = 2 * np.arctan2(*(np.linalg.norm(starts + sign * ends, axis=1) for sign in (-1, 1)))
        lengths = radius * angles
    else:
        lengths = np.hypot(*chart.flat(ends - starts).T)

    pieces = np.ceil(2 * lengths / side - ROUNDING).astype(np.intp)
    move = np.arange(len(pieces)).repeat(pieces)
    piece = np.arange(len(move)) - (np.cumsum(pieces) - pieces)[move]

    def on_the_way(part: float) -> Floats:
        time = ((piece + part) / pieces[move])[:, None]
        if not radius:
            return chart.flat(starts[move] * (1 - time) + ends[move] * time)
        angle = angles[move, None]
        return chart.flat(
            degrees_of(starts[move] * np.sin(angle - angle * time) + ends[move] * np.sin(angle * time))
        )

    steps = wrapped(on_the_way(0.55) - on_the_way(0.45), chart)
    directions = steps / np.maximum(np.hypot(*steps.T), np.finfo(float).tiny)[:, None]
    flux = directions.T * (plan.mass[move] * lengths[move] / pieces[move])
    places = on_the_way(0.5)
    is_seen = (abs(places - corner - size / 2) <= size / 2 + side).all(axis=1)  # a great circle may leave
    return flow._replace(values=np.moveaxis(splatted(places[is_seen], list(flux[:, is_seen]), flow), 0, -1))


def arrows_of(flow: Placed, size: Floats, canvas: Floats, pitch: float, weakest: float) -> Arrows:
    """Pool the flux over a box of that size into blocks about `pitch` apart on a canvas that shows it.

    Arrows below the share `weakest` of the strongest would only be clutter.
    """
    step = flow.geometry.pixel / size * canvas
    cell = np.indices(flow.values.shape[:2])[::-1].reshape(2, -1).T
    centres = (cell * step + np.minimum((cell + 1) * step, canvas)) / 2  # the last cells reach beyond
    cells_per_block = np.maximum(np.rint(pitch / step), 1)
    column, row = (cell // cells_per_block).astype(np.intp).T
    peak = abs(flow.values).max() or 1
    flux = flow.values.reshape(-1, 2) / peak
    weight = np.hypot(*flux.T)
    parts = weight, *flux.T, *centres.T * weight
    sums = np.column_stack([np.bincount(row * flow.values.shape[1] + column, part) for part in parts])
    strengths = np.hypot(sums[:, 1], sums[:, 2])
    is_strong = strengths > weakest * strengths.max()
    sums, strengths = sums[is_strong], strengths[is_strong]

    # At its block's centre of flux, an arrow follows a narrow stream instead of standing beside it.
    places, directions = sums[:, 3:] @ (1, 1j) / sums[:, 0], (sums[:, 1:3] * step / step.max()) @ (1, 1j)
    pitch = min((cells_per_block * step).min(), 2 * pitch)
    is_near = abs(places[:, None] - places) < CLOSEST * pitch
    shown = ~(is_near & (strengths > strengths[:, None])).any(axis=1)
    return Arrows(places[shown], (directions / abs(directions))[shown], strengths[shown] * peak, pitch)


def prominence(flow: Placed, images: Sequence[Placed], size: Floats, cell: float) -> float:
    """How far the flow moves the images' mass, as a share of the distance that gets arrows of full size."""
    counts = np.array(flow.values.shape[1::-1])
    fullest = max(rebinned(image, flow.geometry, counts).max() for image in images)
    # How far the mass of the fullest cell would have to move to give the strongest flux.
    distance = np.hypot(*np.moveaxis(flow.values, -1, 0)).max() / fullest
    return min(distance / np.clip(FULL_CELLS * cell, *np.multiply(FULL_SHARES, size.max())), 1)


def mean_move(flow: Placed, images: Sequence[Placed], place: Floats, reach: Floats) -> float:
    """Estimate how far the mass moves on average within `reach` of a place, along x and y.

    Where mass lies, that is the flux over the mass. Where it only passes through, it is the mean length of
    all moves.
    """
    counts, cell = np.array(flow.values.shape[1::-1]), np.array(flow.geometry.pixel)
    before, after = (rebinned(image, flow.geometry, counts) for image in images)
    flux = np.hypot(*np.moveaxis(flow.values, -1, 0))
    centres = (np.moveaxis(np.indices(flux.shape)[::-1], 0, -1) + 0.5) * cell
    is_near = (abs(centres - place) <= np.maximum(reach, cell)).all(axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        here = flux[is_near].sum() / ((before + after)[is_near].sum() / 2)
        return float(np.fmin(here, flux.sum() / (abs(after - before).sum() / 2)))


def _centres(where: Geometry | Places, cells: np.ndarray) -> Floats:
    if isinstance(where, Places):
        return where.points[tuple(cells.T)]
    return (cells[:, ::-1] + 0.5) * where.pixel + where.origin
