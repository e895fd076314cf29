"""The ways to lay a layout's points on a page, where x runs to the right and y down.

Lengths on the page are in the units of the result, as far as a chart can keep them.
"""

import math
from dataclasses import dataclass

import numpy as np

from wassimg.measures import Floats, Geometry, Places
from wassimg.placing import Layout

POLAR_LATITUDE = 60  # data that surround a pole and reach this far are shown from above it
WIDE_GAP = 10  # degrees of longitude without data, in which a map is rather cut than where its file is


@dataclass(frozen=True)
class FlatChart:
    """Two of the coordinates. What the axes read at a place on the page is origin + rate * place."""

    axes: tuple[int, int]
    signs: tuple[float, float]
    origin: tuple[float, float]
    rate: tuple[float, float]
    period = None

    def flat(self, points: Floats) -> Floats:
        return points[..., self.axes] * self.signs

    def reading(self, axis: int, value: float) -> str:
        return _number(value)


@dataclass(frozen=True)
class LongitudeChart:
    """Longitude against latitude, true to scale at the middle latitude. The axes read as for `FlatChart`."""

    middle: float  # the longitude opposite the cut
    span: float  # from the westernmost cell to the easternmost
    rate: tuple[float, float]
    is_sky: bool

    @property
    def origin(self) -> tuple[float, float]:
        return self.middle, 0.0

    @property
    def period(self) -> float:
        """The width of the whole sphere, whose middle is at x = 0."""
        return 360 / abs(self.rate[0])

    def flat(self, points: Floats) -> Floats:
        return np.stack([_east_of(self.middle, points[..., 0]), points[..., 1]], axis=-1) / self.rate

    def reading(self, axis: int, value: float) -> str:
        return _angle(axis, value, self.is_sky)


@dataclass(frozen=True)
class PolarChart:
    """Seen from above a pole, true to scale along the meridians."""

    pole: int  # 1 for north, -1 for south
    degree: float  # its length
    is_sky: bool
    period = None

    def flat(self, points: Floats) -> Floats:
        longitude, reach = np.radians(points[..., 0]), (90 - self.pole * points[..., 1]) * self.degree
        east = -1 if self.is_sky else 1  # the sky is seen from inside
        return np.stack([east * reach * np.sin(longitude), self.pole * reach * np.cos(longitude)], axis=-1)

    def reading(self, axis: int, value: float) -> str:
        return _angle(axis, value, self.is_sky)


Chart = FlatChart | LongitudeChart | PolarChart


def charts_for(layout: Layout, shows_y_up: bool = False) -> list[Chart]:
    """In a volume z is shown upwards, and y as `shows_y_up` says. In a plane the layout tells."""
    source, target = layout.source, layout.target
    if isinstance(source, Places) and isinstance(target, Places) and source.radius:
        return [_chart_of_sphere(source.points, target.points, source.radius, layout.ruler.sky)]
    dimensions = dimensions_of(layout)
    origin, directions = np.array((*layout.ruler.origin, 0.0)), np.array((*layout.ruler.signs, 1.0))
    # An even grid counts along its indices, and the ruler turns that into the file's coordinates.
    readings = directions if isinstance(source, Geometry) else np.ones(len(directions))
    charts: list[Chart] = []
    for across, upright in [(0, 1), (0, 2), (1, 2)] if dimensions == 3 else [(0, 1)]:
        is_up = upright == 2 or shows_y_up
        down = readings[upright] * (-1 if is_up else directions[1])
        rate = readings[across], readings[upright] * down
        charts.append(FlatChart((across, upright), (1, down), (origin[across], origin[upright]), rate))
    return charts


def dimensions_of(layout: Layout) -> int:
    source = layout.source
    return len(source.pixel) if isinstance(source, Geometry) else source.points.shape[-1]


def wrapped(places: Floats, chart: Chart) -> Floats:
    """Places on the page, or steps between them, taken the short way around the sphere."""
    if chart.period:
        places[..., 0] -= chart.period * np.rint(places[..., 0] / chart.period)
    return places


def _chart_of_sphere(source: Floats, target: Floats, radius: float, is_sky: bool) -> Chart:
    degree = math.radians(radius)
    south = min(source[..., 1].min(), target[..., 1].min())
    north = max(source[..., 1].max(), target[..., 1].max())
    middle = float(source[..., 0].min() + source[..., 0].max()) / 2
    longitudes = np.unique(_east_of(middle, np.append(source[..., 0], target[..., 0])))
    gaps = np.diff(longitudes, append=longitudes[0] + 360)
    lowest, highest = sorted((abs(south), abs(north)))
    surrounds_pole = gaps.max() < 180 and highest >= POLAR_LATITUDE
    if south * north >= 0 and (surrounds_pole or (highest == 90 and lowest >= POLAR_LATITUDE)):
        return PolarChart(1 if north > 0 else -1, degree, is_sky)
    cut = gaps.argmax() if gaps.max() > max(2 * gaps[-1], WIDE_GAP) else -1
    middle += longitudes[cut] + gaps[cut] / 2 - 180
    across = degree * max(math.cos(math.radians(south + north) / 2), 1e-9)
    return LongitudeChart(middle, 360 - gaps[cut], ((-1 if is_sky else 1) / across, -1 / degree), is_sky)


def _number(value: float) -> str:
    return f"{value:.10g}".replace("-", "\N{MINUS SIGN}")


def _angle(axis: int, degrees: float, is_sky: bool) -> str:
    """A longitude (axis 0) or a latitude, as maps and sky charts write them."""
    if is_sky:
        return f"{_number(degrees if axis else round(degrees, 9) % 360)}°"
    degrees = round(degrees if axis else (degrees + 180) % 360 - 180, 9)
    hemisphere = "" if abs(degrees) in (0, 180) else ("EW", "NS")[axis][int(degrees < 0)]
    return f"{_number(abs(degrees))}°{hemisphere}"


def _east_of(meridian: float, longitudes: Floats) -> Floats:
    east = longitudes - meridian
    return east - 360 * np.rint(east / 360)
