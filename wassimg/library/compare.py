"""wassimg.compare"""

from collections.abc import Mapping, Sequence

from wassimg.library import delivered
from wassimg.options import (
    DEFAULT_MAX_PIXELS,
    Field,
    PixelSize,
    compare_options,
)
from wassimg.options.declaring import check_count
from wassimg.placing import place
from wassimg.reading import ImageLike, load_image, settle_fields
from wassimg.results import Comparison, Progress, no_progress
from wassimg.solving.comparison import compare_placed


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
    axes: Field | Sequence[Field] | None = None,
    unweighted: bool = False,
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
    align : {"side", "pixels", "map", "stretch"}, optional
        Match the images' longer sides, put pixel on pixel, follow their coordinates, or stretch the target to
        the source's width and height. The default is "map" for map units and for files on different grids,
        and otherwise "side".
    resize : int, optional
        First resize each image so that its longer side has this many pixels. Mass is shared out by area.
    per_area : bool
        Take the values as densities, and multiply each by its cell's area or volume.
    common_mask : bool
        Leave out of both images each cell that one of them has no data for. They must share one grid.
    tol : float, optional
        Stop when ``upper - lower <= tol * upper``. The manual gives the default under "Accuracy".
    mass_tol : float, optional
        Go on until at most this share of the mass goes to the wrong target pixel. That is measured on
        the true Voronoi cells of the weights.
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
        The variable, band, column or channel, by name or position. A pair is as for `frame`. A position
        among the channels of an array reads that channel alone, and takes none for alpha.
    select : dict of str to int, optional
        Read only this position of an axis such as a level, as in ``{"level": 1}``.
    axes : sequence of str or int, optional
        The columns of a table that hold x and perhaps y and z, by name or position. With positions, such
        as ``(0, 1)``, an array is read as a list of points too. One column gives points on a line.
    unweighted : bool
        Count each point of a table or an array as 1, whatever its other columns hold.
    nodata : float or sequence of float, optional
        Stored values that mean "no data".
    raw : bool
        Read a palette image by its indices, and not by its colours.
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
    answer = compare_placed(
        *place(first, second, options), options, threads=threads, weights=weights, plan=plan,
        gradient=gradient, progress=progress or no_progress,
    )  # fmt: skip
    return delivered(answer)
