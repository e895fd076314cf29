"""Two images in the box around both, whose longer side is 1 and whose top left corner is the origin."""

from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from wassimg.measures import Geometry
from wassimg.placing import Layout

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TICK_PITCH = 1.0  # inches


class Placed(NamedTuple):
    """Pairs are (x, y)."""

    values: np.ndarray
    corner: np.ndarray
    pixel: np.ndarray

    @property
    def size(self) -> np.ndarray:
        return self.pixel * self.values.shape[1::-1]

    @property
    def sides(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top."""
        (left, top), (right, bottom) = self.corner, self.corner + self.size
        return left, right, bottom, top


class Scene(NamedTuple):
    source: Placed
    target: Placed
    flow: Placed
    box: np.ndarray
    # What the axes read at the box's top left corner, and how that changes along a length of 1.
    reading: np.ndarray
    rate: np.ndarray

    @classmethod
    def of(
        cls, source: np.ndarray, target: np.ndarray, layout: Layout, flow: np.ndarray, cells: Geometry
    ) -> Self:
        grids = (source, layout.source), (target, layout.target), (flow, cells)
        images = [Placed(values, np.array(grid.origin), np.array(grid.pixel)) for values, grid in grids]
        low = np.minimum(images[0].corner, images[1].corner)
        box = np.max([image.corner + image.size for image in images[:2]], axis=0) - low
        side, signs = box.max(), np.array(layout.ruler.signs)
        first, second, flux = (
            Placed(values, (corner - low) / side, pixel / side) for values, corner, pixel in images
        )
        return cls(first, second, flux, box / side, layout.ruler.origin + signs * low, signs * side)

    def showing(self, source: np.ndarray, target: np.ndarray) -> Self:
        """The same, with other values in the images' pixels."""
        return self._replace(
            source=self.source._replace(values=source), target=self.target._replace(values=target)
        )

    def mark_axes(self, axes: "Axes", size: np.ndarray, labelled: tuple[bool, bool]) -> None:
        """Show the box on axes of `size` inches, with ticks at round readings."""
        from matplotlib.ticker import MaxNLocator

        for k, axis in enumerate((axes.xaxis, axes.yaxis)):
            low, high = sorted((self.reading[k], self.reading[k] + self.rate[k] * self.box[k]))
            locator = MaxNLocator(max(1, round(size[k] / TICK_PITCH) + 1), steps=[1, 2, 5, 10], min_n_ticks=1)
            ticks, margin = np.asarray(locator.tick_values(low, high)), 1e-9 * (high - low)
            ticks = ticks[(ticks >= low - margin) & (ticks <= high + margin)]
            ticks[abs(ticks) < margin] = 0
            labels = [f"{tick:.10g}".replace("-", "\N{MINUS SIGN}") * labelled[k] for tick in ticks]
            axis.set_ticks((ticks - self.reading[k]) / self.rate[k], labels)
        axes.set(xlim=(0, self.box[0]), ylim=(self.box[1], 0))
        axes.tick_params(length=2.5, width=0.6)
