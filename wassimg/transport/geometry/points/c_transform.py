"""The c-transform: at each point of a cloud, the lowest of the cones that stand on some sites.

The cloud's tree hands each node the sites that can still win in its box, so a leaf tries only a few.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wassimg.kernels.jit import helper, int64, kernel
from wassimg.kernels.lanes import LANES, at_most, first_lane, if_less, load, minimum, repeat, sqrt, store
from wassimg.kernels.types import Indices, Lanes, Reals
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport import work
from wassimg.transport.geometry.points.cloud import Cloud
from wassimg.transport.geometry.points.cones import (
    NEVER,
    WEIGHT,
    Table,
    X,
    Y,
    Z,
    candidates_in_box,
    cone_table,
    copy_columns,
    prune,
)
from wassimg.transport.geometry.points.metric import (
    Radius,
    Vector,
    arc,
    arcs,
    chord_between,
    chord_of,
    is_sphere,
)
from wassimg.transport.geometry.points.morton import AFTER, BEGIN, END, bounding_box

TILE = 1 << 14  # points in one kernel call: hides Python's overhead, and Ctrl-C need not wait
TASKS = 8  # about; each scans all sites once, so few are better
PRUNING = 3  # a node prunes its sites if it has that many times fewer points than the last that did
_DEPTHS = 12  # of nodes in a tile that prune
_NARROWINGS = 16  # halvings of a margin; after them only exact ties are left, of which any will do
# For each depth of a walk: where its columns in the stack begin and end, and its node's end and size.
_FIRST, _LAST, _NODE_END, _NODE_SIZE = range(4)


class CloudTree(NamedTuple):
    """The arrays of a `Cloud`, and the origin of the table of cones."""

    points: Floats
    nodes: Indices
    boxes: Floats
    origin: Floats


class Ties(NamedTuple):
    """For consecutive points, the sites whose cones are almost the lowest."""

    first: int  # point
    sites: Indices  # all that may occur
    starts: Indices  # of each point's ties, and their end
    columns: Indices  # into `sites`
    lengths: Floats


class Transform(NamedTuple):
    """The c-transform at each point of a cloud, with its rounding error and the work spent."""

    values: Floats
    error: float  # the most by which rounding has raised a value
    worst_error: float  # and by which it has changed one either way
    ties: list[Ties]
    work: float


def c_transform(
    sites: Floats,
    weights: Floats,
    cloud: Cloud,
    radius: Radius,
    workers: Workers,
    tolerance: float = 0.0,
    margin: float = 0.0,
    most_ties: int = 0,
) -> Transform:
    """Compute min_j (distance(x, sites[j]) - weights[j]) at each point x of the cloud.

    With `most_ties`, also list for each point the cones within `margin` of the lowest, or within less if
    there would be more than that many. Rounding may err by `tolerance` if that is faster.
    """
    site_box = bounding_box(sites)
    low, high = np.minimum(site_box[0], cloud.box[0]), np.maximum(site_box[1], cloud.box[1])
    origin = np.zeros(3)
    origin[: len(low)] = (low + high) / 2
    table, rounding = cone_table(sites, weights, origin, math.dist(low, high), radius, tolerance)
    values, tree = np.empty(len(cloud)), CloudTree(cloud.points, cloud.nodes, cloud.boxes, origin)
    reach = margin + 2 * rounding.error()

    def tiles(node: int, table: Table, ids: Indices) -> Iterator[tuple[Ties, int]]:
        waiting = [(node, table, ids)]  # a closure that called itself would keep its arrays in a cycle
        while waiting:
            node, table, ids = waiting.pop()
            workers.check()
            if len(cloud) > TILE:
                table, ids = prune(table, ids, *_centre_and_half(cloud.boxes, origin, node), reach, radius)
            if _size(cloud, node) > TILE:
                parts = _parts(cloud, node, max(_size(cloud, node) // PRUNING, TILE))
                waiting += reversed([(part, table, ids) for part in parts])
                continue
            starts, columns, lengths, tried = _walk(
                table, ids, sites, tree, node, reach, margin, most_ties, radius, values
            )
            yield Ties(int(cloud.nodes[node, BEGIN]), ids, starts, columns, lengths), tried

    everyone = np.arange(len(sites), dtype=np.int32)
    tasks = list(_parts(cloud, 0, max(len(cloud) // TASKS, TILE)))
    found = [
        tile for task in workers.map(lambda node: list(tiles(node, table, everyone)), tasks) for tile in task
    ]
    cones = sum(tried for _, tried in found)
    spent = work.c_transform(len(sites) * len(tasks), len(cloud), cones, is_sphere(radius))
    # No winner, true or computed, is further away, which spares most problems the error at the antipode.
    longest = float(values.max() + weights.max()) + rounding.error()
    error = rounding.error(chord_of(longest, radius))
    return Transform(values, error, error, [ties for ties, _ in found] if most_ties else [], spent)


def _size(cloud: Cloud, node: int) -> int:
    return cloud.nodes.item(node, END) - cloud.nodes.item(node, BEGIN)


def _parts(cloud: Cloud, node: int, most: int) -> Iterator[int]:
    """The largest nodes below this one that have at most so many points."""
    end = cloud.nodes.item(node, AFTER)
    while node < end:
        if _size(cloud, node) > most:
            node += 1
        else:
            yield node
            node = cloud.nodes.item(node, AFTER)


@helper
def _centre_and_half(boxes: Floats, origin: Floats, node: int) -> tuple[Vector, Vector]:
    x, y, z = boxes[node, 0, 0], boxes[node, 0, 1], boxes[node, 0, 2]
    half = (boxes[node, 1, 0] - x) / 2, (boxes[node, 1, 1] - y) / 2, (boxes[node, 1, 2] - z) / 2
    return (x - origin[0] + half[0], y - origin[1] + half[1], z - origin[2] + half[2]), half


@kernel
def _walk(
    table: Table, ids: Indices, sites: Floats, tree: CloudTree, top: int, reach: float, margin: float,
    most_ties: int, radius: Radius, values: Floats,
) -> tuple[Indices, Indices, Floats, int]:  # fmt: skip
    """Write the values below the node `top`. Returns the ties, and how many cones the leaves tried."""
    points, nodes, boxes, origin = tree
    first, size, room = nodes[top, BEGIN], nodes[top, END] - nodes[top, BEGIN], len(ids) + LANES
    stack, numbers = np.empty((len(table), _DEPTHS * room), table.dtype), np.empty(_DEPTHS * room, np.int32)
    columns = np.empty(room, np.int32)
    for k in range(len(ids)):
        columns[k] = k
    copy_columns(table, columns, columns, len(ids), stack, numbers, int64(0))
    lists = np.empty((_DEPTHS, 4), np.int64)
    lists[0, _FIRST], lists[0, _LAST] = 0, len(ids)
    lists[0, _NODE_END], lists[0, _NODE_SIZE] = first + size, size

    places, cones = np.zeros((4, LANES), table.dtype), np.empty(room * LANES if most_ties else 0, table.dtype)
    starts, ties = np.zeros(size + 1, np.int32), np.empty(size * most_ties, np.int32)
    lengths, found = np.empty(size * most_ties), np.empty((LANES, most_ties + 1), np.int32)
    depth = tried = 0
    for node in range(top, nodes[top, AFTER]):
        begin, end = int64(nodes[node, BEGIN]), int64(nodes[node, END])
        is_leaf = nodes[node, AFTER] == node + 1
        while begin >= lists[depth, _NODE_END]:
            depth -= 1
        if not is_leaf and PRUNING * (end - begin) > lists[depth, _NODE_SIZE]:
            continue
        centre, half = _centre_and_half(boxes, origin, node)
        count = candidates_in_box(
            stack, lists[depth, _FIRST], lists[depth, _LAST], centre, half, reach, radius, columns
        )
        if not is_leaf:
            at, depth = lists[depth, _LAST] + LANES, depth + 1
            copy_columns(stack, numbers, columns, count, stack, numbers, at)
            lists[depth, _FIRST], lists[depth, _LAST] = at, at + count
            lists[depth, _NODE_END], lists[depth, _NODE_SIZE] = end, end - begin
            continue

        for axis in range(points.shape[1]):
            for k in range(LANES):
                places[axis, k] = points[np.uint64(min(begin + k, end - 1)), axis] - origin[axis]
        lowest, tried = _lowest_cone(stack, columns, count, places, radius, cones), tried + count
        store(places, 3 * LANES, lowest)
        for k in range(end - begin):
            values[np.uint64(begin + k)] = places[3, k]
        if most_ties:
            _find_ties(cones, count, _cutoff(cones, count, lowest, margin, most_ties), found)
            for k in range(end - begin):
                at = int64(starts[begin + k - first])
                for tie in range(found[k, 0]):
                    column = np.uint64(numbers[np.uint64(columns[np.uint64(found[k, tie + 1])])])
                    chord = chord_between(points, np.uint64(begin + k), sites, np.uint64(ids[column]), radius)
                    ties[np.uint64(at + tie)], lengths[np.uint64(at + tie)] = column, arc(chord, radius)
                starts[begin + k - first + 1] = at + found[k, 0]
    return starts, ties[: starts[size]], lengths[: starts[size]], tried


@helper
def _lowest_cone(
    table: Table, columns: Indices, count: int, places: Reals, radius: Radius, cones: Reals
) -> Lanes:
    """Return the lowest cone at a leaf's places. If `cones` has room, it gets all that were tried."""
    x, y, z, lowest = load(places, 0), load(places, LANES), load(places, 2 * LANES), repeat(NEVER, table)
    for k in range(count):
        site = np.uint64(columns[k])
        dx, dy = x - table[X, site], y - table[Y, site]
        square = dx * dx + dy * dy
        if radius is not None:
            dz = z - table[Z, site]
            square = square + dz * dz
        cone = arcs(sqrt(square), radius) - table[WEIGHT, site]
        lowest = minimum(cone, lowest)
        if len(cones):
            store(cones, k * LANES, cone)
    return lowest


@helper
def _cutoff(cones: Reals, count: int, lowest: Lanes, margin: float, most: int) -> Lanes:
    """Return for each lane a height up to `margin` above the lowest cone, with at most `most` below it."""
    reach = repeat(margin, cones)
    for attempt in range(_NARROWINGS if count > most else 0):
        within = repeat(0, cones)
        for k in range(count):
            within = within + if_less(lowest + reach, load(cones, k * LANES), 0, 1)
        if at_most(within, most) == (1 << LANES) - 1:
            break
        reach = if_less(most, within, reach * (0.5 if attempt + 1 < _NARROWINGS else 0), reach)
    return lowest + reach


@helper
def _find_ties(cones: Reals, count: int, cutoff: Lanes, found: Indices) -> None:
    """A lane's row of `found` gets the number of its ties, and then their positions among the cones."""
    for k in range(LANES):
        found[k, 0] = 0
    for candidate in range(count):
        bits = at_most(load(cones, candidate * LANES), cutoff)
        while bits:
            at, bits = np.uint64(first_lane(bits)), bits & (bits - 1)
            found[at, 0] = min(found[at, 0] + 1, found.shape[1] - 1)
            found[at, np.uint64(found[at, 0])] = candidate
