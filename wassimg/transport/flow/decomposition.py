"""Flow decomposition: follow the mass from upstream to downstream, and so turn a flow into a plan.

Each cell receives parcels that remember where they set out. It fills its sinks and then each of its exits
with the parcels that this outlet suits best, so that they keep a straight course. A long flow would crowd
ever more parcels into a cell, so light ones travel on as a bundle, which is unpacked on delivery.
Nothing here needs to be right for a bound to hold: a plan is checked when it is priced.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wassimg.kernels.jit import helper, int64, kernel
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport import work
from wassimg.transport.flow.network import SIDES, Network, beyond, network_of, outflow
from wassimg.transport.geometry.grids.lattice import Lattice
from wassimg.transport.geometry.grids.poisson import Grid
from wassimg.transport.problems.deposits import Deposits, deposits_of, frame_of
from wassimg.transport.problems.fluxes import Fluxes
from wassimg.transport.problems.moves import NOBODY, UNIT, Amounts, Moves
from wassimg.transport.problems.points import Problem

FAINT = 0.1  # of the gap; dropping fluxes below that share of the mean costs about a fifth of the share
CROWD = 16  # parcels in a cell, beyond which the light ones are bundled
MOST_PARCELS = 6 * (CROWD + 2)  # that can arrive at a cell or leave it
PARCELS_PER_CALL = 1 << 20  # some hundredths of a second

# An owner is a cell, NOBODY for mass that is created, or the number of cells plus a bundle's first member.
# A bundle's LINK is its next member to unpack.
OWNER, AMOUNT, LINK = range(3)  # the columns of parcels and of members
FREE, USED, MEMBERS, DONE, HANDLED = range(5)  # counters

Place = tuple[float, float, float]
Factors = tuple[Floats, Floats, Floats]  # as `Lattice.centre_factors` gives them


class Store(NamedTuple):
    """The parcels that are under way, and the bundles that they belong to."""

    waiting: NDArray[np.int32]  # each cell's first parcel; LINK leads to its next
    parcels: Amounts
    starts: Floats  # where each parcel set out
    members: Amounts  # of all bundles
    counters: Amounts


def decompose(
    problem: Problem, fluxes: Fluxes, gap: float, workers: Workers, pixel: tuple[float, ...] | None = None
) -> tuple[Moves, float]:
    """Decompose a flow into moves from source points to target points. Returns them and the work spent.

    `gap` is the relative one that is aimed for. With a `pixel`, each source is a box of that size.
    """
    lattice, finest = fluxes.lattice, problem.lattice
    frames = frame_of(lattice, finest, pixel), frame_of(lattice, finest, (0.0, 0.0) if pixel else None)
    sides = list(zip((problem.source, problem.target), frames, strict=True))
    sources, sinks = workers.map(lambda side: deposits_of(*side, lattice.cells), sides)
    # Points that are off their cells' centres make a short move longer, by about a cell.
    is_centred = not pixel and lattice.is_finest and len(sources.points) + len(sinks.points) == problem.size
    blur = 0.0 if is_centred else lattice.step**2
    counters = np.array([NOBODY, 0, 0, 0, 0], np.int64)
    supply = _net_supply(sources, sinks, fluxes.lost.reshape(-1), UNIT / fluxes.scale)
    network = network_of(fluxes, supply, FAINT * gap, workers)
    del supply
    moves = Moves.joined(_followed(network, lattice, sources, sinks, blur, counters, workers))
    return moves, work.decomposition(lattice.cells, len(moves.amounts), int(counters[HANDLED]))


def _followed(
    network: Network, lattice: Lattice, sources: Deposits, sinks: Deposits, blur: float, counters: Amounts,
    workers: Workers,
) -> Iterator[Moves]:  # fmt: skip
    cells, factors = lattice.cells, lattice.centre_factors()
    store = Store(
        np.full(cells, NOBODY, np.int32),
        np.empty((0, 3), np.int64),
        np.empty((0, 3)),
        np.empty((0, 3), np.int64),
        counters,
    )
    while counters[DONE] < cells:
        workers.check()
        store = store._replace(
            parcels=_with_room(store.parcels, counters[USED]),
            starts=_with_room(store.starts, counters[USED]),
            members=_with_room(store.members, counters[MEMBERS]),
        )
        # Each row uses up a deposit, a member or a parcel. Memory that is not written costs nothing.
        room = len(sources.points) + len(sinks.points) + len(store.members) + PARCELS_PER_CALL + MOST_PARCELS
        rows = Moves(np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room, np.int64))
        count = _follow(network, factors, blur, store, sources, sinks, rows)
        yield Moves(rows.sources[:count], rows.sinks[:count], rows.amounts[:count])


def _with_room(rows: NDArray[Any], used: int) -> NDArray[Any]:
    if 2 * (used + MOST_PARCELS) <= len(rows):
        return rows
    larger = np.empty((4 * used + (1 << 16), 3), rows.dtype)
    larger[:used] = rows[:used]
    return larger


@helper
def _held(deposits: Deposits, cell: int) -> int:
    total, k = 0, deposits.first[np.uint64(cell)]
    while k != NOBODY:
        total, k = total + deposits.amounts[np.uint64(k)], deposits.following[np.uint64(k)]
    return total


@kernel
def _net_supply(sources: Deposits, sinks: Deposits, lost: Grid, scale: float) -> Amounts:
    supply = np.empty(len(sources.first), np.int64)
    for cell in range(len(supply)):
        supply[cell] = (
            _held(sources, cell) - _held(sinks, cell) - (np.int64(lost[cell] * scale) if len(lost) else 0)
        )
    return supply


@helper
def _centre(factors: Factors, column: int, row: int, slice_: int) -> Place:
    x, y, z = factors[0], factors[1], factors[2]
    i, j, k = np.uint64(column + 1), np.uint64(row + 1), np.uint64(slice_ + 1)
    return x[i, 0] * y[j, 0] * z[k, 0], x[i, 1] * y[j, 1] * z[k, 1], x[i, 2] * y[j, 2] * z[k, 2]


@helper
def _put(held: Amounts, starts: Floats, at: int, owner: int, amount: int, start: Place) -> None:
    k = np.uint64(at)
    held[k, OWNER], held[k, AMOUNT] = owner, amount
    starts[k, 0], starts[k, 1], starts[k, 2] = start


@helper
def _start_of(starts: Floats, at: int) -> Place:
    return starts[np.uint64(at), 0], starts[np.uint64(at), 1], starts[np.uint64(at), 2]


@helper
def _collect(store: Store, cell: int, held: Amounts, starts: Floats) -> tuple[int, int]:
    """Take the parcels that wait at a cell, one for each owner. Returns their number and their sum."""
    parcels, count, total, parcel = store.parcels, int64(0), 0, int64(store.waiting[np.uint64(cell)])
    while parcel != NOBODY:
        at, k = np.uint64(parcel), 0
        while k < count and held[np.uint64(k), OWNER] != parcels[at, OWNER]:
            k += 1
        if k == count:
            _put(held, starts, count, parcels[at, OWNER], int64(0), _start_of(store.starts, parcel))
            count += 1
        held[np.uint64(k), AMOUNT] += parcels[at, AMOUNT]
        total += parcels[at, AMOUNT]
        following, parcels[at, LINK], store.counters[FREE] = parcels[at, LINK], store.counters[FREE], parcel
        parcel = following
    return count, total


@helper
def _send(store: Store, cell: int, owner: int, amount: int, start: Place) -> None:
    parcel = store.counters[FREE]
    if parcel == NOBODY:
        parcel = store.counters[USED]
        store.counters[USED] += 1
    else:
        store.counters[FREE] = store.parcels[np.uint64(parcel), LINK]
    _put(store.parcels, store.starts, parcel, owner, amount, start)
    store.parcels[np.uint64(parcel), LINK] = store.waiting[np.uint64(cell)]
    store.waiting[np.uint64(cell)] = parcel


@helper
def _bundle(store: Store, held: Amounts, starts: Floats, count: int, light: int) -> int:
    """Join the parcels up to that amount into one, at their centre of mass. Returns the new count."""
    first = member = store.counters[MEMBERS]
    kept, total, x, y, z = int64(0), int64(0), 0.0, 0.0, 0.0
    for k in range(count):
        owner, amount, start = held[k, OWNER], held[k, AMOUNT], _start_of(starts, k)
        if amount > light:
            _put(held, starts, kept, owner, amount, start)
            kept += 1
        else:
            store.members[member, OWNER], store.members[member, AMOUNT] = owner, amount
            member, total = member + 1, total + amount
            x, y, z = x + amount * start[0], y + amount * start[1], z + amount * start[2]
    store.members[first, LINK], store.counters[MEMBERS] = first, member
    _put(held, starts, kept, len(store.waiting) + first, total, (x / total, y / total, z / total))
    return kept + 1


@helper
def _unpack(members: Amounts, cells: int, owner: int, amount: int) -> tuple[int, int]:
    """Take from an owner as much of the amount as comes from one cell. Returns that cell and that part."""
    inner = owner
    while inner >= cells:
        member = np.uint64(members[np.uint64(inner - cells), LINK])
        inner, amount = members[member, OWNER], min(amount, members[member, AMOUNT])
    while owner >= cells:
        bundle = np.uint64(owner - cells)
        member = np.uint64(members[bundle, LINK])
        members[member, AMOUNT] -= amount
        members[bundle, LINK] += members[member, AMOUNT] == 0
        owner = members[member, OWNER]
    return owner, amount


@helper
def _use(deposits: Deposits, cell: int, k: int, amount: int) -> None:
    deposits.amounts[np.uint64(k)] -= amount
    if not deposits.amounts[np.uint64(k)]:
        deposits.first[np.uint64(cell)] = deposits.following[np.uint64(k)]


@helper
def _deliver(
    members: Amounts,
    sources: Deposits,
    sinks: Deposits,
    owner: int,
    cell: int,
    amount: int,
    rows: Moves,
    count: int,
) -> int:
    """Hand a parcel to the cell's sinks, and destroy what they do not take. Returns the new count of rows."""
    while amount:
        origin, left = _unpack(members, len(sources.first), owner, amount)
        amount -= left
        while left:
            source = int64(sources.first[np.uint64(origin)]) if origin != NOBODY else NOBODY
            sink, part = int64(sinks.first[np.uint64(cell)]), left
            if source != NOBODY:
                part = min(part, sources.amounts[np.uint64(source)])
            if sink != NOBODY:
                part = min(part, sinks.amounts[np.uint64(sink)])
                _use(sinks, cell, sink, part)
            if source != NOBODY:
                _use(sources, origin, source, part)
            if part and source != NOBODY and sink != NOBODY:
                at, count = np.uint64(count), count + 1
                rows.sources[at] = sources.points[np.uint64(source)]
                rows.sinks[at] = sinks.points[np.uint64(sink)]
                rows.amounts[at] = part
            left -= part
    return count


@kernel
def _follow(
    network: Network,
    factors: Factors,
    blur: float,
    store: Store,
    sources: Deposits,
    sinks: Deposits,
    rows: Moves,
) -> int:
    """Go through the next cells while there is room. Returns the number of rows that were written."""
    counters, written = store.counters, int64(0)
    held, starts = np.empty((MOST_PARCELS, 3), np.int64), np.empty((MOST_PARCELS, 3))
    lengths, scores = np.empty((8, MOST_PARCELS)), np.empty(MOST_PARCELS)
    # An outlet is a side, or NOBODY for the sinks, and its wish is the amount that it takes.
    outlets, wishes = np.empty(7, np.int64), np.empty(7, np.int64)
    last = counters[HANDLED] + PARCELS_PER_CALL
    while counters[DONE] < len(network.order) and counters[HANDLED] < last:
        if counters[USED] + MOST_PARCELS > len(store.parcels) or counters[MEMBERS] + MOST_PARCELS > len(
            store.members
        ):
            break
        cell = int64(network.order[counters[DONE]])
        line, column = divmod(np.uint32(cell), np.uint32(network.strides[1]))
        slice_, row = divmod(line, np.uint32(len(factors[1]) - 2))
        centre = _centre(factors, int64(column), int64(row), int64(slice_))

        count, total = _collect(store, cell, held, starts)
        given, wanted, leaving, ways = _held(sources, cell), _held(sinks, cell), 0, 1
        sides = int64(network.exits[np.uint64(cell)]) & SIDES
        for side in range(6):
            if sides >> side & 1:
                outlets[ways], wishes[ways] = side, outflow(network, cell, side)
                leaving, ways = leaving + wishes[ways], ways + 1
        created = max(wanted + leaving - given - total, 0)
        outlets[0], wishes[0] = NOBODY, total + given + created - leaving
        for owner, amount in ((cell, given), (int64(NOBODY), created)):
            if amount:
                _put(held, starts, count, owner, amount, centre)
                count, total = count + 1, total + amount
        counters[DONE] += 1
        counters[HANDLED] += count + 1
        if count > CROWD:
            count = _bundle(store, held, starts, count, total // (CROWD // 2))

        first_way = 0 if wishes[0] else 1
        has_choice = count > 1 and ways - first_way > 1
        for k in range(count if has_choice else 0):
            lengths[7, k] = 0
        for way in range(first_way, ways if has_choice else 0):
            side = outlets[way]
            step = 0 if side == NOBODY else 2 * (side & 1) - 1
            x, y, z = _centre(
                factors, int64(column) + step * (side >> 1 == 0), int64(row) + step * (side >> 1 == 1),
                int64(slice_) + step * (side >> 1 == 2),
            )  # fmt: skip
            for k in range(count):
                lengths[way, k] = math.sqrt(
                    (starts[k, 0] - x) ** 2 + (starts[k, 1] - y) ** 2 + (starts[k, 2] - z) ** 2 + blur
                )
                lengths[7, k] += lengths[way, k]

        for way in range(first_way, ways):
            wish, later, k = wishes[way], ways - way - 1, 0
            for each in range(count if has_choice and later else 0):
                lengths[7, each] -= lengths[way, each]
                scores[each] = later * lengths[way, each] - lengths[7, each] if held[each, AMOUNT] else np.inf
            ahead = cell if way == 0 else beyond(network, cell, outlets[way])
            while wish:
                if has_choice and later:
                    k = 0
                    for each in range(1, count):
                        k = each if scores[each] < scores[np.uint64(k)] else k
                    scores[k] = np.inf
                while not held[k, AMOUNT]:
                    k += 1
                part = min(wish, held[k, AMOUNT])
                held[k, AMOUNT], wish = held[k, AMOUNT] - part, wish - part
                if way == 0:
                    written = _deliver(
                        store.members, sources, sinks, held[k, OWNER], cell, part, rows, written
                    )
                else:
                    _send(store, ahead, held[k, OWNER], part, _start_of(starts, k))
    return written
