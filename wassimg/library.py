"""`compare` and `partition`. They print nothing, raise InputError, and warn when a solve ends short."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace

from numpy.typing import ArrayLike
from PIL import Image

from wassimg.errors import AccuracyWarning, InputError
from wassimg.measures import Density, Sites
from wassimg.options import (
    DEFAULT_MAX_PIXELS,
    Extent,
    Field,
    PixelSize,
    check_count,
    compare_options,
    partition_options,
    read_options,
)
from wassimg.reading import ImageLike, NamedBytes, load_image, settle_fields
from wassimg.results import Bounded, Comparison, Partition, Progress, no_progress
from wassimg.solving.comparison import compare_densities
from wassimg.system.imports import importing


def compare(
    source: ImageLike,
    target: ImageLike,
    *,
    model: str | None = None,
    mass_cost: float | None = None,
    units: str | None = None,
    pixel_size: float | PixelSize | None = None,
    align: str | None = None,
    resize: int | None = None,
    per_area: bool = False,
    common_mask: bool = False,
    tol: float | None = None,
    mass_tol: float | None = None,
    time_limit: float | None = None,
    method: str = "auto",
    coarsen: str | None = None,
    threads: int | None = None,
    invert: bool = False,
    clip: bool = False,
    volume: bool = False,
    frame: int | tuple[int, int] | None = None,
    field: Field | tuple[Field, Field] | None = None,
    select: Mapping[str, int] | None = None,
    axes: str | Sequence[str] | None = None,
    nodata: float | Sequence[float] | None = None,
    raw: bool = False,
    max_pixels: int = DEFAULT_MAX_PIXELS,
    weights: bool = False,
    plan: bool = False,
    gradient: bool = False,
    progress: Progress | None = None,
) -> Comparison:
    """Compute the Wasserstein-1 distance between two images, with a proven lower and upper bound.

    It is the least average distance that brightness (the mass) moves when `source` is rearranged into
    `target`. Both are first scaled to mass 1, unless there is a `mass_cost`.

    Parameters
    ----------
    source, target : path, array, Pillow image, or xarray DataArray or Dataset
        The images. Files and xarray objects bring their coordinates.
    model : {"semidiscrete", "discrete"}, optional
        "semidiscrete" spreads each source pixel over its square and moves it to the target's pixel centres.
        It is the default on flat, even grids. "discrete" moves points to points. Only that model is
        symmetric and gives 0 for equal images, so prefer it for similar ones.
    mass_cost : float, optional
        Leave the images unscaled, and let destroying or creating a unit of mass cost as much as moving it
        this far. The result is then mass times length, and the model is "discrete".
    units : {"side", "pixels", "map"}, optional
        The unit of length: the source's longer side, its pixel, or the unit of its coordinates, which is
        the kilometre for longitude and latitude. The default is "side", or "map" for scattered points.
    pixel_size : float or (dx, dy[, dz]), optional
        The size of a pixel, in place of the files' own; x is the last axis. It implies ``units="map"``.
    align : {"side", "pixels", "map"}, optional
        Match the images' longer sides, put pixel on pixel, or follow their coordinates. The default is
        "map" for map units and for files on different grids, and otherwise "side".
    resize : int, optional
        First sum each image, by area, onto a grid whose longer side has this many pixels.
    per_area : bool
        Take the values as densities, and multiply each by its cell's area or volume.
    common_mask : bool
        Leave out of both images each cell that has no data in either. They must share one grid.
    tol : float, optional
        Stop when ``upper - lower <= tol * upper``. The default aims for 1 %, and may settle for 0.1 pixel.
    mass_tol : float, optional
        Also require that at most this share of the mass is in the wrong cell. Below 0.001 that is measured
        on the true cells, and otherwise on a raster.
    time_limit : float, optional
        Stop after this many seconds of solving.
    method : {"auto", "thesis"}
        "thesis" runs Hartmann's multiscale L-BFGS alone, in the "semidiscrete" model, until at most
        `mass_tol` (by default 0.05) is misplaced. Its bounds hold, but may be wide.
    coarsen : {"lloyd", "blocks"}, optional
        Make the levels of ``method="thesis"`` by k-means (the default) or from 2 x 2 blocks.
    threads : int, optional
        The number of threads, by default one for each core. The digits do not depend on it.
    invert : bool
        Count dark as mass, as with ink on paper.
    clip : bool
        Take negative, NaN and infinite values as empty. Otherwise they are an error.
    volume : bool
        Read a stack as one volume.
    frame : int or (int, int), optional
        The page or time step, from 0. A pair gives the source's and the target's.
    field : str or int, or a pair of them, optional
        The variable, band, column or channel, by name or position. A pair is as for `frame`.
    select : dict of str to int, optional
        Positions at which further axes are held, as in ``{"level": 1}``.
    axes : sequence of str, optional
        The columns of a table that hold x, y and perhaps z.
    nodata : float or sequence of float, optional
        Stored values that mean "no data".
    raw : bool
        Take a palette's indices as the values.
    max_pixels : int
        Refuse an image with more pixels or voxels than this.
    weights, plan, gradient : bool
        Also return the target's dual potential, the moves, or the derivative by each source pixel.
    progress : callable, optional
        It is called with the share of the work that is done (None if unknown) and a few words.

    Returns
    -------
    Comparison
        The `distance`, its bounds `lower` and `upper`, and whatever else was asked for.

    Raises
    ------
    InputError
        If an image cannot be read or compared, or an option is invalid.

    Warns
    -----
    AccuracyWarning
        If the requested accuracy was not reached. The bounds still hold.

    Examples
    --------
    >>> import numpy as np, wassimg
    >>> source, target = np.zeros((2, 8, 8))
    >>> source[1, 1] = target[4, 5] = 1
    >>> result = wassimg.compare(source, target, model="discrete", units="pixels")
    >>> print(f"{result.lower:.3f} <= {result.distance:.3f} <= {result.upper:.3f}")
    5.000 <= 5.000 <= 5.000
    """
    options = compare_options(locals())
    check_count("threads", threads)
    first, second = settle_fields(*map(load_image, (source, target), options.readings, ("source", "target")))
    result = compare_densities(
        first,
        second,
        options,
        threads=threads,
        weights=weights,
        plan=plan,
        gradient=gradient,
        progress=progress or no_progress,
    )
    if result.gradient is not None:
        result = replace(result, gradient=first.turn.undone_in(result.gradient))
    _warn_if_short(result)
    return result


def partition(
    density: ImageLike,
    points: ImageLike,
    masses: ArrayLike | None = None,
    *,
    extent: Extent | None = None,
    units: str | None = None,
    pixel_size: float | PixelSize | None = None,
    per_area: bool = False,
    tol: float | None = None,
    mass_tol: float | None = None,
    time_limit: float | None = None,
    method: str = "auto",
    threads: int | None = None,
    invert: bool = False,
    clip: bool = False,
    frame: int | None = None,
    field: Field | None = None,
    select: Mapping[str, int] | None = None,
    axes: str | Sequence[str] | None = None,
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
    per_area : bool
        Take the values as densities, and multiply each by its cell's area.
    tol : float, optional
        Go on until ``upper - lower <= tol * upper``. The default is a gap of 1 % or of 0.1 pixel.
    mass_tol : float, optional
        The share of the mass that may be in the wrong cell: by default 0.01, or 0.05 for the thesis's
        method. Below 0.001 it is measured on the true cells, and otherwise on a raster.
    time_limit : float, optional
        Stop after this many seconds of solving.
    method : {"auto", "thesis"}
        "thesis" runs Hartmann's multiscale L-BFGS alone. Its bounds hold, but may be wide.
    threads : int, optional
        The number of threads, by default one for each core.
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
    with importing():
        from wassimg.placing.picture_sites import with_sites
        from wassimg.reading import make_sites, read_sites_or_picture
        from wassimg.solving.partitioning import partition_density

    reading = read_options(locals() | {"volume": False})
    options = partition_options(locals())
    check_count("threads", threads)
    given: Sites | Density
    if not isinstance(points, str | os.PathLike | NamedBytes | Image.Image):
        given = make_sites(points, masses)
    elif masses is not None:
        raise InputError("masses was given, but a picture or a file has its own masses; leave it out")
    elif isinstance(points, Image.Image):
        given = load_image(points, reading, "sites")
    else:
        given = read_sites_or_picture(points, reading)
    loaded, sites = with_sites(load_image(density, reading, "density"), given, options)
    result = partition_density(loaded, sites, options, threads=threads, progress=progress or no_progress)
    _warn_if_short(result)
    return result


def _warn_if_short(result: Bounded) -> None:
    if not result.converged:
        warnings.warn(result.notes[-1], AccuracyWarning, stacklevel=3)
