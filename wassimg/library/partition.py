"""wassimg.partition"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace

from numpy.typing import ArrayLike
from PIL import Image

from wassimg.errors import InputError
from wassimg.library import delivered
from wassimg.measures import Measure, Sites
from wassimg.options import (
    DEFAULT_MAX_PIXELS,
    Extent,
    Field,
    PixelSize,
    partition_options,
)
from wassimg.options.declaring import check_count
from wassimg.placing.picture_sites import with_sites
from wassimg.reading import ImageLike, NamedBytes, load_image
from wassimg.reading.tables.sites import make_sites, read_sites_or_picture
from wassimg.results import Partition, Progress, no_progress
from wassimg.solving.partitioning import partition_density


def partition(
    density: ImageLike,
    points: ImageLike,
    masses: ArrayLike | None = None,
    *,
    extent: Extent | None = None,
    units: str | None = None,
    pixel_size: float | PixelSize | None = None,
    resize: int | None = None,
    per_area: bool = False,
    tol: float | None = None,
    mass_tol: float | None = None,
    time_limit: float | None = None,
    method: str = "auto",
    coarsen: str | None = None,
    threads: int | None = None,
    invert: bool = False,
    clip: bool = False,
    frame: int | None = None,
    field: Field | None = None,
    select: Mapping[str, int] | None = None,
    axes: Field | Sequence[Field] | None = None,
    unweighted: bool = False,
    nodata: float | Sequence[float] | None = None,
    raw: bool = False,
    max_pixels: int = DEFAULT_MAX_PIXELS,
    progress: Progress | None = None,
) -> Partition:
    """Split a density among sites of given capacity, so that the average distance to a site is least.

    The cell of site i is the set of places x where ``|x - points[i]| - weights[i]`` is least. The solve
    finds the weights for which each cell holds its site's mass.

    Parameters
    ----------
    density : path, array, Pillow image, or xarray DataArray or Dataset
        A picture on an even grid. It is scaled to mass 1.
    points : array of shape (n, 2), path or Pillow image
        A row (x, y) for each site, by default in pixels from the top left corner with y downwards. A path
        names a table of sites or a picture. Of a picture, the centres of the pixels with mass are the
        sites, row by row, placed as `compare` places a target.
    masses : array of shape (n,), optional
        The capacities of the sites, which are scaled to sum to 1. By default they are equal. A file or a
        picture brings its own.
    extent : (xmin, xmax, ymin, ymax), optional
        The edges of the density on a map with y upwards. The sites and the result are then in its units.
    units : {"side", "pixels", "map"}, optional
        The unit of the result. With "map", the sites too are in the density's own coordinates. The default
        is "side", the density's longer side, unless there is an `extent` or a `pixel_size`.
    pixel_size : float or (dx, dy), optional
        The size of a pixel, in place of the file's own. The sites and the result are then in its unit.
    resize : int, optional
        First resize the density, and a picture of sites, to this many pixels along the longer side. Sites
        keep their coordinates. With the units "pixels", lengths count the new pixels.
    per_area : bool
        Take the values as densities, and multiply each by its cell's area.
    tol : float, optional
        Go on until ``upper - lower <= tol * upper``. The default is that of `compare`.
    mass_tol : float, optional
        The share of the mass that may be in the wrong cell: by default 0.01, or 0.05 for the thesis's
        method. It is measured on the true cells of the weights.
    time_limit : float, optional
        Stop after this many seconds of solving.
    method : {"auto", "thesis"}
        "thesis" runs Hartmann's multiscale L-BFGS alone. Its bounds hold, but may be wide.
    coarsen : {"lloyd", "blocks"}, optional
        How the thesis's method makes its coarse levels. Only a picture of sites has blocks.
    threads : int, optional
        The number of threads, by default one for each core.
    unweighted : bool
        Give all sites the same mass, whatever their table or `masses` says.
    invert, clip, frame, field, select, axes, nodata, raw, max_pixels
        How the density and a picture of sites are read, as in `compare`.
    progress : callable, optional
        It is called with the share of the work that is done (None if unknown) and a few words.

    Returns
    -------
    Partition
        The average `distance` with its bounds, each site's weight and mass, and each pixel's site.

    Raises
    ------
    InputError
        If the density or the sites cannot be used, or an option is invalid.

    Warns
    -----
    AccuracyWarning
        If the requested accuracy was not reached. The bounds still hold.

    Examples
    --------
    >>> import numpy as np, wassimg
    >>> cells = wassimg.partition(np.ones((2, 8)), [[1, 1], [7, 1]], masses=[1, 3])
    >>> cells.labels[0].tolist()
    [0, 0, 1, 1, 1, 1, 1, 1]
    """

    options = partition_options(locals())
    reading = options.reading
    check_count("threads", threads)
    given: Sites | Measure
    if not isinstance(points, str | os.PathLike | NamedBytes | Image.Image):
        given = make_sites(points, None if unweighted else masses)
    elif masses is not None:
        raise InputError("masses was given, but a picture or a file has its own masses", "leave it out")
    elif isinstance(points, Image.Image):
        given = load_image(points, reading, "sites")
    else:
        given = read_sites_or_picture(points, reading)
    image = load_image(density, replace(reading, unweighted=False), "density")
    loaded, sites = with_sites(image, given, options)
    answer = partition_density(loaded, sites, options, threads=threads, progress=progress or no_progress)
    return delivered(answer)
