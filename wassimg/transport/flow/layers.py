"""Kernels of the Douglas-Rachford iteration for a flow in layers.

A flow is the sum of up to three layers:
- a flux along each edge between two cells, which costs its absolute value and suits moves of one cell;
- a vector at each corner of the cells, which costs its Euclidean norm and suits long moves in any direction,
  and is shared among the edges around that corner;
- with a mass cost, a leak out of each cell.

`state[s, r, component, j]` belongs to the front, top and left of cell (s, r, j). A component is mass times
length, over the weight and area of its layer. For a density each edge and corner has one more component,
which is fixed and stands for gathering a pixel's mass into its centre. Kernels work on the lines
[first, last), each of which is one row of one slice.
"""

from typing import NamedTuple, Self

import numpy as np

from wassimg.kernels.jit import helper, int64, kernel
from wassimg.transport.geometry.grids.poisson import Grid, Spacing

EDGE_GATHERING, CORNER_GATHERING = 0.3, 0.7  # shares of the cost of gathering
_HALF, _ONE, _TWO = np.float32(0.5), np.float32(1), np.float32(2)


class Layers(NamedTuple):
    """The layout of the components in a flow's state."""

    dimensions: int
    gathers: int  # 1 if each edge and corner has the fixed component, else 0
    corner: int  # the first component of the corners; those of the edges come before
    components: int  # the last is the leak, if there is one
    corner_weight: np.float32
    leak_slope: np.float32  # one over the mass cost

    @classmethod
    def of(cls, dimensions: int, gathers: bool, mass_cost: float) -> Self:
        """The layout for a flow. Without a mass cost, `mass_cost` is infinite."""
        corner = dimensions * (1 + gathers)
        components = corner + dimensions + gathers + (mass_cost < np.inf)
        return cls(
            dimensions,
            int(gathers),
            corner,
            components,
            np.float32(2 ** (dimensions - 1)),
            np.float32(1 / mass_cost),
        )


@helper
def _group(layers: Layers, group: int) -> tuple[int, int]:
    """Return the range of components that share one norm: those of an edge, the corner or the leak."""
    if group < layers.dimensions:
        return group * (1 + layers.gathers), (group + 1) * (1 + layers.gathers)
    leak = layers.corner + layers.dimensions + layers.gathers
    return (layers.corner, leak) if group == layers.dimensions else (leak, layers.components)


@helper
def _pad(grid: Grid, slice_: int, row: int, is_periodic: bool | np.bool_, out: Grid) -> None:
    """Copy a line to `out`, with one more cell at each end. Borders reflect."""
    line = grid[min(max(slice_, 0), len(grid) - 1), min(max(row, 0), grid.shape[1] - 1)]
    for j in range(len(line)):
        out[j + 1] = line[j]
    out[0], out[len(line) + 1] = (
        (line[len(line) - 1], line[0]) if is_periodic else (line[0], line[len(line) - 1])
    )


@helper
def _slopes(
    potential: Grid, slice_: int, row: int, spacing: Spacing, layers: Layers, lines: Grid, out: Grid
) -> None:
    """Write minus the potential's gradient to `out`, for each component of one line."""
    here, above, stride = lines[0], lines[1], 1 + layers.gathers
    _pad(potential, slice_, row, spacing.is_periodic, here)
    _pad(potential, slice_, row - 1, spacing.is_periodic, above)
    across, down, count = spacing.across[min(row, len(spacing.across) - 1)], spacing.down, out.shape[1]
    x, y, leak = out[0], out[stride], out[layers.components - 1]
    for j in range(count):
        x[j], y[j] = across * (here[j] - here[j + 1]), down * (above[j + 1] - here[j + 1])
    for j in range(count if layers.leak_slope else 0):
        leak[j] = layers.leak_slope * here[j + 1]
    if layers.dimensions == 3:
        front, front_above, z, corner_z = lines[2], lines[3], out[2 * stride], out[layers.corner + 2]
        _pad(potential, slice_ - 1, row, spacing.is_periodic, front)
        _pad(potential, slice_ - 1, row - 1, spacing.is_periodic, front_above)
        for j in range(count):
            z[j] = spacing.deep * (front[j + 1] - here[j + 1])
        for j in range(count + 1):
            near, far = front[j] - here[j], front_above[j] - above[j]
            here[j], above[j], front[j] = here[j] + _HALF * near, above[j] + _HALF * far, near + far
        for j in range(count):
            corner_z[j] = _HALF * _HALF * spacing.deep * (front[j] + front[j + 1])
    x, y, across = out[layers.corner], out[layers.corner + 1], _HALF * spacing.border_across[row]
    for j in range(count):
        falling, rising = above[j] - here[j + 1], here[j] - above[j + 1]
        x[j], y[j] = across * (falling + rising), _HALF * down * (falling - rising)


@helper
def _pull_gathering(gathering: Grid, row: int, layers: Layers, line: Grid, lines: Grid, out: Grid) -> None:
    """Write to `out`, for each fixed component, its wanted value less its present one."""
    here, above = lines[0], lines[1]
    _pad(gathering, int64(0), row, np.bool_(False), here)
    _pad(gathering, int64(0), row - 1, np.bool_(False), above)
    edge, corner = np.float32(EDGE_GATHERING / 2), np.float32(CORNER_GATHERING / 4) / layers.corner_weight
    x, y, z = out[1], out[3], out[6]
    for j in range(len(x)):
        x[j] = edge * (here[j] + here[j + 1]) - line[1, j]
    for j in range(len(x)):
        y[j] = edge * (above[j + 1] + here[j + 1]) - line[3, j]
    for j in range(len(x)):
        z[j] = corner * ((here[j] + here[j + 1]) + (above[j] + above[j + 1])) - line[6, j]


@helper
def _shrink(
    line: Grid,
    slopes: Grid,
    begin: int,
    end: int,
    threshold: np.float32,
    relaxation: np.float32,
    factors: Grid,
) -> None:
    """Do the Douglas-Rachford update of the components [begin, end), which share one norm.

    With P the projection onto the balanced flows, z becomes z + relaxation * (shrink(2 P z - z) - P z).
    """
    for j in range(len(factors)):
        factors[j] = 0
    for component in range(begin, end):
        values, slope = line[component], slopes[component]
        for j in range(len(factors)):
            reflected = values[j] + _TWO * slope[j]
            factors[j] += reflected * reflected
    for j in range(len(factors)):
        factors[j] = threshold / np.sqrt(max(factors[j], threshold * threshold))
    for component in range(begin, end):
        values, slope = line[component], slopes[component]
        for j in range(len(factors)):
            values[j] += relaxation * (slope[j] - factors[j] * (values[j] + _TWO * slope[j]))


@kernel
def advance(
    state: Grid, potential: Grid, gathering: Grid, spacing: Spacing, layers: Layers,
    threshold: np.float32, relaxation: np.float32, first: int, last: int,
) -> None:  # fmt: skip
    """Take a Douglas-Rachford step, given the potential whose slopes balance the state.

    With the threshold 0, only add those slopes, which projects the state onto the balanced flows.
    """
    count = state.shape[3]
    lines, slopes = np.empty((4, count + 1), np.float32), np.empty((layers.components, count), np.float32)
    factors = np.empty(count, np.float32)
    for number in range(first, last):
        slice_, row = divmod(number, state.shape[1])
        line = state[slice_, row]
        _slopes(potential, slice_, row, spacing, layers, lines, slopes)
        if layers.gathers:
            _pull_gathering(gathering, row, layers, line, lines, slopes)
        for group in range(layers.dimensions + 1 + (layers.leak_slope > 0) if threshold else 0):
            begin, end = _group(layers, group)
            _shrink(line, slopes, begin, end, threshold, relaxation, factors)
        for component in range(0 if threshold else layers.components):
            values, slope = line[component], slopes[component]
            for j in range(count):
                values[j] += slope[j]


@kernel
def integrals(state: Grid, spacing: Spacing, layers: Layers, first: int, last: int) -> tuple[float, float]:
    """Return the integrals of |m| and |m|**2 for the flow m. The first is its cost."""
    count = state.shape[3] - 1
    squares = np.empty(count, np.float32)
    costs = np.zeros(count, np.float32)
    energies = np.zeros(count, np.float32)
    for number in range(first, last):
        slice_, row = divmod(number, state.shape[1])
        if row == len(spacing.area) or (slice_ > 0 and slice_ == len(state) - 1):
            continue
        for group in range(layers.dimensions + 1 + (layers.leak_slope > 0)):
            begin, end = _group(layers, group)
            weight = spacing.area[row] * (layers.corner_weight if group == layers.dimensions else _ONE)
            for j in range(count):
                squares[j] = 0
            for component in range(begin, end):
                values = state[slice_, row, component]
                for j in range(count):
                    squares[j] += values[j] * values[j]
            for j in range(count):
                costs[j] += weight * np.sqrt(squares[j])
                energies[j] += weight * squares[j]
    cost = energy = 0.0
    for j in range(count):
        cost, energy = cost + costs[j], energy + energies[j]
    return cost, energy


@helper
def _face_fluxes(
    state: Grid, slice_: int, row: int, axis: int, spacing: Spacing, layers: Layers, out: Grid
) -> None:
    """The mass that all layers carry through the left, top or front faces of a line's cells."""
    edge, part, count = state[slice_, row, axis * (1 + layers.gathers)], layers.corner + axis, len(out) - 1
    behind, below = min(slice_ + 1, len(state) - 1), min(row + 1, state.shape[1] - 1)
    share = _HALF * _HALF * layers.corner_weight
    if axis == 0:
        own = spacing.area[row] * spacing.across[row]
        upper = share * spacing.border_area[row] * spacing.border_across[row]
        lower = share * spacing.border_area[below] * spacing.border_across[below]
        a = state[slice_, row, part]
        b = state[behind, row, part]
        c = state[slice_, below, part]
        d = state[behind, below, part]
        for j in range(count):
            out[j] = own * edge[j] + upper * (a[j] + b[j]) + lower * (c[j] + d[j])
        out[0] = out[count] = out[0] if spacing.is_periodic else 0
        return
    if axis == 1:
        own = spacing.border_area[row] * spacing.down if 0 < row < state.shape[1] - 1 else np.float32(0)
        a, b = state[slice_, row, part], state[behind, row, part]
    else:
        own = spacing.deep if 0 < slice_ < len(state) - 1 else np.float32(0)
        a, b = state[slice_, row, part], state[slice_, below, part]
    for j in range(count):
        out[j] = own * (edge[j] + share * ((a[j] + a[j + 1]) + (b[j] + b[j + 1])))


@kernel
def imbalance(
    excess: Grid, supply: Grid, state: Grid, spacing: Spacing, layers: Layers, first: int, last: int
) -> None:
    """Write to `excess` the supply that does not flow out of each cell."""
    fluxes = np.empty(state.shape[3], np.float32)
    for number in range(first, last):
        slice_, row = divmod(number, supply.shape[1])
        line = excess[slice_, row]
        given = supply[slice_, row]
        leak = state[slice_, row, layers.components - 1]
        _face_fluxes(state, slice_, row, int64(0), spacing, layers, fluxes)
        leaking = spacing.area[row] * layers.leak_slope
        for j in range(len(line)):
            line[j] = given[j] + (fluxes[j] - fluxes[j + 1]) - leaking * leak[j]
        for face in range(2, 2 * layers.dimensions):
            axis, is_far = face >> 1, face & 1
            _face_fluxes(
                state, slice_ + is_far * (axis - 1), row + is_far * (2 - axis), axis, spacing, layers, fluxes
            )
            sign = -_ONE if is_far else _ONE
            for j in range(len(line)):
                line[j] += sign * fluxes[j]


@kernel
def sum_layers(faces: Grid, state: Grid, spacing: Spacing, layers: Layers, first: int, last: int) -> None:
    """Write to faces[axis] the mass that enters each cell from the one before it."""
    fluxes = np.empty(state.shape[3], np.float32)
    for number in range(first, last):
        slice_, row = divmod(number, faces.shape[2])
        for axis in range(layers.dimensions):
            _face_fluxes(state, slice_, row, axis, spacing, layers, fluxes)
            line = faces[axis, slice_, row]
            for j in range(len(line)):
                line[j] = fluxes[j]


@kernel
def update_mean(mean: Grid, latest: Grid, kept: np.float32, added: np.float32, first: int, last: int) -> None:
    """Set `mean` to kept * mean + added * latest."""
    for number in range(first, last):
        slice_, row = divmod(number, mean.shape[1])
        line, new = mean[slice_, row], latest[slice_, row]
        for j in range(len(line)):
            line[j] = kept * line[j] + added * new[j]
