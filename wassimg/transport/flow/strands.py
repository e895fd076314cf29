"""Cut a flow into strands that do not cross, each of which is one straight move of a plan.

Each edge carries a rope of (source, mass), from left to right as seen along the flow. A cell joins the ropes
that come in, lets its sinks take from the middle and its sources add there, and cuts the rest among the edges
that go out. Nothing here needs to be right for a bound to hold: a plan is checked when it is priced.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from wassimg.kernels.jit import helper, int64, kernel
from wassimg.kernels.workers import Workers
from wassimg.transport.flow import ropes
from wassimg.transport.flow.field import Field
from wassimg.transport.flow.lattice import Lattice
from wassimg.transport.flow.network import downstream_order, side_of, whole_fluxes
from wassimg.transport.flow.parcels import parcels_of
from wassimg.transport.flow.pyramid import Fluxes
from wassimg.transport.flow.ropes import cut, join, new_piece, take_first
from wassimg.transport.grids.raster import Raster
from wassimg.transport.moves import NOBODY, UNIT, Amounts, Moves
from wassimg.transport.problem import Problem

PIECES = 1 << 16  # in a pool at first, and about the moves of one kernel call
CUTS = 16  # more than a cell makes for itself


def strands(problem: Problem, fluxes: Fluxes, workers: Workers) -> Moves:
    """Carry the field to the lattice, and follow it from the source's parcels to the target's."""
    return Moves.joined(_followed(problem, fluxes, workers))


def _followed(problem: Problem, fluxes: Fluxes, workers: Workers) -> Iterator[Moves]:
    assert isinstance(problem.target, Raster)
    lattice, supply = fluxes.lattice, np.zeros(fluxes.lattice.shape, np.int64)
    (sources, each, crowd), (sinks, _, more) = (
        _side(raster, lattice, supply, sign) for raster, sign in ((problem.source, 1), (problem.target, -1))
    )
    flux, columns = _whole_network(problem, fluxes, supply, workers), lattice.shape[1]
    del supply
    order = downstream_order(flux, columns, workers)
    network = flux, order, columns
    latest, crowd = np.full(len(sources[0]), -1, np.int32), CUTS + crowd + more
    pool, done = ropes.new_pool(PIECES + crowd), 0
    while done < len(order):
        workers.check()
        if pool[ropes.USED] + 2 * crowd * ropes.WORDS > len(pool):
            pool = np.concatenate([pool, np.zeros_like(pool)])
        done, starts, ends, amounts = _follow(pool, network, sources, sinks, latest, crowd, done)
        yield Moves(starts // np.int32(each), ends, amounts)


def _side(raster: Raster, lattice: Lattice, supply: Amounts, sign: int) -> tuple[Any, int, int]:
    """Add an image to the supply. Returns its parcels by cell, and how many a pixel and a cell have."""
    parcels = parcels_of(raster, lattice.geometry, lattice.shape, split=sign > 0)
    first, following, most = _settle(supply, parcels.cells, parcels.amounts, sign)
    return (parcels.amounts, first, following), parcels.each, most


def _whole_network(problem: Problem, fluxes: Fluxes, supply: Amounts, workers: Workers) -> Amounts:
    lattice, field, scale = fluxes.lattice, fluxes.field, UNIT / fluxes.lattice.cells
    if fluxes.halvings:
        rough, price = np.multiply(supply, 1 / scale, dtype=np.float32), problem.price / lattice.height
        field = Field(rough, lattice.width, price, workers, field, fluxes.halvings)
    if field.leaks:
        supply -= (field.lost() * scale).astype(np.int64)
    return whole_fluxes(field.down, scale, supply)


@kernel
def _settle(supply: Any, cells: Any, amounts: Any, sign: int) -> Any:
    """Add parcels to their cells' supply. Returns each cell's first one, each one's next, and the most."""
    flat = supply.reshape(supply.size)
    first, following = np.full(len(flat), NOBODY, np.int32), np.empty(len(cells), np.int32)
    places, most = np.empty(len(cells), np.int32), 0
    for k in range(len(cells)):
        if amounts[k] > 0:
            flat[cells[k]] += sign * amounts[k]
            following[k], first[cells[k]] = first[cells[k]], k
            places[k] = 1 if following[k] == NOBODY else places[following[k]] + 1
            most = max(most, places[k])
    return first, following, most


@helper
def _sum_in(side: Any, cell: int) -> int:
    amounts, first, following = side
    total, k = 0, first[np.uint64(cell)]
    while k != NOBODY:
        total, k = total + amounts[np.uint64(k)], following[np.uint64(k)]
    return total


@helper
def _rope_of(pool: Any, sources: Any, cell: int, created: int) -> int:
    amounts, first, following = sources
    rope, k = (
        new_piece(pool, np.int64(NOBODY), created) if created > 0 else 0,
        np.int64(first[np.uint64(cell)]),
    )
    while k != NOBODY:
        rope, k = (
            join(pool, rope, new_piece(pool, k, amounts[np.uint64(k)])),
            np.int64(following[np.uint64(k)]),
        )
    return rope


@helper
def _deliver(pool: Any, rope: int, sinks: Any, cell: int, latest: Any, moves: Any, count: int) -> int:
    """Hand a rope to the cell's sinks, and drop what they do not take. Returns the new count of moves."""
    (amounts, first, following), (starts, ends, moved) = sinks, moves
    sink, since = first[np.uint64(cell)], count
    room = amounts[sink] if sink != NOBODY else 0
    while rope:
        owner, mass, rope = take_first(pool, rope)
        while mass and sink != NOBODY:
            part = min(mass, room)
            if owner != NOBODY:
                row = latest[np.uint64(owner)]
                if not (since <= row < count and starts[row] == owner):  # else this pair has a move already
                    row = latest[np.uint64(owner)] = count
                    starts[row], ends[row], moved[row] = owner, sink, 0
                    count += 1
                moved[row] += part
            mass, room = mass - part, room - part
            if not room:
                sink, since = following[sink], count
                room = amounts[sink] if sink != NOBODY else 0
    return count


@kernel
def _follow(pool: Any, network: Any, sources: Any, sinks: Any, latest: Any, crowd: int, done: int) -> Any:
    """Go through the cells from number `done` on, while there is room. Returns how far, and the moves.

    Once an edge is loaded, it holds its rope in place of its flux, with the same sign.
    """
    flux, order, columns = network
    room = PIECES + len(pool) // ropes.WORDS + crowd
    moves = (np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room, np.int64))
    edges, leaving, count = np.empty(4, np.uint64), np.empty(4, np.int64), int64(0)
    while done < len(order) and count < PIECES and pool[ropes.USED] + crowd * ropes.WORDS <= len(pool):
        cell, outflow, start, was_entry = np.int64(order[done]), 0, 0, False
        done += 1
        for side in range(4):
            edges[side], outwards, _ = side_of(cell, side, columns)
            leaving[side] = flux[edges[side]] * outwards
            outflow += max(leaving[side], 0)
            was_entry = leaving[side] < 0 if leaving[side] else was_entry
        for side in range(4):  # find the first way out after a way in
            start = side if was_entry and leaving[side] > 0 else start
            was_entry = leaving[side] < 0 if leaving[side] else was_entry
        rope = int64(0)
        for turn in range(1, 5):
            if leaving[(start - turn) & 3] < 0:
                rope = join(pool, rope, -leaving[(start - turn) & 3])

        given, wanted = _sum_in(sources, cell), _sum_in(sinks, cell)
        destroyed = given + pool[rope + ropes.TOTAL] - wanted - outflow
        if given or wanted or destroyed:
            own = _rope_of(pool, sources, cell, -destroyed)
            wanted += max(destroyed, 0)
            # Sinks take from what passes first, so that a density's mass does not wait to be gathered.
            passing = min(wanted, pool[rope + ropes.TOTAL])
            left, right = cut(pool, rope, (pool[rope + ropes.TOTAL] - passing) // 2)
            taken, right = cut(pool, right, passing)
            staying, own = cut(pool, own, wanted - passing)
            count = _deliver(pool, join(pool, taken, staying), sinks, cell, latest, moves, count)
            rope = join(pool, join(pool, left, own), right)
        for turn in range(4):
            side = (start + turn) & 3
            if leaving[side] > 0:
                load, rope = cut(pool, rope, leaving[side])
                flux[edges[side]] = load if flux[edges[side]] > 0 else -load
    return done, moves[0][:count].copy(), moves[1][:count].copy(), moves[2][:count].copy()
