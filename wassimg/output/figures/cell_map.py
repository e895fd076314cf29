"""The picture of a partition: the density, the borders of the cells, and the sites."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import shapely

from wassimg.output.figures.lettering import POINTS_PER_INCH
from wassimg.output.figures.partition_frame import Extent, Frame
from wassimg.output.figures.rasters import draw_raster, reduced, shades
from wassimg.output.figures.rendering import DOTS_PER_INCH, encoded, figure_style
from wassimg.output.figures.sheet import Page
from wassimg.output.figures.site_markers import draw_sites, marker_diameters
from wassimg.output.figures.site_names import draw_names
from wassimg.output.palette import DENSITY_RAMP, MUTED, colour_map

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

# Inches for the tick labels.
SIDE_ROOM, BOTTOM_ROOM, TOP_ROOM = 0.7, 0.25, 0.12
MOST_NAMES = 40
# Beyond this many sites, vector files hold borders and sites as an image, or they would take megabytes.
MOST_VECTOR_SITES = 2000
# In typographic points. Outlines of thinner cells would merge into a white area that hides the density.
LEGIBLE_WIDTH, LINE_WIDTHS = 2.5, (0.25, 1.2)
CELL_OVER_LINE = 22  # a cell's mean width over that of its outline
GOLDEN = 0.618  # its multiples pick an even sample


def partition_figure(
    *,
    density: np.ndarray,
    points: np.ndarray,
    masses: np.ndarray,
    names: Sequence[str] | None,
    cells: Sequence[shapely.Geometry],
    extent: Extent | None,
    pixel: tuple[float, float] = (1, 1),
    caption: str,
    file_format: str,
) -> bytes:
    """Return a "png", "svg" or "pdf" file that shows how a density is split among sites.

    ``points`` and ``cells`` are in pixels, x to the right and y down. With an ``extent``, which is the
    image's left, right, bottom and top, the axes are labelled in map coordinates. ``pixel`` is the shape
    of a pixel: its width and height.
    """
    shown_names = names if names is not None and len(points) <= MOST_NAMES else ()
    with figure_style([caption, *shown_names]):
        from matplotlib.patches import Patch

        frame = Frame.around(density.shape, points, extent, pixel)
        page = Page(frame.size[0] + 2 * SIDE_ROOM, TOP_ROOM + frame.size[1] + BOTTOM_ROOM, caption)
        axes = page.add_panel(SIDE_ROOM, TOP_ROOM, frame.size)
        shown = shades(reduced(density, round(frame.size.max() * DOTS_PER_INCH)), headroom=2)
        draw_raster(axes, shown.values, frame.image_sides, colour_map(DENSITY_RAMP))
        border_legend = _draw_borders(axes, frame, cells)
        diameters = marker_diameters(frame, points, masses)
        site_legend = draw_sites(axes, frame, points, masses, diameters)
        draw_names(axes, frame, points, diameters, shown_names)
        for collection in axes.collections:
            collection.set_rasterized(len(points) > MOST_VECTOR_SITES)
        frame.apply(axes)
        dense = "dense (enlarged)" if shown.spots_enlarged else "dense"
        ends = [Patch(color=DENSITY_RAMP[0], label="empty"), Patch(color=DENSITY_RAMP[-1], label=dense)]
        page.add_legend(ends + site_legend + border_legend)
        return encoded(page.figure, file_format)


def _draw_borders(axes: "Axes", frame: Frame, cells: Sequence[shapely.Geometry]) -> list["Artist"]:
    """Outline the cells, but of those too thin to tell apart only a sample. Return the legend's entries."""
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    parts = shapely.get_parts(list(cells))
    on_page = shapely.transform(parts, lambda points: points * frame.inches_per_pixel * POINTS_PER_INCH)
    widths = 2 * shapely.area(on_page) / np.maximum(shapely.length(on_page), 1e-300)
    is_drawn = (np.arange(len(parts)) * GOLDEN % 1) * LEGIBLE_WIDTH <= widths
    # Cells come with far more vertices than a page can show.
    tolerance = 0.1 / (DOTS_PER_INCH * frame.inches_per_pixel.max())
    rings, owners = shapely.get_rings(parts[is_drawn], return_index=True)
    lines = [frame.to_axes(shapely.get_coordinates(ring)) for ring in shapely.simplify(rings, tolerance)]
    line_widths = np.clip(widths[is_drawn][owners] / CELL_OVER_LINE, *LINE_WIDTHS)
    borders = LineCollection(lines, colors="white", linewidths=line_widths, zorder=2)
    axes.add_collection(borders, autolim=False)
    if is_drawn[widths > 0].all():
        return []
    return [Line2D([], [], color=MUTED, lw=0.8, label="thin cells: only some are outlined")]
