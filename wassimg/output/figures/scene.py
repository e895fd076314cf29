"""A view's box in a panel, where its longer side is 1 and its top left corner the origin; and the axes."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wassimg.measures import Floats, Geometry
from wassimg.output.grids import Placed
from wassimg.output.palette import MUTED
from wassimg.output.views.charts import Chart, FlatChart, PolarChart

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TICK_PITCH = 1.0  # inches
ROUND_STEPS, ROUND_ANGLES = (1, 2, 5, 10), (1, 3, 4.5, 6, 9, 10)
GRATICULE = "#8893a5"  # shows on black and on white


class Scene(NamedTuple):
    chart: Chart
    corner: Floats
    size: Floats

    @property
    def box(self) -> Floats:
        """Its width and height in the panel."""
        return self.size / self.size.max()

    def placed(self, grid: Placed) -> Placed:
        pixel, origin = np.divide(grid.geometry.pixel, self.size.max()), self._in_panel(grid.geometry.origin)
        return Placed(grid.values, Geometry(tuple(pixel), tuple(origin)))

    def mark_axes(
        self, axes: "Axes", inches: Floats, labelled: tuple[bool, bool], with_names: bool = False
    ) -> None:
        """Show the box on axes of that size, with ticks at round readings."""
        chart = self.chart
        if isinstance(chart, PolarChart):
            self._draw_graticule(axes, chart)
        else:
            for k, axis in enumerate((axes.xaxis, axes.yaxis)):
                first = chart.origin[k] + chart.rate[k] * self.corner[k]
                span = chart.rate[k] * self.size[k]
                is_wide_angle = not isinstance(chart, FlatChart) and abs(span) > 100
                count = max(1, round(inches[k] / TICK_PITCH) + 1)
                ticks = _round_values(
                    first, first + span, count, ROUND_ANGLES if is_wide_angle else ROUND_STEPS
                )
                labels = [chart.reading(k, tick) * labelled[k] for tick in ticks]
                axis.set_ticks((ticks - first) / span * self.box[k], labels)
                if with_names and labelled[k] and isinstance(chart, FlatChart):
                    axis.set_label_text("xyz"[chart.axes[k]], color=MUTED, rotation=0, va="center")
                    axis.labelpad = 7
        axes.set(xlim=(0, self.box[0]), ylim=(self.box[1], 0))
        axes.tick_params(length=2.5, width=0.6)

    def _in_panel(self, places: Floats | tuple[float, ...]) -> Floats:
        return (places - self.corner) / self.size.max()

    def _draw_graticule(self, axes: "Axes", chart: PolarChart) -> None:
        def line(longitudes: Floats | float, latitudes: Floats | float) -> Floats:
            places = self._in_panel(chart.flat(np.stack(np.broadcast_arrays(longitudes, latitudes), axis=-1)))
            axes.plot(*places.T, color=GRATICULE, lw=0.4, alpha=0.7)
            return places[((places > 0.06) & (places < self.box - 0.06)).all(axis=1)]

        def label(places: Floats, text: str) -> None:
            backing = {"facecolor": "white", "alpha": 0.75, "lw": 0, "pad": 1}
            for x, y in places:
                axes.text(x, y, text, size=6.5, ha="center", va="center", bbox=backing)

        reach = np.hypot(*np.maximum(abs(self.corner), abs(self.corner + self.size))) / chart.degree
        for latitude in _round_values(chart.pole * (90 - reach), chart.pole * 90, 5, ROUND_STEPS):
            if abs(latitude) < 90:
                label(line(np.linspace(45, 405, 181), latitude)[:1], chart.reading(1, latitude))
        for longitude in range(0, 360, 90):
            places = line(longitude, chart.pole * (90 - np.linspace(0, reach, 100)))
            label(places[-1:], chart.reading(0, longitude))
        axes.set(xticks=[], yticks=[])


def _round_values(first: float, last: float, count: int, steps: tuple[float, ...]) -> Floats:
    from matplotlib.ticker import MaxNLocator

    low, high = sorted((first, last))
    ticks = np.asarray(MaxNLocator(count, steps=steps, min_n_ticks=min(count, 2)).tick_values(low, high))
    margin = 1e-9 * (high - low)
    return np.where(abs(ticks) < margin, 0, ticks)[(ticks >= low - margin) & (ticks <= high + margin)]
