"""All pairs of some images, or of two sets: the job behind `wassimg matrix` and `wassimg.distance_matrix`."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from wassimg.batch.frames import SOURCE, TARGET
from wassimg.batch.outcomes import BatchImage, Outcome, Pair, PairDistance, StackFrame
from wassimg.batch.parcels import Packer
from wassimg.batch.series import images_of
from wassimg.errors import InputError
from wassimg.matrices import DistanceMatrix
from wassimg.options import CompareOptions
from wassimg.placing.resizing import resized_if_plain
from wassimg.placing.reuse import can_mirror
from wassimg.reading import ImageLike, load_image

TILE = 24  # images a side; a worker keeps those of a tile decoded

Entry = tuple[int, int]  # row and column


class MatrixJob:
    """Lists the pairs, and fills the table with their outcomes. An entry without a result stays NaN."""

    def __init__(
        self, images: Sequence[BatchImage], options: CompareOptions, targets: Sequence[BatchImage] = (),
        *, is_square: bool = True,
    ) -> None:  # fmt: skip
        """If it `is_square`, any `targets` are the same images in the field or frame of the columns."""
        self.sources, self.targets, self.is_square = images, targets or images, is_square
        rows, columns = shape = len(self.sources), len(self.targets)
        if is_square and rows != columns:
            cause = f"the first --field has {rows:,} frames in all, and the second {columns:,}"
            raise InputError(cause, "a matrix needs equally many")
        self._symmetric = is_square and can_mirror(options)
        self._unmirrored: list[Entry] = []
        self.count = rows * (rows + 1) // 2 if self._symmetric else rows * columns
        self.table = np.full(shape, np.nan).view(DistanceMatrix)
        self.table.lower, self.table.upper = np.full((2, *shape), np.nan)
        self.table.converged = np.zeros(shape, bool)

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
        """Diagonals that meet every row and column come first, so that unreadable files show at once."""
        rows, columns = self.table.shape
        yield from ((index % rows, index % columns) for index in range(max(rows, columns)))
        for top in range(0, rows, TILE):
            for left in range(top if self._symmetric else 0, columns, TILE):
                for row in range(top, min(top + TILE, rows)):
                    for column in range(left, min(left + TILE, columns)):
                        is_done = (row - column) % min(rows, columns) == 0
                        if not is_done and (column > row or not self._symmetric):
                            yield row, column


def matrix_packer(options: CompareOptions) -> Packer:
    return Packer(options, kept_frames=2 * TILE)


def plan_matrix(
    images: Sequence[ImageLike], options: CompareOptions, packer: Packer, against: Sequence[ImageLike] = ()
) -> MatrixJob:
    """List the images of a matrix. A file that cannot be read still gets its row or column."""

    def in_memory(image: ImageLike, name: str, side: int) -> list[BatchImage]:
        reading = options.readings[side]
        count = packer.count_frames(image, side, name) if options.all_frames else 1
        if count == 1:
            return [resized_if_plain(load_image(image, reading, name), options)]
        return [StackFrame(image, index, f"{name}[{index}]") for index in range(count)]

    def listed(given: Sequence[ImageLike], side: int, word: str = "image") -> list[BatchImage]:
        found: list[BatchImage] = []
        for index, image in enumerate(given):
            if isinstance(image, str | os.PathLike):
                found += images_of(os.fsdecode(image), side, options, packer)
            else:
                found += in_memory(image, f"{word} {index}", side)
        return found

    sources = listed(images, SOURCE)
    if against:
        return MatrixJob(sources, options, listed(against, TARGET, "against"), is_square=False)
    is_read_alike = options.readings[SOURCE] == options.readings[TARGET]
    return MatrixJob(sources, options, () if is_read_alike else listed(images, TARGET))
