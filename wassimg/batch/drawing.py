"""The pictures of a report: a second task for some pairs, on the pool that solved them."""

from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Future
from itertools import islice

import numpy as np

from wassimg.batch.parcels import Packer, Parcel
from wassimg.batch.pools import Pool
from wassimg.batch.worker import decode
from wassimg.measures import Density, Geometry
from wassimg.options import Accuracy, CompareOptions, ReadOptions
from wassimg.output.gallery.change import coarsened, net_change
from wassimg.output.gallery.pictures import (
    PairPictures,
    image_picture,
    movement_picture,
    pictures_on_one_scale,
)
from wassimg.output.grids import Placed
from wassimg.output.tables import BatchRow
from wassimg.placing import Layout, lay_out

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
    are_copies = source and target and source.digest == target.digest  # then one decoding serves both
    first, second = (
        decode(parcel, reading) if parcel else ""
        for parcel, reading in zip((source, source if are_copies else target), options.readings, strict=True)
    )
    try:
        if has_distance:
            if isinstance(first, str) or isinstance(second, str):
                return _TOO_LARGE
            return _compared(first, second, options)
        before, after = (
            None
            if isinstance(image, str)
            else image_picture(_alone(image), dark_is_mass=options.reading.invert)
            for image in (first, second)
        )
        return PairPictures(before, after)
    except MemoryError:
        return _TOO_LARGE


def _compared(first: Density, second: Density, options: CompareOptions) -> PairPictures:
    layout = lay_out(first, second, options)
    price, invert = options.mass_cost, options.reading.invert
    source, target = (
        Placed(image.mass * image.total if price else image.mass, grid)
        for image, grid in ((first, layout.source), (second, layout.target))
    )
    if source.geometry == target.geometry and np.array_equal(source.values, target.values):
        both = image_picture(source, dark_is_mass=invert)
        return PairPictures(both, both, remark="Nothing moves")
    if price:  # then it counts that one is dimmer
        before, after = pictures_on_one_scale([source, target], dark_is_mass=invert)
    else:
        before, after = (image_picture(image, dark_is_mass=invert) for image in (source, target))
    change = net_change(source, target)
    if not change.values.any():
        return PairPictures(before, after, remark="Nothing moves at this scale")
    coarse = coarsened(change)
    if price and 2 * price >= min(layout.source.pixel):  # a move within a cell shows as one to the next
        price = max(price, coarse.geometry.pixel[0])
    return PairPictures(before, after, movement_picture(change, _flow(coarse, price)))


def _alone(image: Density) -> Placed:
    pixel = 1 / max(image.shape)
    return Placed(image.mass, Geometry((pixel, pixel)))


def _flow(change: Placed, price: float | None) -> Placed:
    """From the losses to the gains, which on so few cells is far less work than the solve was."""
    from wassimg.solving.arrows import flow_arrows, plan_arrows
    from wassimg.solving.comparison import compare_densities

    parts = np.maximum(-change.values, 0), np.maximum(change.values, 0)
    if not all(part.any() for part in parts):
        return Placed(np.zeros((1, 1, 2)), change.geometry)
    losses, gains = (Density(part / part.sum(), part.sum(), "change") for part in parts)
    layout = Layout(change.geometry, change.geometry, "map")
    if price is None:
        return Placed(*flow_arrows(losses, gains, layout))
    # Only a plan has no flux at all where none pays.
    options = CompareOptions(
        "discrete", "map", "blocks", Accuracy(), ReadOptions(), change.geometry.pixel, mass_cost=price
    )
    plan = compare_densities(losses, gains, options, threads=1, plan=True).plan
    assert plan
    return Placed(*plan_arrows(losses, gains, layout, plan))
