"""The pictures of a report: a second task for some pairs, on the pool that solved them."""

from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Future
from dataclasses import replace
from itertools import islice

from wassimg.batch.parcels import Packer, Parcel
from wassimg.batch.pools import Pool
from wassimg.batch.worker import decode, decode_pair
from wassimg.errors import InputError
from wassimg.measures import Density, Geometry
from wassimg.options import CompareOptions
from wassimg.output.gallery.pictures import PairPictures, Picture, ViewPictures, image_picture, view_pictures
from wassimg.output.tables import BatchRow
from wassimg.output.views import views_of
from wassimg.placing import Layout, place

FLOW_CELLS = 32  # a side, for the plan behind the arrows: two cells for each arrow

_CHANGED = PairPictures(remark="No pictures: a file has changed since it was compared.")
_TOO_LARGE = PairPictures(remark="No pictures: drawing them failed, perhaps for lack of memory.")


def draw_rows(
    rows: Iterable[BatchRow], options: CompareOptions, pool: Pool, packer: Packer
) -> Generator[PairPictures, None, None]:
    """In order, and only as far as they are asked for."""

    def start(row: BatchRow) -> Future[PairPictures]:
        parcels = packer.repack((row.source, row.target), row.digests)
        if parcels is None:
            return Pool().submit(lambda: _CHANGED)
        return pool.submit(draw_pair, *parcels, options, row.record is not None)

    remaining, flying = iter(rows), deque[tuple[BatchRow, Future[PairPictures]]]()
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
            yield from (pool.result(start(row)) or _TOO_LARGE for row in suspects)
    finally:
        pool.abandon([future for _, future in flying])


def draw_pair(
    source: Parcel | None, target: Parcel | None, options: CompareOptions, has_distance: bool
) -> PairPictures:
    """The task. Of a pair without a distance, it draws what can be read."""
    try:
        if has_distance and source and target:
            are_copies = source.digest == target.digest  # then one decoding serves both
            first, second = decode_pair(source, source if are_copies else target, options)
            if isinstance(first, str) or isinstance(second, str):
                return _TOO_LARGE
            return _compared(first, second, options)
        images = (
            decode(parcel, reading) if parcel else ""
            for parcel, reading in zip((source, target), options.readings, strict=True)
        )
        before, after = (None if isinstance(image, str) else _alone(image, options) for image in images)
        return PairPictures((ViewPictures(before, after),) if before or after else ())
    except MemoryError:
        return _TOO_LARGE


def _compared(first: Density, second: Density, options: CompareOptions) -> PairPictures:
    from wassimg.solving.coarse_plan import coarse_plan

    source, target, layout = place(first, second, options)
    masses = [image.mass * image.total if options.mass_cost else image.mass for image in (source, target)]
    moves = coarse_plan(masses[0], masses[1], layout, options.mass_cost, FLOW_CELLS)
    views = views_of(source, target, layout)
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


def _alone(image: Density, options: CompareOptions) -> Picture:
    try:
        image, _, layout = place(image, image, options)
    except InputError:  # perhaps the very reason why its pair has no distance
        grid = Geometry((1.0,) * image.mass.ndim, (0.0,) * image.mass.ndim)
        layout = Layout(grid, grid, "pixels")
    layer, _ = views_of(image, image, layout)[0].layers(image.mass, image.mass)
    return image_picture(layer, dark_is_mass=options.reading.invert)
