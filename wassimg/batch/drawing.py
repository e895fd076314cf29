"""The pictures of a report: a second task for some pairs, on the pool that solved them."""

from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Future
from contextlib import suppress
from itertools import islice

import numpy as np

from wassimg.batch.parcels import Packer, Parcel
from wassimg.batch.pools import Pool
from wassimg.batch.worker import decode
from wassimg.errors import InputError
from wassimg.measures import Density, Geometry
from wassimg.options import CompareOptions
from wassimg.output.gallery.change import Placed, coarsened, net_change
from wassimg.output.gallery.pictures import PairPictures, image_picture, movement_picture
from wassimg.output.tables import BatchRow
from wassimg.placing import Layout, lay_out

_CHANGED = PairPictures(remark="No pictures: a file has changed since it was compared.")
_TOO_LARGE = PairPictures(remark="No pictures: drawing them failed, perhaps for lack of memory.")


def draw_rows(
    rows: Iterable[BatchRow], options: CompareOptions, pool: Pool, packer: Packer
) -> Generator[PairPictures, None, None]:
    """In order, and only as far as they are asked for."""

    def start(row: BatchRow) -> Future[PairPictures]:
        parcels = _parcels(row, packer)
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


def _parcels(row: BatchRow, packer: Packer) -> list[Parcel | None] | None:
    """None unless the files are still those that were compared."""
    parcels: list[Parcel | None] = []
    with suppress(InputError):
        for name, digest in zip((row.source, row.target), row.digests, strict=True):
            parcels.append(packer.pack(name) if digest else None)
    return parcels if [parcel and parcel.digest for parcel in parcels] == list(row.digests) else None


def draw_pair(
    source: Parcel | None, target: Parcel | None, options: CompareOptions, has_distance: bool
) -> PairPictures:
    """The task. Of a pair without a distance, it draws what can be read."""
    are_copies = source and target and source.digest == target.digest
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
    source, target = Placed(first.mass, layout.source), Placed(second.mass, layout.target)
    before = image_picture(source, dark_is_mass=options.reading.invert)
    if source.geometry == target.geometry and np.array_equal(source.values, target.values):
        return PairPictures(before, before, remark="Nothing moves")
    after = image_picture(target, dark_is_mass=options.reading.invert)
    change = net_change(source, target)
    if not change.values.any():
        return PairPictures(before, after, remark="Nothing moves at this scale")
    return PairPictures(before, after, movement_picture(change, _flow(coarsened(change))))


def _alone(image: Density) -> Placed:
    pixel = 1 / max(image.shape)
    return Placed(image.mass, Geometry((pixel, pixel)))


def _flow(change: Placed) -> Placed:
    """From the losses to the gains, which on so few cells is far less work than the solve was."""
    from wassimg.solving.arrows import flow_arrows

    parts = np.maximum(-change.values, 0), np.maximum(change.values, 0)
    if not all(part.any() for part in parts):
        return Placed(np.zeros((1, 1, 2)), change.geometry)
    losses, gains = (Density(part / part.sum(), part.sum(), "change") for part in parts)
    return Placed(*flow_arrows(losses, gains, Layout(change.geometry, change.geometry, "map")))
