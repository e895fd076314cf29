"""All pairs of some images: the job behind `wassimg matrix` and `wassimg.distance_matrix`."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from wassimg.batch.frames import SOURCE, TARGET
from wassimg.batch.outcomes import BatchImage, Outcome, Pair, PairDistance, StackFrame
from wassimg.batch.parcels import Packer
from wassimg.batch.series import images_of
from wassimg.errors import InputError
from wassimg.matrices import DistanceMatrix
from wassimg.options import (
    CompareOptions,
)
from wassimg.placing.reuse import can_mirror
from wassimg.reading import ImageLike, load_image

TILE = 24  # images a side; a worker keeps those of a tile decoded

Entry = tuple[int, int]  # row and column


class MatrixJob:
    """Lists the pairs, and fills the table with their outcomes. An entry without a result stays NaN."""

    def __init__(
        self, images: Sequence[BatchImage], options: CompareOptions, targets: Sequence[BatchImage] = ()
    ) -> None:
        """`targets` are the same images as the columns take them, if that is another field or frame."""
        size = len(images)
        self.sources, self.targets = images, targets or images
        if len(self.targets) != size:
            cause = f"the first --field has {size:,} frames in all, and the second {len(self.targets):,}"
            raise InputError(cause, "a matrix needs equally many")
        self._symmetric = can_mirror(options)
        self._unmirrored: list[Entry] = []
        self.count = size * (size + 1) // 2 if self._symmetric else size * size
        self.table = np.full((size, size), np.nan).view(DistanceMatrix)
        self.table.lower, self.table.upper = np.full((2, size, size), np.nan)
        self.table.converged = np.zeros((size, size), bool)

    def pairs(self) -> Iterator[Pair]:
        """Return the pairs that are certain to be needed."""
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
        elif outcome.result or not np.isnan(self.table[[row, column], [row, column]]).any():
            self._unmirrored.append((column, row))  # both files can be read, so this way may work
            self.count += 1

    def _enter(self, entry: Entry, outcome: Outcome[PairDistance], factor: float) -> None:
        if found := outcome.result:
            self.table[entry] = found.distance * factor
            self.table.lower[entry] = found.lower * factor
            self.table.upper[entry] = found.upper * factor
            self.table.converged[entry] = found.converged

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
    """List the images of a matrix. A file that cannot be read still gets a row and a column."""

    def in_memory(image: ImageLike, name: str, side: int) -> list[BatchImage]:
        reading = options.readings[side]
        count = packer.count_frames(image, side, name) if options.all_frames else 1
        if count == 1:
            return [load_image(image, reading, name)]
        return [StackFrame(image, index, f"{name}[{index}]") for index in range(count)]

    def listed(side: int) -> list[BatchImage]:
        found: list[BatchImage] = []
        for index, image in enumerate(images):
            if isinstance(image, str | os.PathLike):
                found += images_of(os.fsdecode(image), side, options, packer)
            else:
                found += in_memory(image, f"image {index}", side)
        return found

    is_read_alike = options.readings[SOURCE] == options.readings[TARGET]
    return MatrixJob(listed(SOURCE), options, () if is_read_alike else listed(TARGET))
