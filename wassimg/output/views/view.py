"""One flat view of two images."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wassimg.measures import Floats, Geometry, Measure, Places
from wassimg.output.grids import Placed, covering
from wassimg.output.views.charts import (
    Chart,
    FlatChart,
    LongitudeChart,
    PolarChart,
    charts_for,
    dimensions_of,
)
from wassimg.output.views.flow import flux_of
from wassimg.output.views.painting import paint_cells, paint_points, rim
from wassimg.placing import Layout
from wassimg.results import Plan

CANVAS_SIDE, VOLUME_CANVAS_SIDE = 560, 160  # pixels, were the canvas square
MOST_ASPECT = 2.5  # a canvas's longer side has at most this many times those pixels
MARGIN = 0.025  # of the longer side, around scattered points
DISTINCT_RADIUS = 2  # pixels; smaller discs merge into a texture


class Layer(NamedTuple):
    """An image as a view shows it. A volume is summed along the line of sight."""

    mass: Placed
    # What to show, with the same sum: the cells' own values, even where they differ in area.
    shown: Placed
    has_data: np.ndarray | None = None  # None: in every pixel
    has_discs: bool = False  # whether its points can be told apart

    def gaps(self, shape: tuple[int, ...]) -> np.ndarray:
        """Where a copy of that shape has no data."""
        if self.has_data is None:
            return np.zeros(shape, bool)
        nearest = (
            (2 * np.arange(new) + 1) * old // (2 * new)
            for old, new in zip(self.has_data.shape, shape, strict=True)
        )
        return ~self.has_data[np.ix_(*nearest)]


class View:
    def __init__(
        self, chart: Chart, source: Measure, target: Measure, layout: Layout, pixels_a_cell: float
    ) -> None:
        self._pixels_a_cell = pixels_a_cell
        self.chart, self.layout, self._sides = chart, layout, (layout.source, layout.target)
        self._shapes, self._missing = (source.shape, target.shape), (source.missing, target.missing)

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        """The top left corner of what the view shows, and its width and height."""
        outlines = []
        for side, (where, shape) in enumerate(zip(self._sides, self._shapes, strict=True)):
            if isinstance(where, Geometry):
                corners = np.add(where.origin, [np.zeros(len(shape)), np.multiply(where.pixel, shape[::-1])])
                outlines.append(self.chart.flat(corners))
                continue
            places = self.chart.flat(where.points)
            outlines += (
                [_bounds(places)]
                if self.layout.scattered[side]
                else [_bounds(places), rim(places, self.chart)]
            )
        low, high = _bounds(np.vstack(outlines))
        if isinstance(self.layout.source, Places):
            longer = (high - low).max() or self.layout.cell
            margin = MARGIN * longer * (any(self.layout.scattered) | (high - low < MARGIN * longer))
            low, high = low - margin, high + margin
        if isinstance(self.chart, LongitudeChart):
            whole = abs(np.divide((180, 90), self.chart.rate))
            low, high = np.maximum(low, -whole), np.minimum(high, whole)
        return low, high - low

    @property
    def caption(self) -> str:
        """What the view shows, for a picture without axes. Empty for a plain picture."""
        chart, (corner, size) = self.chart, self.box
        if isinstance(chart, PolarChart):
            return f"around the {'north' if chart.pole > 0 else 'south'} pole"
        if isinstance(chart, FlatChart):
            if dimensions_of(self.layout) == 2:
                return ""
            across, upright = ("xyz"[axis] for axis in chart.axes)
            return f"{across} across, {upright} {'down' if chart.rate[1] > 0 else 'up'}"
        ends = chart.origin + np.array([corner, corner + size]) * chart.rate
        digits = max(1 - math.floor(math.log10(np.ptp(ends, axis=0).min())), 0)
        (left, top), (right, bottom) = (
            [chart.reading(axis, round(value, digits)) for axis, value in enumerate(end)] for end in ends
        )
        longitudes = f"all round from {left}" if left == right else f"{left} to {right}"
        return f"{longitudes}, {bottom} to {top}"

    def layers(self, source: Floats, target: Floats) -> tuple[Layer, Layer]:
        """Show any masses in the cells of the source and of the target."""
        return self._layer(0, source), self._layer(1, target)

    def flow(self, plan: Plan, cells: Layout) -> Placed:
        """The flux of a plan between other cells in the same space."""
        return flux_of(plan, cells, self.chart, *self.box)

    def _layer(self, side: int, mass: Floats) -> Layer:
        where, missing = self._sides[side], self._missing[side]
        if isinstance(where, Geometry):
            assert isinstance(self.chart, FlatChart)
            image = _projected(mass, where, self.chart)
            return Layer(
                image, image, None if missing is None else _projected(~missing, where, self.chart).values > 0
            )
        places, canvas = self.chart.flat(where.points), self._canvas
        has_data = np.ones(mass.shape, bool) if missing is None or missing.all() else ~missing
        if self.layout.scattered[side]:
            painted, is_covered, radius = paint_points(places[has_data], mass[has_data], canvas)
            image = canvas._replace(values=painted)
            return Layer(image, image, is_covered, radius >= DISTINCT_RADIUS)
        painted, values, is_covered = paint_cells(places, mass, has_data, self.chart, canvas)
        shown = painted if mass.ndim == 3 else values / (values.sum() or 1) * painted.sum()
        return Layer(canvas._replace(values=painted), canvas._replace(values=shown), is_covered)

    @cached_property
    def _canvas(self) -> Placed:
        corner, size = self.box
        extent = max(math.sqrt(size[0]) * math.sqrt(size[1]), size.max() / MOST_ASPECT)
        has_voxels = any(len(shape) == 3 for shape in self._shapes)
        pixel = max(extent / VOLUME_CANVAS_SIDE, self.layout.cell) if has_voxels else extent / CANVAS_SIDE
        if not any(self.layout.scattered):
            pixel = max(pixel, extent / self._pixels_a_cell / math.sqrt(max(map(math.prod, self._shapes))))
        columns, rows = counts = np.maximum(np.rint(size / pixel), 1).astype(int)
        return Placed(np.zeros((rows, columns)), covering(corner, size, counts))


def views_of(source: Measure, target: Measure, layout: Layout, pixels_a_cell: float = math.inf) -> list[View]:
    """`pixels_a_cell` limits how finely a few large cells are painted."""
    place = source.coordinates if dimensions_of(layout) == 3 else None
    # Radiologists look at a patient from the feet, and a stack of pictures has its first row on top.
    shows_y_up = bool(place and place.has_position and not (place.system and place.system.kind == "dicom"))
    return [View(chart, source, target, layout, pixels_a_cell) for chart in charts_for(layout, shows_y_up)]


def _bounds(places: Floats) -> Floats:
    x, y = places[..., 0], places[..., 1]
    return np.array([[x.min(), y.min()], [x.max(), y.max()]])


def _projected(mass: np.ndarray, grid: Geometry, chart: FlatChart) -> Placed:
    if mass.ndim == 3:
        mass = mass.sum(axis=sum(chart.axes) - 1)  # the array's axes are z, y and x
    (across, upright), down = chart.axes, int(chart.signs[1])
    pixel = grid.pixel[across], grid.pixel[upright]
    top = grid.origin[upright] if down > 0 else -grid.origin[upright] - len(mass) * pixel[1]
    return Placed(mass[::down], Geometry(pixel, (grid.origin[across], top)))
