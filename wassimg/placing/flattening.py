"""Windows of a sphere laid flat, for the density model, with how much that distorts lengths."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wassimg.errors import Message, Messages
from wassimg.measures.coordinates import Coordinates, Floats, StraightGrid
from wassimg.placing import sky
from wassimg.placing.rounding import evened, unevenness
from wassimg.placing.sizes import in_space, is_upright
from wassimg.placing.spaces import Space

_MOST_MISFIT = 0.5  # pixels, by which a sky map may miss its place in the plane of another
_SHARES = np.array([0, 1e-3, 0.25, 0.5, 0.75, 1 - 1e-3, 1])  # of a window's sides: long and short lengths
_LEAST_SHOWN = 1e-7
_MOST_SHOWN = 10.0  # a window that reaches a pole or closes a circle is distorted without limit


class Flattened(NamedTuple):
    space: Space
    distortion: float  # the largest relative change of a length
    how: str

    @property
    def note(self) -> Message:
        return _distortion_note(self.how, self.distortion)


def evening_notes(*grids: Coordinates) -> Messages:
    distortion = max(map(unevenness, grids))
    return (
        (_distortion_note("nearly even axes were taken as even", distortion),)
        if distortion > _LEAST_SHOWN
        else ()
    )


def _distortion_note(how: str, distortion: float) -> Message:
    percent = np.format_float_positional(100 * distortion, 2, fractional=False, trim="-")
    extent = f"up to {percent}" if distortion <= _MOST_SHOWN else f"over {100 * _MOST_SHOWN:.0f}"
    return Message("distortion", f"{how}; that changes lengths by {extent} %")


def flattened(space: Space) -> Flattened | None:
    """None if the grids are not even, or do not fit into one flat window."""
    if not all(
        isinstance(grid.cells, StraightGrid) and grid.cells.is_even for grid in map(evened, space.grids)
    ):
        return None
    return _in_the_sources_plane(space) if space.is_sky else _at_the_middle_latitude(space)


def _at_the_middle_latitude(space: Space) -> Flattened | None:
    assert space.radius
    first, second = space.grids
    if not (is_upright(first) and is_upright(second)):
        return None
    own, other = _window(first), _window(second)
    turns = np.array([360 * round((other[:, 0].mean() - own[:, 0].mean()) / 360), 0])
    angles = np.concatenate([own, other - turns])
    if np.ptp(angles[:, 0]) > 360 + 2 * max(abs(_lattice(grid).steps[0, 0]) for grid in space.grids):
        return None
    middle = (angles[:, 1].min() + angles[:, 1].max()) / 2
    stretch = math.radians(space.radius) * np.array([math.cos(math.radians(middle)), 1])
    flat = [grid.mapped(np.diag(stretch)) for grid in (first, second.shifted(-turns))]
    how = f"longitude and latitude were laid flat at latitude {middle:.4g}, and map units are kilometres"
    on_sphere = np.clip(angles, (-np.inf, -90), (np.inf, 90))
    return Flattened(
        Space(flat[0], flat[1], space.unit), _distortion(angles * stretch, on_sphere, space), how
    )


def _in_the_sources_plane(space: Space) -> Flattened | None:
    first, second = space.grids
    assert first.system and second.system
    own, other, misfit = _window(first), _window(second), 0.0
    angles = np.concatenate([space.measurable(own, first), space.measurable(other, second)])
    if first.system != second.system:
        misses = sky.to_plane(angles[len(own) :], first.system) - other
        shift = misses[len(misses) // 2]
        misfit = float(abs(misses - shift).max() / np.linalg.norm(_lattice(second).steps, axis=1).min())
        if not misfit <= _MOST_MISFIT:
            return None
        second, other = second.shifted(shift), other + shift
    distortion = max(_distortion(np.concatenate([own, other]), angles, space), misfit)
    flat = Space(replace(first, system=None), replace(second, system=None), space.unit)
    return Flattened(flat, distortion, "the sky was laid flat in the plane of its projection")


def _lattice(grid: Coordinates) -> StraightGrid:
    assert isinstance(grid.cells, StraightGrid)
    return grid.cells


def _window(grid: Coordinates) -> Floats:
    """Points from edge to edge of a grid. The middle one is its centre."""
    cells = _lattice(grid)
    return (
        replace(cells, ticks=tuple(_SHARES * count - 0.5 for count in cells.counts)).centres().reshape(-1, 2)
    )


def _distortion(flat: Floats, angles: Floats, space: Space) -> float:
    """Over all pairs of the points, which are given in the plane and on the sphere."""
    assert space.radius
    ends = in_space(angles, space)
    chords, straight = (np.linalg.norm(points[:, None] - points, axis=-1) for points in (ends, flat))
    arcs = 2 * space.radius * np.arcsin(np.minimum(chords / (2 * space.radius), 1))
    apart = straight > 1e-6 * straight.max()
    with np.errstate(divide="ignore"):
        return float(np.nan_to_num(abs(straight[apart] / arcs[apart] - 1), nan=np.inf, posinf=np.inf).max())
