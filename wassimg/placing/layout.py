"""Where two images lie against each other, in the units of the result."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from wassimg.errors import Message, Messages
from wassimg.measures import Geometry, Places


class Ruler(NamedTuple):
    """How the axes of a figure count: a point of a `Geometry` is at origin + signs * point."""

    origin: tuple[float, ...] = (0.0, 0.0)
    signs: tuple[float, ...] = (1.0, 1.0)  # for `Places`, only which way is up: y, if its sign is -1
    unit: str = ""  # of the result, if that is in map units and they are known
    sky: bool = False  # longitudes then rise to the left


@dataclass(frozen=True)
class Layout:
    """Both sides are `Geometry`, with the source's first corner as the origin, or both are `Places`."""

    source: Geometry | Places
    target: Geometry | Places
    units: str
    notes: Messages = ()
    alignment: str = "side"
    ruler: Ruler = Ruler()  # noqa: RUF009
    model: str = "discrete"
    cell: float = 1.0  # the shortest side of the source's middle cell, or the usual spacing of its points
    scattered: tuple[bool, bool] = (False, False)  # which of the two are lists of points

    def noting(self, *notes: Message) -> "Layout":
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes))))

    def counted_in(self, length: float, units: str) -> "Layout":
        """The same layout with `length` as its unit."""

        def scaled(cells: Geometry | Places) -> Geometry | Places:
            if isinstance(cells, Geometry):
                pixel, origin = (tuple(x / length for x in part) for part in (cells.pixel, cells.origin))
                return Geometry(pixel, origin, cells.error / length)
            if cells.radius is None:
                return Places(cells.points / length)
            return Places(cells.points, cells.radius / length)

        is_picture = isinstance(self.source, Geometry) and len(self.source.pixel) == 2
        origin = (0.0,) * len(self.ruler.origin)
        ruler = Ruler() if is_picture else self.ruler._replace(origin=origin, unit="")
        source, target = scaled(self.source), scaled(self.target)
        return replace(self, source=source, target=target, units=units, ruler=ruler, cell=self.cell / length)
