"""Where a file says that its cells lie. Readers fill this record, and `placing` measures with it.

Whatever has an entry for each axis of a grid is in the order x, y, z: columns, rows, slices.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

DEGREES = "degrees"  # as a unit: x is longitude and y is latitude, on the Earth

_SAMPLES = 5  # along each axis of a grid
_HEIGHT_NOISE = 1e-12  # relative; the heights of slices are differences of larger numbers


class System(NamedTuple):
    """A reference system as the file describes it. It is only interpreted if two of them differ."""

    kind: Literal["crs", "cf", "geotiff", "sky", "dicom", "nifti"]
    definition: Any = ""  # text, or the sorted items of a grid mapping or of a GeoTIFF's keys

    @classmethod
    def crs(cls, text: str) -> "System":
        """Anything that pyproj takes: "EPSG:32633", WKT, PROJJSON or a PROJ string."""
        return cls("crs", text)

    @classmethod
    def grid_mapping(cls, attributes: Mapping[str, Any]) -> "System":
        """The attributes of a CF grid mapping, as text, numbers or sequences of numbers."""

        def plain(value: Any) -> Any:
            items = [
                item.decode(errors="replace") if isinstance(item, bytes) else item
                for item in np.ravel(value).tolist()
            ]
            return items[0] if len(items) == 1 else tuple(items)

        return cls("cf", tuple(sorted((str(key), plain(value)) for key, value in attributes.items())))

    @classmethod
    def sky(cls, header: str) -> "System":
        """A FITS header whose pixels are degrees in the plane of its projection, as the coordinates are.

        Without a header, the coordinates are right ascension and declination in the ICRS.
        """
        return cls("sky", header)

    @classmethod
    def dicom(cls, frame_of_reference: str = "") -> "System":
        """x points to the patient's left, y to the back and z to the head."""
        return cls("dicom", frame_of_reference)

    @classmethod
    def nifti(cls) -> "System":
        """x points to the patient's right, y to the front and z to the head."""
        return cls("nifti")


class CoordinateRounding(NamedTuple):
    """How far storing may have moved a centre p: by fixed + rate * |p - anchor|, in each coordinate."""

    fixed: Floats | float = 0.0
    rate: Floats | float = 0.0  # as of a rounded step, which adds up from the first cell, or of a float32
    anchor: Floats | float = 0.0

    def at(self, points: Floats) -> Floats:
        if not np.any(self.rate):
            return np.broadcast_to(self.fixed, points.shape)
        return self.fixed + self.rate * abs(points - self.anchor)

    def mapped(self, matrix: Floats) -> "CoordinateRounding":
        """Return the rounding of `points @ matrix`."""
        fixed, rate, anchor = (np.broadcast_to(part, len(matrix)) for part in self)
        return CoordinateRounding(
            fixed @ abs(matrix), (rate[:, None] * (matrix != 0)).max(axis=0), anchor @ matrix
        )


EXACT = CoordinateRounding()


def arithmetic_error(size: float) -> float:
    """Return the error that a few operations in double precision leave in numbers of this size."""
    return 4 * float(np.spacing(size))


@dataclass(frozen=True, eq=False)
class StraightGrid:
    """Cells along straight axes, which may be turned, sheared or uneven. Readers even nothing out."""

    origin: Floats  # the centre of the first cell: 2 or 3 coordinates
    steps: Floats  # for each axis, the vector from one cell to the next
    ticks: tuple[Floats, ...]  # for each axis, its cells' places in steps: 0, 1, 2, ... if it is even

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(map(len, self.ticks))

    @property
    def is_even(self) -> bool:
        return all((ticks == np.arange(len(ticks))).all() for ticks in self.ticks)

    def centres(self) -> Floats:
        """Return the centres of all cells, in the grid's shape with a last axis for the coordinates."""
        points = self.origin
        for step, ticks in zip(self.steps, self.ticks, strict=True):
            points = np.multiply.outer(ticks, step).reshape(-1, *[1] * (points.ndim - 1), len(step)) + points
        return points


@dataclass(frozen=True, eq=False)
class Coordinates:
    """The centres of the cells of one picture, volume or list of points."""

    cells: (
        StraightGrid | Floats
    )  # or a point for each cell, NaN if it has none: the grid's shape, then x, y, z
    unit: str = ""  # of all coordinates, such as "m" or DEGREES; empty if the file does not say
    system: System | None = None  # None if the file does not say
    rounding: CoordinateRounding = EXACT
    has_position: bool = True  # False if the file gives only the size of a cell
    in_degrees: "Coordinates | None" = None  # the same cells, if the file gives their angles too
    areas: Floats | None = None  # from bounds in the file, in the grid's shape; between angles, in steradians

    @property
    def dimensions(self) -> int:
        return len(self.cells.origin) if isinstance(self.cells, StraightGrid) else self.cells.shape[-1]

    @property
    def is_scattered(self) -> bool:
        """Whether it is a list of points, which have no size and no neighbours."""
        return not isinstance(self.cells, StraightGrid) and self.cells.shape[1:-1] == (1,)

    def centres(self) -> Floats:
        return self.cells.centres() if isinstance(self.cells, StraightGrid) else self.cells

    def samples(self) -> Floats:
        """Return the centres of a few cells from all over the grid, starting with the first cell."""
        cells = self.cells
        if isinstance(cells, StraightGrid):
            few = replace(cells, ticks=tuple(ticks[_spread(len(ticks))] for ticks in cells.ticks))
            return few.centres().reshape(-1, self.dimensions)
        points = cells[np.ix_(*map(_spread, cells.shape[:-1]))].reshape(-1, self.dimensions)
        known = points[np.isfinite(points).all(axis=1)]
        return known if len(known) else points

    def most_rounding(self) -> float:
        return float(np.nan_to_num(self.rounding.at(self.samples())).max())

    def mapped(self, linear: Floats | float) -> "Coordinates":
        """Multiply the coordinates by a number, or express them along the rows of a matrix."""
        if isinstance(linear, float) and linear == 1:
            return self
        cells = self.cells
        matrix = (linear * np.eye(self.dimensions) if isinstance(linear, float) else linear).T
        if isinstance(cells, StraightGrid):
            cells = StraightGrid(cells.origin @ matrix, cells.steps @ matrix, cells.ticks)
        else:
            cells = cells @ matrix
        return replace(self, cells=cells, rounding=self.rounding.mapped(matrix))

    def shifted(self, shift: Floats) -> "Coordinates":
        cells = self.cells
        cells = (
            replace(cells, origin=cells.origin + shift) if isinstance(cells, StraightGrid) else cells + shift
        )
        return replace(
            self, cells=cells, rounding=self.rounding._replace(anchor=self.rounding.anchor + shift)
        )

    def transposed(self, order: Sequence[int]) -> "Coordinates":
        """The coordinates of `np.transpose(grid, order)`."""
        cells, areas = self.cells, None if self.areas is None else self.areas.transpose(order)
        if not isinstance(cells, StraightGrid):
            return replace(self, cells=cells.transpose(*order, len(order)), areas=areas)
        axes = [len(order) - 1 - axis for axis in reversed(order)]
        lattice = StraightGrid(cells.origin, cells.steps[axes], tuple(cells.ticks[k] for k in axes))
        return replace(self, cells=lattice, areas=areas)

    def flipped(self, axes: Sequence[int]) -> "Coordinates":
        """The coordinates of `np.flip(grid, axes)`."""
        cells, areas = self.cells, None if self.areas is None else np.flip(self.areas, tuple(axes))
        if not isinstance(cells, StraightGrid):
            return replace(self, cells=np.flip(cells, tuple(axes)), areas=areas)
        origin, steps, ticks = cells.origin, cells.steps.copy(), list(cells.ticks)
        for k in (len(ticks) - 1 - axis for axis in axes):
            origin = origin + ticks[k][-1] * steps[k]
            steps[k], ticks[k] = 0.0 - steps[k], ticks[k][-1] - ticks[k][::-1]
        return replace(self, cells=StraightGrid(origin, steps, tuple(ticks)), areas=areas)


def _spread(count: int) -> NDArray[np.intp]:
    return np.linspace(0, count - 1, _SAMPLES).astype(np.intp)


def affine(
    shape: Sequence[int],
    origin: ArrayLike,
    steps: ArrayLike,
    unit: str = "",
    system: System | None = None,
    rounding: CoordinateRounding = EXACT,
    slices_at: ArrayLike | None = None,
) -> Coordinates:
    """Make a grid from its first cell's centre, and the vectors to the next column, row and slice.

    A picture may lie in space, with two vectors of three coordinates. If the slices of a volume are
    unevenly spaced, `slices_at` gives the place of each, in multiples of the third vector.
    """
    start, vectors = np.array(origin, np.float64), np.array(steps, np.float64)
    ticks = [np.arange(float(count)) for count in reversed(shape)]
    if slices_at is not None:
        places = np.array(slices_at, np.float64)
        step = (places[-1] - places[0]) / (len(places) - 1) if len(places) > 1 else 1.0
        start, vectors[2] = start + places[0] * vectors[2], step * vectors[2]
        given = (places - places[0]) / step
        if abs(given - ticks[2]).max() * np.linalg.norm(vectors[2]) > _HEIGHT_NOISE * abs(places).max():
            ticks[2] = given
    return Coordinates(StraightGrid(start, vectors, tuple(ticks)), unit, system, rounding)


def cell_size(shape: Sequence[int], size: Sequence[float], unit: str = "", error: float = 0.0) -> Coordinates:
    """Make a grid that has no position, from the size of its cells and the relative error of that size."""
    sides = np.array(size, np.float64)
    grid = affine(shape, sides / 2, np.diag(sides), unit, rounding=CoordinateRounding(rate=error))
    return replace(grid, has_position=False)
