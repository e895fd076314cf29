"""The network simplex for the moves of one window, keeping their sums on both sides.

It works in rounds as `boxstep.py` does. A window is so small that it tries all cones to list the ties, and
that all its rounds run in one kernel call.
"""

from typing import NamedTuple

import numpy as np

from wassimg.kernels.jit import helper, int64, kernel
from wassimg.kernels.lanes import LANES, at_most, first_lane, least, load, minimum, repeat, sqrt, store
from wassimg.kernels.types import Indices
from wassimg.measures import Floats
from wassimg.transport.discrete.simplex import (
    NONE,
    POTENTIAL,
    ArcList,
    Tree,
    apply_caps,
    bare_star,
    blocked_amount,
    empty_moves,
    sweep,
    write_moves,
)
from wassimg.transport.geometry.points.cones import NEVER, WEIGHT, X, Y, Z, offsets_from
from wassimg.transport.geometry.points.metric import Radius, arc, arcs, chord_between
from wassimg.transport.geometry.points.morton import BEGIN, END
from wassimg.transport.problems.moves import NOBODY, Amounts, Moves

IMBALANCE = 1 << 10  # an amount by which rounding may make the two sides' sums differ
TIES = 12  # for a source in a round, besides its moves
VISITS = 64  # times the square of the nodes: far more than is ever needed, unless rounding makes pivots cycle


class StepSchedule(NamedTuple):
    """Settings for the rounds, each of which lists the near ties and lets potentials rise by a step."""

    step: float  # in the first
    growth: float
    most: int  # the last has no limit on its step, so that all mass is placed
    slack: float  # smaller savings are left
    longest: float  # distance
    mass_cost: float


class _OldMoves(NamedTuple):
    """A linked list of each source's moves. Links count from 1, and 0 ends a list."""

    first: Indices
    following: Indices
    heads: Indices  # the sink of each move


@helper
def _number(ends: Indices, rows: Indices, first: int, names: Indices, numbers: Indices) -> int:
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
def _list_arcs(
    tree: Tree,
    places: Floats,
    table: Floats,
    cones: Floats,
    moves: _OldMoves,
    margin: float,
    radius: Radius,
    out: ArcList,
) -> float:
    """List in `out` each source's near ties and its old moves, and set its cap to its lowest cone.

    The old moves keep the problem feasible. Returns the most that an arc could save.
    """
    (_, prices, _, caps, sources), (first, following, heads), (_, starts, others, lengths) = tree, moves, out
    stride, reach, saving = table.shape[1], margin, 0.0
    for sink in range(len(caps) - sources):
        table[WEIGHT, sink] = caps[sources + sink]
    for source in range(sources):
        place, lowest = (places[source, 0], places[source, 1], places[source, 2]), repeat(NEVER, table)
        for k in range(0, stride, LANES):
            _, _, _, square = offsets_from(table, k, place, radius)
            cone = arcs(sqrt(square), radius) - load(table, WEIGHT * stride + k)
            store(cones, k, cone)
            lowest = minimum(cone, lowest)
        height, begin, reach = least(lowest), int64(starts[source]), min(4 * reach, 2 * margin)
        at = begin + TIES + 1
        while at > begin + TIES and reach > margin / 4096:
            at, reach = begin, reach / 2
            for k in range(0, stride, LANES):
                bits = at_most(load(cones, k), height + reach)
                while bits:
                    others[np.uint64(at)] = sources + k + first_lane(bits)
                    at, bits = at + 1, bits & (bits - 1)
        for k in range(begin + TIES, at):  # where ties abound, the lowest must still be among those kept
            if cones[others[k] - sources] == height:
                others[begin] = others[k]
        at, move, reach = min(at, begin + TIES), first[source], max(reach, margin / 1024)
        while move:
            others[at], at, move = heads[move - 1], at + 1, following[move - 1]
        for k in range(begin, at):
            lengths[k] = arc(chord_between(places, source, places, np.uint64(others[k]), radius), radius)
        caps[source], starts[source + 1] = height, at
        saving = max(saving, prices[source, POTENTIAL] - height)
    return saving


@helper
def solve_window(
    tree: Tree, places: Floats, tails: Indices, heads: Indices, rounds: StepSchedule, radius: Radius
) -> tuple[int, int, int]:
    """Optimise the tree of one window. Returns the numbers of arcs tried, pivots and nodes visited.

    The caps of the sinks hold their weights, before and after.
    """
    _, prices, _, caps, sources = tree
    nodes = len(caps)
    stride = (nodes - sources + LANES - 1) // LANES * LANES
    table, cones, room = np.zeros((4, stride)), np.empty(stride), len(tails) + sources * TIES + stride
    for k in range(stride):
        table[WEIGHT, k] = -NEVER
        if sources + k < nodes:
            sink = sources + k
            table[X, k], table[Y, k], table[Z, k] = places[sink, 0], places[sink, 1], places[sink, 2]
    first, following = np.zeros(sources, np.int32), np.empty(len(tails), np.int32)
    for k in range(len(tails)):
        if tails[k] != NONE and heads[k] != NONE:
            following[k], first[tails[k]] = first[tails[k]], k + 1
    listed = ArcList(
        np.empty(nodes, np.int32),
        np.zeros(sources + 1, np.int32),
        np.empty(room, np.int32),
        np.empty(room),
    )
    for node in range(nodes):
        listed.nodes[node] = node

    old_moves = _OldMoves(first, following, heads)
    step, is_free, tried, pivots, visits = rounds.step, False, 0, 0, 0
    most_visits = int64(VISITS * nodes * nodes)
    for left in range(rounds.most, 0, -1):
        saving = _list_arcs(tree, places, table, cones, old_moves, 2 * step, radius, listed)
        if saving <= 2 * rounds.slack and (is_free or blocked_amount(tree, rounds.mass_cost) <= IMBALANCE):
            break
        is_free, made = left == 1 or step > rounds.longest, 1
        # A constant added to all potentials would grow from round to round, and their rounding with it.
        offset = caps[sources] if rounds.mass_cost == np.inf else 0.0
        rise = 2 * rounds.longest if is_free else step
        for node in range(nodes):
            caps[node] = min(caps[node] + (offset if node < sources else -offset) + rise, rounds.mass_cost)
        apply_caps(tree)
        while made and visits < most_visits:
            made, moved = sweep(tree, listed, int64(NONE), rounds.slack, most_visits)
            tried, pivots, visits = tried + listed.starts[sources], pivots + made, visits + moved
        for sink in range(sources, nodes):
            caps[sink] = -prices[sink, POTENTIAL]
        tried, step = tried + sources * stride // 2, min(step * rounds.growth, 2 * rounds.longest)
    return tried, pivots, visits


@kernel
def solve_windows(
    starts: Floats,
    ends: Floats,
    weights: Floats,
    moves: Moves,
    order: Indices,
    windows: Indices,
    rounds: StepSchedule,
    radius: Radius,
    new_weights: Floats,
) -> tuple[tuple[Indices, Indices, Amounts], tuple[int, int, int]]:
    """Return the new moves of some windows, which are ranges of `order`, and the counts of `solve_window`.

    If there are `new_weights`, they get the potentials of the sinks.
    """
    room, count, tried, pivots, visits = 0, int64(0), 0, 0, 0
    for window in range(len(windows)):
        room += 2 * (windows[window, END] - windows[window, BEGIN])
    (old_sources, old_sinks, old_amounts), better = moves, empty_moves(room)
    for window in range(len(windows)):
        rows = order[windows[window, BEGIN] : windows[window, END]]
        names = np.empty(2 * len(rows), np.int32)
        tails, heads = np.empty(len(rows), np.int32), np.empty(len(rows), np.int32)
        sources = _number(old_sources, rows, int64(0), names, tails)
        nodes = _number(old_sinks, rows, sources, names, heads)
        if sources == 0 or sources == nodes:
            continue
        tree, places = bare_star(nodes, sources), np.zeros((nodes, 3))
        _, _, flow, caps, _ = tree
        for k in range(len(rows)):  # NONE stands for the hub, whose flow is not used
            flow[tails[k]] += old_amounts[rows[k]]
            flow[heads[k]] += old_amounts[rows[k]]
        for node in range(nodes):
            for axis in range(starts.shape[1]):
                places[node, axis] = starts[names[node], axis] if node < sources else ends[names[node], axis]
            caps[node] = 0 if node < sources else weights[names[node]]
        more_tried, more_pivots, more_visits = solve_window(tree, places, tails, heads, rounds, radius)
        tried, pivots, visits = tried + more_tried, pivots + more_pivots, visits + more_visits
        for node in range(sources, nodes if len(new_weights) else 0):
            new_weights[names[node]] = caps[node]
        first, count = count, write_moves(tree, better, count)
        for k in range(first, count):
            better.sources[k], better.sinks[k] = names[better.sources[k]], names[better.sinks[k]]
    return (better.sources[:count], better.sinks[:count], better.amounts[:count]), (tried, pivots, visits)
