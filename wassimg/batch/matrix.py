"""All pairs of some images."""

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor

import numpy as np

from wassimg.batch.outcomes import Outcome, Pair
from wassimg.batch.pools import BorrowedPool, local_pool
from wassimg.batch.runner import Runner
from wassimg.cores import usable_cores
from wassimg.errors import InputError
from wassimg.measures import Density
from wassimg.options import CompareOptions, ReadOptions
from wassimg.placing import can_mirror
from wassimg.reading import ImageLike, load_image
from wassimg.results import DistanceMatrix, Progress

TILE = 24  # images a side; a worker keeps those of a tile decoded


class MatrixJob:
    """Lists the pairs, and takes their outcomes in the same order. An entry without a result stays NaN."""

    def __init__(
        self, images: Sequence[str | Density], options: CompareOptions, targets: Sequence[str | Density] = ()
    ) -> None:
        """`targets` are the same images as the columns take them, if that is another field."""
        size = len(images)
        self._images, self._targets = images, targets or images
        self._symmetric, self._in_pixels = can_mirror(options), options.units == "pixels"
        self._unfilled = self._entries()
        self.count = size * (size + 1) // 2 if self._symmetric else size * size
        self.table = np.full((size, size), np.nan).view(DistanceMatrix)
        self.table.lower, self.table.upper = np.full((2, size, size), np.nan)
        self.table.converged = np.zeros((size, size), bool)

    def pairs(self) -> Iterator[Pair]:
        return (Pair(self._images[row], self._targets[column]) for row, column in self._entries())

    def take(self, outcome: Outcome) -> None:
        row, column = next(self._unfilled)
        if not (found := outcome.record):
            return
        factors = {(row, column): 1.0}
        if self._symmetric and row != column:
            # A result that was stored without the factor had the longer sides matched.
            by_sides = max(found["target_shape"]) / max(found["source_shape"]) if self._in_pixels else 1.0
            factors[column, row] = outcome.mirror or by_sides
        for entry, factor in factors.items():
            self.table[entry] = found["distance"] * factor
            self.table.lower[entry], self.table.upper[entry] = (
                found["lower"] * factor,
                found["upper"] * factor,
            )
            self.table.converged[entry] = found["converged"]

    def _entries(self) -> Iterator[tuple[int, int]]:
        """The diagonal comes first, so that unreadable files show at once."""
        size = len(self._images)
        yield from ((index, index) for index in range(size))
        for top in range(0, size, TILE):
            for left in range(top if self._symmetric else 0, size, TILE):
                for row in range(top, min(top + TILE, size)):
                    for column in range(left, min(left + TILE, size)):
                        if column > row or (column < row and not self._symmetric):
                            yield row, column


def solve_matrix(
    images: list[ImageLike],
    options: CompareOptions,
    jobs: int | None,
    executor: Executor | None,
    progress: Progress,
) -> DistanceMatrix:
    """Stops at the first image that cannot be read."""
    if not images:
        raise InputError("images is empty; give at least one")

    def loaded(reading: ReadOptions) -> list[str | Density]:
        return [
            os.fsdecode(image)
            if isinstance(image, str | os.PathLike)
            else load_image(image, reading, f"image {index}")
            for index, image in enumerate(images)
        ]

    targets = () if options.target_field is None else loaded(options.readings[1])
    job = MatrixJob(loaded(options.readings[0]), options, targets)
    with (
        BorrowedPool(executor, jobs or 4 * usable_cores())
        if executor
        else local_pool(jobs, job.count) as pool
    ):
        for done, (_, outcome) in enumerate(Runner(options, pool).run(job.pairs()), 1):
            if outcome.reasons:
                raise InputError(outcome.reasons[0])
            job.take(outcome)
            progress(done / job.count, f"{done:,} of {job.count:,} pairs")
    return job.table
