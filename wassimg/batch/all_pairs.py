"""All pairs of some images: the job behind `wassimg matrix`, and `wassimg.distance_matrix`."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from typing import Literal

import numpy as np

from wassimg.batch.frames import SOURCE, TARGET
from wassimg.batch.outcomes import Frame, Image, Outcome, Pair
from wassimg.batch.parcels import Packer
from wassimg.batch.pools import BorrowedPool, local_pool
from wassimg.batch.runner import Runner
from wassimg.batch.series import images_of
from wassimg.errors import AccuracyWarning, InputError
from wassimg.matrices import DistanceMatrix
from wassimg.options import (
    DEFAULT_MAX_PIXELS,
    MATRIX_MODEL,
    CompareOptions,
    Field,
    PixelSize,
    check_count,
    compare_options,
)
from wassimg.placing import can_mirror
from wassimg.reading import ImageLike, load_image
from wassimg.results import Progress, no_progress
from wassimg.system.cores import usable_cores

TILE = 24  # images a side; a worker keeps those of a tile decoded

Entry = tuple[int, int]  # row and column


class MatrixJob:
    """Lists the pairs, and fills the table with their outcomes. An entry without a result stays NaN."""

    def __init__(
        self, images: Sequence[Image], options: CompareOptions, targets: Sequence[Image] = ()
    ) -> None:
        """`targets` are the same images as the columns take them, if that is another field or frame."""
        size = len(images)
        self.sources, self.targets = images, targets or images
        if len(self.targets) != size:
            raise InputError(
                f"the first --field has {size:,} frames in all, and the second {len(self.targets):,}; "
                "a matrix needs equally many"
            )
        self._symmetric = can_mirror(options)
        self._unmirrored: list[Entry] = []
        self.count = size * (size + 1) // 2 if self._symmetric else size * size
        self.table = np.full((size, size), np.nan).view(DistanceMatrix)
        self.table.lower, self.table.upper = np.full((2, size, size), np.nan)
        self.table.converged = np.zeros((size, size), bool)

    def pairs(self) -> Iterator[Pair]:
        """Those that are certain to be needed."""
        return map(self._pair, self._entries())

    def fill(self, solve: Callable[[Iterable[Pair]], Iterable[tuple[Pair, Outcome]]]) -> Iterator[Outcome]:
        """Yield each outcome once it is entered. `count` grows by the pairs whose two directions differ."""
        for (_, outcome), entry in zip(solve(self.pairs()), self._entries(), strict=True):
            self._take(entry, outcome)
            yield outcome
        for (_, outcome), entry in zip(
            solve(map(self._pair, self._unmirrored)), self._unmirrored, strict=True
        ):
            self._take(entry, outcome)
            yield outcome

    def _pair(self, entry: Entry) -> Pair:
        row, column = entry
        return Pair(self.sources[row], self.targets[column], wants_mirror=self._symmetric and row < column)

    def _take(self, entry: Entry, outcome: Outcome) -> None:
        row, column = entry
        self._enter(entry, outcome, 1.0)
        if not (self._symmetric and row < column):
            return
        if outcome.mirror:
            self._enter((column, row), outcome, outcome.mirror)
        elif outcome.record or not np.isnan(self.table[[row, column], [row, column]]).any():
            self._unmirrored.append((column, row))  # both files can be read, so this way may work
            self.count += 1

    def _enter(self, entry: Entry, outcome: Outcome, factor: float) -> None:
        if found := outcome.record:
            self.table[entry] = found["distance"] * factor
            self.table.lower[entry] = found["lower"] * factor
            self.table.upper[entry] = found["upper"] * factor
            self.table.converged[entry] = found["converged"]

    def _entries(self) -> Iterator[Entry]:
        """The diagonal comes first, so that unreadable files show at once."""
        size = len(self.sources)
        yield from ((index, index) for index in range(size))
        for top in range(0, size, TILE):
            for left in range(top if self._symmetric else 0, size, TILE):
                for row in range(top, min(top + TILE, size)):
                    for column in range(left, min(left + TILE, size)):
                        if column > row or (column < row and not self._symmetric):
                            yield row, column


def matrix_packer(options: CompareOptions) -> Packer:
    return Packer(options, kept_frames=2 * TILE)


def plan_matrix(images: Sequence[ImageLike], options: CompareOptions, packer: Packer) -> MatrixJob:
    """A file that cannot be read still gets a row and a column, and its error when its turn comes."""

    def in_memory(image: ImageLike, name: str, side: int) -> list[Image]:
        reading = options.readings[side]
        count = packer.count_frames(image, side, name) if options.all_frames else 1
        if count == 1:
            return [load_image(image, reading, name)]
        return [Frame(image, index, f"{name}[{index}]") for index in range(count)]

    def listed(side: int) -> list[Image]:
        found: list[Image] = []
        for index, image in enumerate(images):
            if isinstance(image, str | os.PathLike):
                found += images_of(os.fsdecode(image), side, options, packer)
            else:
                found += in_memory(image, f"image {index}", side)
        return found

    is_read_alike = options.readings[SOURCE] == options.readings[TARGET]
    return MatrixJob(listed(SOURCE), options, () if is_read_alike else listed(TARGET))


def distance_matrix(
    images: Iterable[ImageLike],
    *,
    model: str = MATRIX_MODEL,
    mass_cost: float | None = None,
    units: str | None = None,
    pixel_size: float | PixelSize | None = None,
    align: str | None = None,
    resize: int | None = None,
    per_area: bool = False,
    common_mask: bool = False,
    tol: float | None = None,
    mass_tol: float | None = None,
    time_limit: float | None = None,
    method: str = "auto",
    coarsen: str | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    invert: bool = False,
    clip: bool = False,
    volume: bool = False,
    frame: int | tuple[int, int] | Literal["all"] | None = None,
    field: Field | tuple[Field, Field] | None = None,
    select: Mapping[str, int] | None = None,
    axes: str | Sequence[str] | None = None,
    nodata: float | Sequence[float] | None = None,
    raw: bool = False,
    max_pixels: int = DEFAULT_MAX_PIXELS,
    progress: Progress | None = None,
) -> DistanceMatrix:
    """Compute the Wasserstein-1 distance between every two of some images, with proven bounds.

    Parameters
    ----------
    images : iterable of paths, arrays, Pillow images or xarray objects
        Each gets a row and a column.
    model : {"discrete", "semidiscrete"}
        As in `compare`, but the default is "discrete", so that the diagonal is 0.
    mass_cost, units, pixel_size, align, resize, per_area, common_mask
        What is measured, as in `compare`. Lengths are in the units of each row's image, and `resize` puts
        images of mixed sizes on one grid.
    tol, mass_tol, time_limit, method, coarsen
        The accuracy and the method of each pair's solve, as in `compare`.
    jobs : int, optional
        The number of processes, by default one for each core. With an `executor`, how many tasks that
        runs at once.
    executor : concurrent.futures.Executor, optional
        Run the pairs on this. It is left open, and needs no access to the files.
    frame : int, (int, int) or "all", optional
        The page or time step, from 0. A pair gives that of the rows and that of the columns. With "all",
        every frame of every image gets a row.
    invert, clip, volume, field, select, axes, nodata, raw, max_pixels
        How the images are read, as in `compare`.
    progress : callable, optional
        It is called with the share of the pairs that are done and a few words.

    Returns
    -------
    DistanceMatrix
        An array whose entry [i, j] is from image i to image j, with bounds in `lower` and `upper`.

    Raises
    ------
    InputError
        At the first image that cannot be read or compared, or if an option is invalid.

    Warns
    -----
    AccuracyWarning
        If some entries did not reach the requested accuracy. Their bounds still hold.

    Examples
    --------
    >>> import numpy as np, wassimg
    >>> dots = [np.eye(1, 8, column) for column in (0, 2, 7)]
    >>> wassimg.distance_matrix(dots, units="pixels", jobs=1).round(3).tolist()
    [[0.0, 2.0, 7.0], [2.0, 0.0, 5.0], [7.0, 5.0, 0.0]]
    """
    options = compare_options(locals(), many=True)
    check_count("jobs", jobs)
    if isinstance(images, str | os.PathLike) or not isinstance(images, Iterable):
        raise InputError(f"images is {images!r}; give a list of paths, arrays or PIL images")
    table = _solve_matrix(list(images), options, jobs, executor, progress or no_progress)
    if not table.converged.all():
        short = np.count_nonzero(~table.converged)
        message = f"{short} entries did not reach the requested accuracy; their bounds still hold"
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return table


def _solve_matrix(
    images: list[ImageLike],
    options: CompareOptions,
    jobs: int | None,
    executor: Executor | None,
    progress: Progress,
) -> DistanceMatrix:
    """Stops at the first image that cannot be read."""
    if not images:
        raise InputError("images is empty; give at least one")
    with ExitStack() as stack:
        packer = stack.enter_context(matrix_packer(options))
        job = plan_matrix(images, options, packer)
        pool = stack.enter_context(
            BorrowedPool(executor, jobs or 4 * usable_cores()) if executor else local_pool(jobs, job.count)
        )
        for done, outcome in enumerate(job.fill(Runner(options, pool, packer=packer).run), 1):
            if outcome.reasons:
                raise InputError(outcome.reasons[0])
            progress(done / job.count, f"{done:,} of {job.count:,} pairs")
    return job.table
