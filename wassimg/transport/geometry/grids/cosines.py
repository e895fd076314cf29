"""The orthonormal cosine transform (DCT-II) along the rows of a float32 grid, in place.

It is Makhoul's: an FFT of the even samples followed by the odd ones reversed, and then a butterfly between
the frequencies k and n - k. The whole is a real matrix, so one complex transform serves two rows, and with a
row in each lane, BLOCK rows. The inverse is the transpose: the same stages in the opposite order.
Nothing is ever sorted, so the frequencies come out in an order of their own.

J. Makhoul, A fast cosine transform in one and two dimensions, IEEE Trans. ASSP 28 (1980).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wassimg.kernels.jit import helper, kernel
from wassimg.kernels.lanes import LANES, load, repeat, store, transpose
from wassimg.kernels.types import Lanes, Longs, Singles

Complexes = NDArray[np.complex128]

BLOCK = 2 * LANES
_CACHE_LINE = 64  # bytes


class Butterflies(NamedTuple):
    """The stages of a mixed-radix FFT.

    A butterfly takes `radix` consecutive entries, multiplies their columns by their twiddle factors, and does
    a DFT of them.
    """

    stages: Longs  # a row is the radix, and the range of entries
    columns: Longs
    twiddles: Singles  # a row is a complex number
    roots: Singles  # the powers of exp(-2 pi i / n)


class Cosines(NamedTuple):
    """The stages of the transform and of its inverse, for one length."""

    forward: Butterflies
    inverse: Butterflies
    frequencies: Longs  # of each column after `forward`; the first is 0


def fast_length(least: int) -> int:
    """Return the next length with no prime factor above 5. A factor p costs p steps a sample."""
    least = int(least)
    while least > 1 and pow(2 * 3 * 5, least.bit_length(), least):
        least += 1
    return least


def _radices(length: int) -> list[int]:
    radices = []
    for radix in (4, *range(2, int(length**0.5) + 1)):
        while length > 1 and length % radix == 0:
            radices.append(radix)
            length //= radix
    return [*radices, length] if length > 1 else radices


@lru_cache(maxsize=64)
def cosines(length: int) -> Cosines:
    """Plan the transform of rows of this length."""
    roots = np.exp(np.arange(length) * (-2j * np.pi / length))
    order = np.concatenate([np.arange(0, length, 2), np.arange(1, length, 2)[::-1]])
    stages = []
    twiddles = [np.full(length, length**-0.5, complex)]  # of each column, before and after each stage
    found = np.zeros(1, np.int64)  # the lowest frequency of each part into which the FFT has split
    for radix in _radices(length):
        parts = order.reshape(len(found), radix, -1)
        stages.append((radix, parts.transpose(0, 2, 1).ravel()))
        twiddles.append(np.empty(length, complex))
        twiddles[-1][parts] = roots[np.arange(radix)[:, None] * np.arange(parts.shape[2]) * len(found)]
        found = (found[:, None] + len(found) * np.arange(radix)).ravel()
    column_of, frequencies = np.empty_like(order), np.empty_like(order)
    column_of[found], frequencies[order] = order, found

    k = np.arange(1, (length + 1) // 2)
    low, high = column_of[k], column_of[length - k]
    twiddles[-1][low] = np.exp(k * (-0.5j * np.pi / length)) * 0.5**0.5
    twiddles[-1][high] = twiddles[-1][low].conj()
    stages.append((2, np.column_stack([low, high]).ravel()))
    twiddles.append(np.ones(length, complex))
    twiddles[-1][high] = 1j

    forward = _pack([*stages, (1, high)], twiddles, roots)
    twiddles[1] *= length**-0.5
    return Cosines(forward, _pack(stages[::-1], twiddles[:0:-1], roots), frequencies)


def _pack(stages: list[tuple[int, Longs]], twiddles: list[Complexes], roots: Complexes) -> Butterflies:
    ends = np.cumsum([0] + [len(columns) for _, columns in stages])
    entries = np.concatenate(
        [twiddle[columns] for twiddle, (_, columns) in zip(twiddles, stages, strict=True)]
    )
    return Butterflies(
        np.column_stack([[radix for radix, _ in stages], ends[:-1], ends[1:]]),
        np.concatenate([columns for _, columns in stages]),
        *(values.astype(np.complex64).view(np.float32).reshape(-1, 2) for values in (entries, roots)),
    )


@helper
def _twiddled(work: Singles, columns: Longs, twiddles: Singles, entry: int) -> tuple[int, Lanes, Lanes]:
    """Return where the entry's column is, and its real and imaginary lanes times its twiddle factor."""
    index = np.uint64(entry)
    at, cos, sin = columns[index] * BLOCK, twiddles[index, 0], twiddles[index, 1]
    x, y = load(work, at), load(work, at + LANES)
    return at, x * cos - y * sin, x * sin + y * cos


@helper
def _put(work: Singles, at: int, x: Lanes, y: Lanes) -> None:
    store(work, at, x)
    store(work, at + LANES, y)


@helper
def _run_stages(work: Singles, spare: Singles, butterflies: Butterflies) -> None:
    stages, columns, twiddles, roots = butterflies
    for stage in range(len(stages)):
        radix, begin, end = stages[stage, 0], stages[stage, 1], stages[stage, 2]
        if radix == 4:
            for entry in range(begin, end, 4):
                a, ax, ay = _twiddled(work, columns, twiddles, entry)
                b, bx, by = _twiddled(work, columns, twiddles, entry + 1)
                c, cx, cy = _twiddled(work, columns, twiddles, entry + 2)
                d, dx, dy = _twiddled(work, columns, twiddles, entry + 3)
                ax, ay, cx, cy = ax + cx, ay + cy, ax - cx, ay - cy
                bx, by, dx, dy = bx + dx, by + dy, bx - dx, by - dy
                _put(work, a, ax + bx, ay + by)
                _put(work, b, cx + dy, cy - dx)
                _put(work, c, ax - bx, ay - by)
                _put(work, d, cx - dy, cy + dx)
        elif radix == 2:
            for entry in range(begin, end, 2):
                a, ax, ay = _twiddled(work, columns, twiddles, entry)
                b, bx, by = _twiddled(work, columns, twiddles, entry + 1)
                _put(work, a, ax + bx, ay + by)
                _put(work, b, ax - bx, ay - by)
        else:
            count, zero = len(roots), repeat(0, work)
            step = count // radix
            for entry in range(begin, end, radix):
                sum_x, sum_y = zero, zero
                for j in range(radix):
                    _, x, y = _twiddled(work, columns, twiddles, entry + j)
                    _put(spare, j * BLOCK, x, y)
                    sum_x, sum_y = sum_x + x, sum_y + y
                _put(work, columns[entry] * BLOCK, sum_x, sum_y)
                for q in range(1, radix // 2 + 1):  # the outputs q and radix - q share their products
                    x_cos, y_cos, x_sin, y_sin = load(spare, 0), load(spare, LANES), zero, zero
                    power = 0
                    for j in range(1, radix):
                        power += q * step
                        power -= count if power >= count else 0
                        cos, sin = roots[np.uint64(power), 0], roots[np.uint64(power), 1]
                        x, y = load(spare, j * BLOCK), load(spare, j * BLOCK + LANES)
                        x_cos, y_cos = x_cos + x * cos, y_cos + y * cos
                        x_sin, y_sin = x_sin + x * sin, y_sin + y * sin
                    _put(work, columns[entry + q] * BLOCK, x_cos - y_sin, y_cos + x_sin)
                    _put(work, columns[entry + radix - q] * BLOCK, x_cos + y_sin, y_cos - x_sin)


@kernel
def transform(grid: Singles, butterflies: Butterflies, first: int, last: int) -> None:
    """Apply `forward` or `inverse` of a `Cosines` to the rows [first, last) of the grid.

    Rounding depends on the row with which a row is paired, so `first` is a multiple of BLOCK.
    """
    width = grid.shape[1]
    room = width
    for stage in range(len(butterflies.stages)):
        room = max(room, width + butterflies.stages[stage, 0])
    memory = np.empty(room * BLOCK + LANES, np.float32)
    work = memory[-np.int64(memory.ctypes.data) % _CACHE_LINE // 4 :]  # a column of the block after another
    spare = work[width * BLOCK :]
    for top in range(first, last, BLOCK):
        height = min(BLOCK, last - top)
        squares_down, squares_across = height - height % LANES, width - width % LANES
        if height < BLOCK:
            for k in range(width * BLOCK):
                work[k] = 0
        for row in range(0, squares_down, LANES):
            for column in range(0, squares_across, LANES):
                transpose(grid, (top + row) * width + column, width, work, column * BLOCK + row, BLOCK)
        for row in range(height):
            for column in range(squares_across if row < squares_down else 0, width):
                work[column * BLOCK + row] = grid[top + row, column]

        _run_stages(work, spare, butterflies)

        for row in range(0, squares_down, LANES):
            for column in range(0, squares_across, LANES):
                transpose(work, column * BLOCK + row, BLOCK, grid, (top + row) * width + column, width)
        for row in range(height):
            for column in range(squares_across if row < squares_down else 0, width):
                grid[top + row, column] = work[column * BLOCK + row]
