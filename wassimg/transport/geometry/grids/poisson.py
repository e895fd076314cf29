"""The inverse of a Laplacian on a lattice: cosine or Fourier transforms, and elimination from row to row."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from wassimg.kernels.jit import kernel
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.system.imports import importing
from wassimg.transport.geometry.grids.cosines import BLOCK, cosines, transform

Grid = NDArray[np.float32]

COLUMN_BAND = 512  # narrower bands of columns waste the memory prefetcher


class Spacing(NamedTuple):
    """The cells of a lattice. On a sphere they narrow from row to row; a border lies between two rows."""

    area: Grid  # of each row's cells, over that of the widest possible
    border_area: Grid  # the same for the border above each row, and for the last
    across: Grid  # one over the width, for each row
    border_across: Grid
    down: np.float32  # one over the height
    deep: np.float32  # one over the depth
    is_periodic: bool  # whether each row is a ring

    @classmethod
    def of(
        cls, cell: tuple[float, ...], area: Floats, border_area: Floats, is_periodic: bool = False
    ) -> Self:
        """The spacing for cells whose widest has these sides, and whose rows have these relative areas."""
        rows = area, border_area, 1 / (cell[0] * area), 1 / (cell[0] * border_area)
        first, second, third, fourth = (part.astype(np.float32) for part in rows)
        return cls(
            first, second, third, fourth, np.float32(1 / cell[1]), np.float32(1 / cell[-1]), is_periodic
        )

    @classmethod
    def even(cls, cell: tuple[float, ...], rows: int) -> Self:
        """The spacing of a flat grid of equal cells."""
        return cls.of(cell, np.ones(rows), np.ones(rows + 1))


class Poisson:
    """Solves L u = f in place, on a grid of (slices, rows, columns) with closed borders.

    u'Lu sums, by area, the squares of: the slope along each edge; the gradient at each corner of the cells,
    times `corner_weight`; and u, times `leak`. Without a leak, f must sum to 0, and u is found up to
    a constant.
    """

    def __init__(
        self,
        shape: tuple[int, int, int],
        spacing: Spacing,
        workers: Workers,
        corner_weight: float = 0.0,
        leak: float = 0.0,
    ) -> None:
        slices, rows, columns = shape
        self.grid: Grid = np.zeros(shape, np.float32)  # f before a solve, u after
        self._lines = self.grid.reshape(-1, columns)
        self._workers, self._is_periodic = workers, spacing.is_periodic
        frequencies = (
            2 * (np.arange(columns // 2 + 1).repeat(2)) if self._is_periodic else cosines(columns).frequencies
        )
        across, deep = (
            np.sin(each * (np.pi / (2 * count))) ** 2
            for each, count in ((frequencies, columns), (cosines(slices).frequencies, slices))
        )
        is_in_place = slices == 1 and not self._is_periodic
        self._spectrum = self._lines if is_in_place else np.empty((rows, len(across) * slices), np.float32)
        self._factors = _factorise(
            across.repeat(slices), np.tile(deep, len(across)), spacing, corner_weight, leak
        )

    def solve(self, fill: Callable[[int, int], None] | None = None) -> Grid:
        """Replace f by u in `grid`, and return it.

        `fill(first, last)` may write those lines of f, which are then transformed while still in the cache.
        """
        slices, rows, columns = self.grid.shape
        width = self._spectrum.shape[1]

        def forward(first: int, last: int) -> None:
            if fill:
                fill(first, last)
            self._along_lines(first, last, is_forward=True)

        def eliminate(first: int) -> None:
            _eliminate(self._spectrum, *self._factors, first, min(first + COLUMN_BAND, width))

        self._each_band(forward)
        if slices > 1:
            self._workers.bands(self._across_slices, rows, slices * columns)
        self._workers.map(eliminate, range(0, width, COLUMN_BAND))
        if slices > 1:
            self._workers.bands(self._back_across_slices, rows, slices * columns)
        self._each_band(lambda first, last: self._along_lines(first, last, is_forward=False))
        return self.grid

    def _each_band(self, work: Callable[[int, int], None]) -> None:
        lines, columns = self._lines.shape
        self._workers.bands(
            lambda first, last: work(first * BLOCK, min(last * BLOCK, lines)),
            -(-lines // BLOCK),
            BLOCK * columns,
        )

    def _along_lines(self, first: int, last: int, *, is_forward: bool) -> None:
        columns = self._lines.shape[1]
        if not self._is_periodic:
            transform(
                self._lines, cosines(columns).forward if is_forward else cosines(columns).inverse, first, last
            )
            return
        with importing():
            from scipy import fft  # slow to import, and only a sphere needs it

        waves = self._spectrum[first:last].view(np.complex64)
        if is_forward:
            waves[:] = fft.rfft(self._lines[first:last])
        else:
            self._lines[first:last] = fft.irfft(waves, columns)

    def _across_slices(self, first: int, last: int) -> None:
        slices, _, columns = self.grid.shape
        part = self._spectrum[first:last].reshape(-1, columns, slices)
        part[:] = self.grid[:, first:last].transpose(1, 2, 0)
        transform(part.reshape(-1, slices), cosines(slices).forward, 0, len(part) * columns)

    def _back_across_slices(self, first: int, last: int) -> None:
        slices, _, columns = self.grid.shape
        part = self._spectrum[first:last].reshape(-1, columns, slices)
        transform(part.reshape(-1, slices), cosines(slices).inverse, 0, len(part) * columns)
        for row in range(first, last):
            self.grid[:, row] = part[row - first].T


@kernel
def _factorise(
    across: Floats, deep: Floats, spacing: Spacing, corner_weight: float, leak: float
) -> tuple[Floats, Grid]:
    """Return the LDL' factors of each frequency's tridiagonal system: L's entries, and 1 / D.

    `across` and `deep` are the squared sines of half of each frequency's phase step along x and z.
    """
    rows, count = len(spacing.area), len(across)
    multipliers, inverses = np.empty((rows, count)), np.empty((rows, count), np.float32)
    carried, down, depth = np.zeros(count), np.float64(spacing.down) ** 2, 4 * np.float64(spacing.deep) ** 2
    for border in range(rows + 1):
        row = max(border - 1, 0)
        area, width = np.float64(spacing.area[row]), 4 * np.float64(spacing.across[row]) ** 2
        border_area = spacing.border_area[border]
        border_width = 4 * np.float64(spacing.border_across[border]) ** 2
        is_inner = 0 < border < rows
        for k in range(count):
            x, z = across[k], deep[k]
            mean = border_area * corner_weight * (border_width * x * (1 - z) + depth * z * (1 - x))
            mean *= 0.25 if is_inner else 0.5
            difference = border_area * down * (1 + corner_weight * (1 - x) * (1 - z)) if is_inner else 0.0
            pivot = carried[k] + area * (width * x + depth * z + leak) + mean + difference
            inverse = 1 / pivot if border else 0.0
            multipliers[row, k], inverses[row, k] = (difference - mean) * inverse, inverse
            carried[k] = mean + difference - (difference - mean) ** 2 * inverse
    for k in range(count):
        if across[k] == deep[k] == leak == 0:  # constants are in the kernel: pin them
            multipliers[rows - 1, k] = inverses[rows - 1, k] = 0
    return multipliers, inverses


@kernel
def _eliminate(spectrum: Grid, multipliers: Floats, inverses: Grid, first: int, last: int) -> None:
    """Solve the tridiagonal systems of the columns [first, last) in place."""
    carry = np.zeros(last - first)  # in float64, for low frequencies are ill-conditioned
    for row in range(len(spectrum)):
        line = spectrum[row, first:last]
        factor = multipliers[row, first:last]
        inverse = inverses[row, first:last]
        for k in range(len(carry)):
            value = line[k] + carry[k]
            line[k], carry[k] = value * inverse[k], value * factor[k]
    for k in range(len(carry)):
        carry[k] = 0
    for row in range(len(spectrum) - 1, -1, -1):
        line, factor = spectrum[row, first:last], multipliers[row, first:last]
        for k in range(len(carry)):
            carry[k] = line[k] + carry[k] * factor[k]
            line[k] = carry[k]
