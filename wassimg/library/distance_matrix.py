"""wassimg.distance_matrix"""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from typing import Literal

import numpy as np

from wassimg.batch.all_pairs import matrix_packer, plan_matrix
from wassimg.batch.pools import BorrowedPool, local_pool
from wassimg.batch.runner import Runner
from wassimg.errors import AccuracyWarning, InputError
from wassimg.matrices import DistanceMatrix
from wassimg.options import (
    DEFAULT_MAX_PIXELS,
    MATRIX_MODEL,
    Field,
    PixelSize,
    compare_options,
)
from wassimg.options.declaring import check_count
from wassimg.reading import ImageLike
from wassimg.results import Progress, no_progress
from wassimg.system.cores import usable_cores


def distance_matrix(
    images: Iterable[ImageLike],
    *,
    against: Iterable[ImageLike] | None = None,
    model: str = MATRIX_MODEL,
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
    jobs: int | None = None,
    executor: Executor | None = None,
    invert: bool = False,
    clip: bool = False,
    volume: bool = False,
    frame: int | tuple[int, int] | Literal["all"] | None = None,
    field: Field | tuple[Field, Field] | None = None,
    select: Mapping[str, int] | None = None,
    axes: Field | Sequence[Field] | None = None,
    unweighted: bool = False,
    nodata: float | Sequence[float] | None = None,
    raw: bool = False,
    max_pixels: int = DEFAULT_MAX_PIXELS,
    progress: Progress | None = None,
) -> DistanceMatrix:
    """Compute the Wasserstein-1 distance between every two of some images, with proven bounds.

    Parameters
    ----------
    images : iterable of paths, arrays, Pillow images or xarray objects
        Each gets a row, and without `against` also a column.
    against : iterable like `images`, optional
        The images of the columns, such as references against which `images` are classified.
    model : {"discrete", "semidiscrete"}
        As in `compare`, but the default is "discrete", so that the diagonal is 0.
    mass_cost, units, pixel_size, align, resize, per_area, common_mask
        What is measured, as in `compare`. Lengths are in the units of each row's image, and `resize` puts
        images of mixed sizes on one grid.
    tol, mass_tol, time_limit, method, coarsen
        The accuracy and the method of each pair's solve, as in `compare`.
    jobs : int, optional
        The number of processes, by default one for each core. With an `executor`, it is the number of tasks
        that the executor can run at once.
    executor : concurrent.futures.Executor, optional
        Run the pairs on this. It is left open, and needs no access to the files.
    frame : int, (int, int) or "all", optional
        The page or time step, from 0. A pair gives that of the rows and that of the columns. With "all",
        every frame of every image gets a row.
    invert, clip, volume, field, select, axes, unweighted, nodata, raw, max_pixels
        How the images are read, as in `compare`.
    progress : callable, optional
        It is called with the share of the pairs that are done and a few words.

    Returns
    -------
    DistanceMatrix
        An array whose entry [i, j] is from the image of row i to that of column j, with bounds in `lower`
        and `upper`.

    Raises
    ------
    InputError
        At the first image that cannot be read or compared, or if an option is invalid.

    Warns
    -----
    AccuracyWarning
        If some entries did not reach the requested accuracy. Their bounds still hold.

    Examples
    --------
    >>> import numpy as np, wassimg
    >>> dots = [np.eye(1, 8, column) for column in (0, 2, 7)]
    >>> wassimg.distance_matrix(dots, units="pixels", jobs=1).round(3).tolist()
    [[0.0, 2.0, 7.0], [2.0, 0.0, 5.0], [7.0, 5.0, 0.0]]
    >>> wassimg.distance_matrix(dots[:1], against=dots[1:], units="pixels", jobs=1).round(3).tolist()
    [[2.0, 7.0]]
    """
    options = compare_options(locals(), many=True)
    check_count("jobs", jobs)
    rows, columns = _listed("images", images), [] if against is None else _listed("against", against)
    with ExitStack() as stack:
        packer = stack.enter_context(matrix_packer(options))
        job = plan_matrix(rows, options, packer, columns)
        pool = stack.enter_context(
            BorrowedPool(executor, jobs or 4 * usable_cores()) if executor else local_pool(jobs, job.count)
        )
        for done, outcome in enumerate(job.fill(Runner(options, pool, packer=packer).run), 1):
            if outcome.reasons:
                raise InputError.of(outcome.reasons[0])
            (progress or no_progress)(done / job.count, f"{done:,} of {job.count:,} pairs")
    if short := np.count_nonzero(~job.table.converged):
        message = f"{short} entries did not reach the requested accuracy; their bounds still hold"
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return job.table


def _listed(keyword: str, images: Iterable[ImageLike]) -> list[ImageLike]:
    if isinstance(images, str | os.PathLike) or not isinstance(images, Iterable):
        raise InputError(f"{keyword} is {images!r}", "give a list of paths, arrays or PIL images")
    if not (listed := list(images)):
        raise InputError(f"{keyword} is empty", "give at least one")
    return listed
