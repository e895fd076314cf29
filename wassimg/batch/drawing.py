"""The pictures of a report: a second task for some pairs, on the pool that solved them."""

from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Future
from dataclasses import replace
from itertools import islice

from wassimg.batch.diff_drawing import draw_changes
from wassimg.batch.outcomes import BatchRow
from wassimg.batch.parcels import Packer, Parcel
from wassimg.batch.pools import Pool
from wassimg.batch.worker import decode, decode_pair
from wassimg.differences.options import DiffOptions
from wassimg.errors import InputError
from wassimg.measures import Geometry, Measure
from wassimg.options import CompareOptions
from wassimg.output.gallery.crops import DiffPictures
from wassimg.output.gallery.thumbnails import (
    TOO_LARGE,
    PairPictures,
    Picture,
    ViewPictures,
    image_picture,
    view_pictures,
)
from wassimg.output.views import views_of
from wassimg.placing import Layout, place
from wassimg.system.imports import importing

FLOW_CELLS = 32  # a side, for the plan behind the arrows: two cells for each arrow
PIXELS_A_CELL = 8  # at most, along a side of the cells of a curved grid

Pictures = PairPictures | DiffPictures

_CHANGED = PairPictures(remark="No pictures: a file has changed since it was compared.")


def draw_rows(
    rows: Iterable[BatchRow], options: CompareOptions | DiffOptions, pool: Pool, packer: Packer
) -> Generator[Pictures, None, None]:
    """Yield the pictures of each row in order. They are drawn only as far as they are asked for."""

    def start(row: BatchRow) -> Future[Pictures]:
        parcels = packer.repack((row.source, row.target), row.digests)
        if parcels is None:
            return Pool().submit(lambda: _CHANGED)
        if isinstance(options, DiffOptions):
            return pool.submit(draw_changes, *parcels, options, row.result)
        return pool.submit(draw_pair, *parcels, options, row.result is not None)

    remaining, flying = iter(rows), deque[tuple[BatchRow, Future[Pictures]]]()
    try:
        while True:
            flying += [(row, start(row)) for row in islice(remaining, max(pool.window() - len(flying), 0))]
            if not flying:
                return
            row, future = flying.popleft()
            if pictures := pool.result(future):
                yield pictures
                continue
            # Any pair in flight may have killed the worker. Drawing each alone tells which.
            pool.abandon([future for _, future in flying])
            suspects, flying = [row, *(row for row, _ in flying)], deque()
            yield from (pool.result(start(row)) or TOO_LARGE for row in suspects)
    finally:
        pool.abandon([future for _, future in flying])


def draw_pair(
    source: Parcel | None, target: Parcel | None, options: CompareOptions, has_distance: bool
) -> PairPictures:
    """Draw a pair of `batch`, or whichever image can be read if it has no distance."""
    try:
        if has_distance and source and target:
            are_copies = (source.digest, source.field) == (target.digest, target.field)  # decoded once
            return _compared(*decode_pair(source, source if are_copies else target, options), options)
        images = (
            decode(parcel, options, side).image if parcel else None
            for side, parcel in enumerate((source, target))
        )
        before, after = (_alone(image, options) if image else None for image in images)
        return PairPictures((ViewPictures(before, after),) if before or after else ())
    except (MemoryError, InputError):  # it was read before, so only memory can be lacking
        return TOO_LARGE


def _compared(first: Measure, second: Measure, options: CompareOptions) -> PairPictures:
    with importing():
        from wassimg.solving.coarse_plan import coarse_plan

    source, target, layout = place(first, second, options)
    masses = [image.mass * image.total if options.mass_cost else image.mass for image in (source, target)]
    moves = coarse_plan(masses[0], masses[1], layout, options.mass_cost, FLOW_CELLS)
    views = views_of(source, target, layout, PIXELS_A_CELL)
    widest = max(view.box[1][0] for view in views)
    return PairPictures(
        tuple(
            replace(
                view_pictures(view, view.layers(*masses), view.flow(*moves), options),
                width=view.box[1][0] / widest,
            )
            for view in views
        ),
        unit="" if options.mass_cost else layout.ruler.unit,
    )


def _alone(image: Measure, options: CompareOptions) -> Picture:
    try:
        image, _, layout = place(image, image, options)
    except InputError:  # perhaps the very reason why its pair has no distance
        grid = Geometry((1.0,) * image.mass.ndim, (0.0,) * image.mass.ndim)
        layout = Layout(grid, grid, "pixels")
    layer, _ = views_of(image, image, layout)[0].layers(image.mass, image.mass)
    return image_picture(layer, dark_is_mass=options.reading.invert)
