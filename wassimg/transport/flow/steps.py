"""Kernels of the Chambolle-Pock iteration, each on the rows [first, last) of a grid.

Cells are 1 high and 1 / `narrow` wide. A flux is the mass that crosses an edge times the cell's length in
that direction, so that cost does not depend on direction.

`across[i, j]` is the flux through the left edge of cell (i, j) and `down[i, j]` that through its top
edge; the field is linear in between. `heading[i, g]` holds the x, y and z parts (four rows each) of
the dual vectors at the Gauss points of row i: upper left, upper right, lower left, lower right. The z part
of the field is fixed: it stands for the gathering of a density into points, and is absent between points.
"""

from typing import Any

import numpy as np

from wassimg.kernels.jit import helper, kernel

NEAR = np.float32(0.5 + 0.5 / 3**0.5)  # the weight of the nearer edge at a Gauss point
FAR = np.float32(1 - NEAR)
_ONE, _TWO, _QUARTER = np.float32(1), np.float32(2), np.float32(0.25)


@helper
def _pull_across(heading: Any, potential: Any, row: int, step: Any, narrow: Any, out: Any) -> None:
    h, u = heading[row], potential[row]
    out[0] = out[len(u)] = 0
    for j in range(len(u) - 1):
        near = h[1, j] + h[3, j] + h[0, j + 1] + h[2, j + 1]
        far = h[0, j] + h[2, j] + h[1, j + 1] + h[3, j + 1]
        out[j + 1] = step * (narrow * (u[j] - u[j + 1]) - _QUARTER * (NEAR * near + FAR * far))


@helper
def _pull_down(heading: Any, potential: Any, edge: int, step: Any, out: Any) -> None:
    if edge == 0 or edge == len(potential):
        for j in range(len(out)):
            out[j] = 0
        return
    above, below, u_above, u_below = heading[edge - 1], heading[edge], potential[edge - 1], potential[edge]
    for j in range(len(out)):
        near = above[6, j] + above[7, j] + below[4, j] + below[5, j]
        far = above[4, j] + above[5, j] + below[6, j] + below[7, j]
        out[j] = step * (u_above[j] - u_below[j] - _QUARTER * (NEAR * near + FAR * far))


@kernel
def descend(
    excess: Any, heading: Any, potential: Any, pull_x: Any, pull_y: Any, step: float, width: float,
    first: int, last: int,
) -> None:  # fmt: skip
    """Write the unconstrained change of the fluxes to `pull`, and take its outflow off `excess`."""
    tau, narrow = np.float32(step), np.float32(1 / width)
    beyond = np.empty(excess.shape[1], np.float32)  # the last edge belongs to the next band
    _pull_down(heading, potential, first, tau, pull_y[first])
    for row in range(first, last):
        sides, top, bottom = pull_x[row], pull_y[row], pull_y[row + 1] if row + 1 < last else beyond
        _pull_across(heading, potential, row, tau, narrow, sides)
        _pull_down(heading, potential, row + 1, tau, bottom)
        line = excess[row]
        for j in range(len(line)):
            line[j] -= narrow * (sides[j + 1] - sides[j]) + (bottom[j] - top[j])


@kernel
def imbalance(excess: Any, supply: Any, across: Any, down: Any, width: float, first: int, last: int) -> None:
    """Write to `excess` the supply that does not flow out of each cell."""
    narrow = np.float32(1 / width)
    for row in range(first, last):
        line, given, sides, top, bottom = excess[row], supply[row], across[row], down[row], down[row + 1]
        for j in range(len(line)):
            line[j] = given[j] - (narrow * (sides[j + 1] - sides[j]) + (bottom[j] - top[j]))


@kernel
def drain(pressure: Any, across: Any, down: Any, width: float, first: int, last: int) -> None:
    """Add to the fluxes the flow from high to low pressure."""
    narrow = np.float32(1 / width)
    for row in range(first, last):
        here, above, sides, top = pressure[row], pressure[max(row - 1, 0)], across[row], down[row]
        for j in range(len(here) - 1):
            sides[j + 1] += narrow * (here[j] - here[j + 1])
        for j in range(len(here)):
            top[j] += above[j] - here[j]


@helper
def _turn_flat(heading: Any, point: int, push_x: Any, push_y: Any, relax: Any) -> None:
    heading_x, heading_y = heading[point], heading[4 + point]
    for j in range(len(heading_x)):
        x, y = heading_x[j] + push_x[j], heading_y[j] + push_y[j]
        shrink = _ONE / np.sqrt(max(x * x + y * y, _ONE))
        heading_x[j] += relax * (x * shrink - heading_x[j])
        heading_y[j] += relax * (y * shrink - heading_y[j])


@helper
def _turn(heading: Any, point: int, push_x: Any, push_y: Any, push_z: Any, relax: Any) -> None:
    heading_x, heading_y, heading_z = heading[point], heading[4 + point], heading[8 + point]
    for j in range(len(heading_x)):
        x, y, z = heading_x[j] + push_x[j], heading_y[j] + push_y[j], heading_z[j] + push_z[j]
        shrink = _ONE / np.sqrt(max(x * x + y * y + z * z, _ONE))
        heading_x[j] += relax * (x * shrink - heading_x[j])
        heading_y[j] += relax * (y * shrink - heading_y[j])
        heading_z[j] += relax * (z * shrink - heading_z[j])


@helper
def _advance_down(
    pressure: Any, down: Any, pull_y: Any, edge: int, ahead: Any, moved: Any, relax: Any
) -> None:
    above, below = pressure[max(edge - 1, 0)], pressure[min(edge, len(pressure) - 1)]
    flux, pull = down[edge], pull_y[edge]
    for j in range(len(ahead)):
        ahead[j] = pull[j] + (above[j] - below[j])
    for j in range(len(ahead)):
        moved[j] = flux[j] + relax * ahead[j]
        ahead[j] = flux[j] + _TWO * ahead[j]


@kernel
def ascend(
    pressure: Any, state: Any, next_down: Any, step: float, relax: Any, width: float, first: int, last: int
) -> None:
    """Move the fluxes by the pull and its correction, then turn the headings towards the new field.

    The fluxes downwards go to `next_down`, since the neighbouring band still reads the old ones.
    """
    heading, potential, across, down, pull_x, pull_y, gathering = state
    sigma, narrow, columns = np.float32(1 / step), np.float32(1 / width), pressure.shape[1]
    sides = np.zeros(columns + 1, np.float32)
    scratch = np.empty((8, columns), np.float32)
    top, bottom, unused, push = scratch[0], scratch[1], scratch[2], scratch[3:]
    _advance_down(pressure, down, pull_y, first, top, next_down[first], relax)
    for row in range(first, last):
        _advance_down(
            pressure, down, pull_y, row + 1, bottom, next_down[row + 1] if row + 1 < last else unused, relax
        )
        here, flux, pull, u = pressure[row], across[row], pull_x[row], potential[row]
        for j in range(columns - 1):
            change = pull[j + 1] + narrow * (here[j] - here[j + 1])
            sides[j + 1] = flux[j + 1] + _TWO * change
            flux[j + 1] += relax * change
        for j in range(columns):
            u[j] += sigma * here[j]
        left, right, upper, lower = push[0], push[1], push[2], push[3]
        for j in range(columns):
            left[j] = sigma * (NEAR * sides[j] + FAR * sides[j + 1])
            right[j] = sigma * (FAR * sides[j] + NEAR * sides[j + 1])
        for j in range(columns):
            upper[j] = sigma * (NEAR * top[j] + FAR * bottom[j])
            lower[j] = sigma * (FAR * top[j] + NEAR * bottom[j])
        if len(gathering):
            inward, local = push[4], gathering[row]
            for j in range(columns):
                inward[j] = sigma * local[j]
            for point in range(4):
                _turn(heading[row], point, push[point & 1], push[2 + (point >> 1)], inward, relax)
        else:
            for point in range(4):
                _turn_flat(heading[row], point, push[point & 1], push[2 + (point >> 1)], relax)
        top, bottom = bottom, top


@kernel
def gauss_cost(across: Any, down: Any, gathering: Any, first: int, last: int) -> Any:
    """Estimate the integrals of the field's length and of its square from the Gauss points."""
    scratch = np.zeros((3, down.shape[1]), np.float32)
    sums, squares, none = scratch[0], scratch[1], scratch[2]
    for row in range(first, last):
        sides, top, bottom = across[row], down[row], down[row + 1]
        local = gathering[row] if len(gathering) else none
        for j in range(len(sums)):
            left = (NEAR * sides[j] + FAR * sides[j + 1]) ** 2 + local[j] ** 2
            right = (FAR * sides[j] + NEAR * sides[j + 1]) ** 2 + local[j] ** 2
            upper, lower = (NEAR * top[j] + FAR * bottom[j]) ** 2, (FAR * top[j] + NEAR * bottom[j]) ** 2
            sums[j] += (np.sqrt(left + upper) + np.sqrt(right + upper)) + (
                np.sqrt(left + lower) + np.sqrt(right + lower)
            )
            squares[j] += (left + right) + (upper + lower)
    cost = energy = 0.0
    for j in range(len(sums)):
        cost, energy = cost + sums[j], energy + squares[j]
    return cost / 4, energy / 2


@kernel
def descend_leak(
    excess: Any, leak: Any, sign: Any, potential: Any, step: float, price: float, first: int, last: int
) -> None:
    """As `descend`, for the flux out of the plane, whose heading is `sign` and whose way is `price` long."""
    tau, narrow = np.float32(step), np.float32(1 / price)
    for row in range(first, last):
        line, out, heading, u = excess[row], leak[row], sign[row], potential[row]
        for j in range(len(line)):
            line[j] -= narrow * (out[j] + tau * (narrow * u[j] - heading[j]))


@kernel
def ascend_leak(
    pressure: Any,
    leak: Any,
    sign: Any,
    potential: Any,
    step: float,
    price: float,
    relax: Any,
    first: int,
    last: int,
) -> None:
    """As `ascend`, before which it must run."""
    tau, sigma, narrow = np.float32(step), np.float32(1 / step), np.float32(1 / price)
    for row in range(first, last):
        here, out, heading, u = pressure[row], leak[row], sign[row], potential[row]
        for j in range(len(here)):
            change = tau * (narrow * u[j] - heading[j]) + narrow * here[j]
            turned = min(max(heading[j] + sigma * (out[j] + _TWO * change), -_ONE), _ONE)
            out[j] += relax * change
            heading[j] += relax * (turned - heading[j])


@kernel
def refine_fluxes(
    across: Any, down: Any, fine_x: Any, fine_y: Any, halvings: int, first: int, last: int
) -> None:
    """Write the same field on cells 2**halvings times as small; the fine grid's borders stay closed."""
    rows, columns = len(across), down.shape[1]
    size = 1 << halvings
    part = np.float32(1 / size)
    for row in range(first, last):
        if row >> halvings >= rows:
            return
        sides, top, bottom = across[row >> halvings], down[row >> halvings], down[(row >> halvings) + 1]
        fine_sides, fine_top = fine_x[row], fine_y[row]
        depth = np.float32(row & (size - 1)) * part
        for j in range(min(len(fine_top), columns << halvings)):
            k = np.uint64(j >> halvings)
            along = np.float32(j & (size - 1)) * part
            fine_sides[j] = part * (sides[k] + along * (sides[k + np.uint64(1)] - sides[k]))
            fine_top[j] = part * (top[k] + depth * (bottom[k] - top[k])) if row > 0 else 0


@kernel
def refine_headings(heading: Any, fine: Any, first: int, last: int) -> None:
    """Give each fine cell the heading of the coarse Gauss point inside it."""
    rows, parts, columns = heading.shape
    for row in range(first, last):
        coarse = heading[min(row >> 1, rows - 1)]
        for part in range(parts):
            line, point = fine[row, part], (part & 12) + 2 * (row & 1)
            for j in range(len(line)):
                line[j] = coarse[np.uint64(point + (j & 1)), np.uint64(min(j >> 1, columns - 1))]
