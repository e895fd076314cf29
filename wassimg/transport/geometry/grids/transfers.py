"""Restriction to the next coarser lattice, and interpolation to the next finer one.

`halves` has an entry for each of x, y and z, which is 1 if the lattices differ along that axis.
"""

import numpy as np

from wassimg.kernels.jit import helper, kernel
from wassimg.kernels.types import Longs, Reals, Singles


@kernel
def pool(fine: Reals, shape: tuple[int, ...], halves: tuple[int, ...]) -> Reals:
    """Sum the fine cells into a grid of the given shape."""
    coarse = np.zeros(shape, fine.dtype)
    for slice_ in range(len(fine)):
        for row in range(fine.shape[1]):
            line, sums = fine[slice_, row], coarse[slice_ >> halves[2], row >> halves[1]]
            for j in range(len(line) >> 1 if halves[0] else 0):
                sums[j] += line[2 * j] + line[2 * j + 1]
            for j in range(len(line) & ~1 if halves[0] else 0, len(line)):
                sums[j >> halves[0]] += line[j]
    return coarse


@helper
def _parents(index: int, is_halved: int, is_on_border: bool, count: int) -> tuple[int, int, np.float32]:
    """Return the index of the nearest coarse value, that of the next nearest, and the latter's share."""
    nearest = index >> is_halved
    other = nearest + (index & 1 if is_on_border else 2 * (index & 1) - 1) * is_halved
    return min(nearest, count - 1), min(max(other, 0), count - 1), np.float32(0.5 if is_on_border else 0.25)


@kernel
def interpolate(
    coarse: Singles,
    fine: Singles,
    borders: Longs,
    halves: tuple[int, ...],
    factor: np.float32,
    first: int,
    last: int,
) -> None:
    """Fill the lines [first, last) of `fine` by linear interpolation from `coarse`, times `factor`.

    The axes are (slices, rows, components, columns). Bit 0, 1 or 2 of a component's `borders` says that it
    lies between the cells along x, y or z.
    """
    count = coarse.shape[3]
    blend = np.empty(count + 2, np.float32)
    for number in range(first, last):
        slice_, row = divmod(number, fine.shape[1])
        for component in range(len(borders)):
            top, bottom, down = _parents(row, halves[1], borders[component] & 2 > 0, coarse.shape[1])
            front, back, deep = _parents(slice_, halves[2], borders[component] & 4 > 0, len(coarse))
            a, b = coarse[front, top, component], coarse[front, bottom, component]
            c, d = coarse[back, top, component], coarse[back, bottom, component]
            for j in range(count):
                near, far = a[j] + down * (b[j] - a[j]), c[j] + down * (d[j] - c[j])
                blend[j + 1] = factor * (near + deep * (far - near))
            blend[0], blend[count + 1] = blend[1], blend[count]
            line = fine[slice_, row, component]
            before = np.float32(0 if borders[component] & 1 else 0.25)
            after = np.float32(0.5 if borders[component] & 1 else 0.25)
            pairs = min(len(line) >> 1, count) if halves[0] else 0
            for j in range(pairs):
                line[2 * j] = blend[j + 1] + before * (blend[j] - blend[j + 1])
                line[2 * j + 1] = blend[j + 1] + after * (blend[j + 2] - blend[j + 1])
            for j in range(2 * pairs, len(line)):
                line[j] = blend[min(j >> halves[0], count - 1) + 1]
