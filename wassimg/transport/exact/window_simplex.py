"""Solve exactly for the moves of one window, keeping their sums on both sides."""

from typing import Any

import numpy as np

from wassimg.kernels.jit import helper, kernel
from wassimg.kernels.lanes import (
    LANES,
    at_most,
    first_lane,
    least,
    load,
    minimum,
    repeat,
    sqrt,
    store,
)
from wassimg.transport.exact.simplex import NONE, X, Y, bare_star, sweep, take_caps, write_moves
from wassimg.transport.moves import NOBODY
from wassimg.transport.voronoi.candidates import NEVER

TIES = 12  # for a source, besides its moves
MARGIN = 0.6  # pixels; pairs further from a tie are seldom in the best plan
SLACK = 0.01  # pixels; smaller savings take many pivots and gain nothing that shows


@helper
def _number(ends: Any, rows: Any, first: int, names: Any, numbers: Any) -> int:
    """Number the distinct ends of some moves from `first` on. Returns the next free number."""
    mask = 15
    while mask < 2 * len(rows):
        mask = 2 * mask + 1
    table = np.zeros(mask + 1, np.int32)
    for k in range(len(rows)):
        name, numbers[k] = ends[rows[k]], NONE
        if name == NOBODY:
            continue
        slot = (name * 40503 >> 3) & mask
        while table[slot] and names[table[slot] - 1] != name:
            slot = (slot + 1) & mask
        if not table[slot]:
            names[first], first = name, first + 1
            table[slot] = first
        numbers[k] = table[slot] - 1
    return first


@helper
def _list_arcs(tree: Any, tails: Any, heads: Any, margin: float) -> Any:
    """A source gets its moves, which keep the problem feasible, its near ties, and its lowest cone as cap."""
    _, places, _, caps, sources = tree
    nodes, sinks = len(caps), len(caps) - sources
    stride = (sinks + LANES) // LANES * LANES
    table = np.zeros((4, stride), np.float32)
    for k in range(stride):
        table[2, k] = -NEVER
        if k < sinks:
            table[0, k], table[1, k] = (
                places[sources + k, X] - places[0, X],
                places[sources + k, Y] - places[0, Y],
            )
            table[2, k] = caps[sources + k] - caps[sources]
    first, following = np.zeros(sources, np.int32), np.empty(len(tails), np.int32)
    for k in range(len(tails)):
        if tails[k] != NONE and heads[k] != NONE:
            following[k], first[tails[k]] = first[tails[k]], k + 1
    everyone, starts = np.empty(nodes, np.int32), np.zeros(sources + 1, np.int32)
    others = np.empty(len(tails) + sources * TIES + stride, np.int32)
    for node in range(nodes):
        everyone[node] = node
    for source in range(sources):
        x, y, lowest = (
            places[source, X] - places[0, X],
            places[source, Y] - places[0, Y],
            repeat(NEVER, table),
        )
        for k in range(0, stride, LANES):
            dx, dy = x - load(table, k), y - load(table, stride + k)
            cone = sqrt(dx * dx + dy * dy) - load(table, 2 * stride + k)
            store(table, 3 * stride + k, cone)
            lowest = minimum(cone, lowest)
        height, reach, at = least(lowest), margin, np.int64(starts[source]) + TIES + 1
        while at > starts[source] + TIES and reach > margin / 256:
            at = np.int64(starts[source])
            for k in range(0, stride, LANES):
                bits = at_most(load(table, 3 * stride + k), height + reach)
                while bits:
                    others[np.uint64(at)], at, bits = (
                        sources + k + first_lane(bits),
                        at + 1,
                        bits & (bits - 1),
                    )
            reach /= 2
        at, move = min(at, starts[source] + TIES), first[source]
        while move:
            others[at], at, move = heads[move - 1], at + 1, following[move - 1]
        caps[source], starts[source + 1] = height - caps[sources], at
    return everyone, starts, others


@kernel
def solve_windows(
    starts: Any, ends: Any, weights: Any, moves: Any, order: Any, windows: Any, rule: Any
) -> Any:
    """Return the new moves of some windows, each of which is a range of `order`."""
    (pixel, price, extent), room = rule, 0
    for window in range(len(windows)):
        room += 2 * (windows[window, 1] - windows[window, 0])
    better, count = (
        (np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room, np.int64)),
        np.int64(0),
    )
    for window in range(len(windows)):
        rows = order[windows[window, 0] : windows[window, 1]]
        names, tails, heads = (
            np.empty(2 * len(rows), np.int32),
            np.empty(len(rows), np.int32),
            np.empty(len(rows), np.int32),
        )
        sources = _number(moves[0], rows, np.int64(0), names, tails)
        nodes = _number(moves[1], rows, sources, names, heads)
        if sources == 0 or sources == nodes:
            continue
        tree = bare_star(nodes, sources)
        _, places, flow, caps, _ = tree
        for k in range(len(rows)):  # NONE stands for the hub, whose flow is not used
            flow[tails[k]] += moves[2][rows[k]]
            flow[heads[k]] += moves[2][rows[k]]
        for node in range(nodes):
            point = starts[names[node]] if node < sources else ends[names[node]]
            places[node, X], places[node, Y], caps[node] = (
                point[0],
                point[1],
                0 if node < sources else weights[names[node]],
            )
        arcs, step = _list_arcs(tree, tails, heads, MARGIN * pixel), MARGIN * pixel / 2
        for _ in range(2):  # a short step keeps the branches small while most pivots are made
            for node in range(nodes):
                caps[node] = min(caps[node] + step, price)
            take_caps(tree)
            made, step = 1, 2 * extent
            while made:
                made, _ = sweep(tree, arcs, np.int64(NONE), SLACK * pixel, np.int64(1 << 62))
        first, count = count, write_moves(tree, better, count)
        for k in range(first, count):
            better[0][k], better[1][k] = names[better[0][k]], names[better[1][k]]
    return better[0][:count].copy(), better[1][:count].copy(), better[2][:count].copy()
