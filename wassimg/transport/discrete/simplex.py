"""The network simplex method for transport without capacities, on lists of arcs that may change.

Nodes are the sources, then the sinks, then a hub, which takes from any source and gives to any sink at that
node's `cap`. Arcs run from sources to sinks, so in the tree a source's arc points to its parent and a sink's
comes from it. Masses are integers, which keeps ties exact: a strongly feasible tree cannot cycle.

The hub keeps no list of its children, so branches that hang from it can be worked on by separate threads.

W. H. Cunningham, A network simplex method, Mathematical Programming 11 (1976).
"""

from typing import NamedTuple

import numpy as np

from wassimg.kernels.jit import helper, int64, kernel
from wassimg.kernels.types import Indices
from wassimg.measures import Floats
from wassimg.transport.problems.moves import UNIT, Amounts, Moves

NONE = -1
PARENT, DEPTH, CHILD, NEXT, PREVIOUS, ZONE = range(6)  # the columns of a tree's links
POTENTIAL, COST = range(2)  # and of its prices; the potential falls by the cost of a tree's arc
BLOCK = 48  # arcs that compete for a pivot; fewer make worse pivots, and more take longer than they save
STRETCH = 512  # nodes whose arcs are searched again at once, while they are in the cache


class Tree(NamedTuple):
    """A basis: a spanning tree with the hub as its root. A branch is a subtree directly below the hub."""

    links: Indices
    prices: Floats
    flow: Amounts  # on the arc to the parent
    caps: Floats  # the cost of each node's arc to the hub, which limits its potential
    sources: int  # how many


class ArcList(NamedTuple):
    """Adjacency lists for some nodes of one side.

    The entries of `nodes` beyond those that `starts` covers are of the other side, and have only their arcs
    to the hub.
    """

    nodes: Indices
    starts: Indices  # of each node's others, and their end
    others: Indices
    lengths: Floats


@helper
def bare_star(hub: int, sources: int) -> Tree:
    """A tree in which all mass goes by the hub. Flows and caps are yet to be filled in."""
    links = np.empty((hub + 1, 6), np.int32)
    for node in range(hub + 1):
        links[node, PARENT], links[node, DEPTH] = (hub, 1) if node < hub else (NONE, 0)
        links[node, CHILD] = links[node, NEXT] = links[node, PREVIOUS] = links[node, ZONE] = NONE
    return Tree(links, np.zeros((hub + 1, 2)), np.zeros(hub + 1, np.int64), np.zeros(hub), sources)


@helper
def empty_moves(count: int) -> Moves:
    """Allocate room for so many moves."""
    return Moves(np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count, np.int64))


@helper
def write_moves(tree: Tree, moves: Moves, count: int) -> int:
    """Add the tree's arcs with mass, as (source node, sink node, amount). Returns the new count."""
    (links, _, flow, caps, _), (starts, ends, amounts) = tree, moves
    for node in range(len(caps)):
        parent = links[node, PARENT]
        if parent != len(caps) and flow[node] > 0:
            starts[count], ends[count], amounts[count] = min(node, parent), max(node, parent), flow[node]
            count += 1
    return count


@kernel
def star(amounts: Amounts, sources: int) -> tuple[Indices, Floats, Amounts, Floats, int]:
    """Return the fields of a `Tree` in which all mass goes by the hub. The sources' amounts come first."""
    tree = bare_star(len(amounts), sources)
    for node in range(len(amounts)):
        tree.flow[node] = max(amounts[node], 1)
    return tree.links, tree.prices, tree.flow, tree.caps, tree.sources


@kernel
def moves_of(tree: Tree) -> tuple[Indices, Indices, Amounts]:
    """Return the tree's arcs with mass, as source nodes, sink nodes and amounts."""
    moves = empty_moves(len(tree.caps))
    count = write_moves(tree, moves, int64(0))
    return moves.sources[:count], moves.sinks[:count], moves.amounts[:count]


@helper
def blocked_amount(tree: Tree, mass_cost: float) -> int:
    """Sum the flows to and from the hub that are due to a cap, and not to a lower mass cost."""
    links, prices, flow, caps, _ = tree
    amount = 0
    for node in range(len(caps)):
        amount += flow[node] * (links[node, PARENT] == len(caps) and prices[node, COST] < mass_cost)
    return amount


@kernel
def blocked_mass(tree: Tree, mass_cost: float) -> float:
    """Return the mass behind `blocked_amount`, which counts it on both of its arcs."""
    return blocked_amount(tree, mass_cost) / (2 * UNIT)


@helper
def _set_parent(links: Indices, node: int, parent: int) -> None:
    hub, after, before = len(links) - 1, links[node, NEXT], links[node, PREVIOUS]
    if before != NONE:
        links[before, NEXT] = after
    elif links[node, PARENT] != hub:
        links[links[node, PARENT], CHILD] = after
    if after != NONE:
        links[after, PREVIOUS] = before
    first = links[parent, CHILD]
    links[node, PARENT], links[node, NEXT], links[node, PREVIOUS] = parent, first, NONE
    if parent != hub:
        links[parent, CHILD] = node
    if first != NONE:
        links[first, PREVIOUS] = node


@helper
def _next_in_preorder(links: Indices, node: int, top: int) -> int:
    """The next node of a walk through all below `top`, parents first."""
    if links[np.uint64(node), CHILD] != NONE:
        return int64(links[np.uint64(node), CHILD])
    while node != top and links[np.uint64(node), NEXT] == NONE:
        node = int64(links[np.uint64(node), PARENT])
    return NONE if node == top else int64(links[np.uint64(node), NEXT])


@helper
def _update_subtree(links: Indices, prices: Floats, sources: int, top: int) -> int:
    """Recompute the depths and potentials from `top` down, and return the number of nodes.

    Each comes afresh from the parent's, so that no rounding builds up.
    """
    node, visited = top, 0
    while node != NONE:
        at = np.uint64(node)
        parent = np.uint64(links[at, PARENT])
        links[at, DEPTH] = links[parent, DEPTH] + 1
        prices[at, POTENTIAL] = prices[parent, POTENTIAL] + (1 if node < sources else -1) * prices[at, COST]
        node, visited = _next_in_preorder(links, node, top), visited + 1
    return visited


@helper
def apply_caps(tree: Tree) -> None:
    """Give the tree's arcs to the hub the costs in `caps`, and update all potentials."""
    links, prices, _, caps, sources = tree
    for top in range(len(caps)):
        if links[top, PARENT] == len(caps):
            prices[top, COST] = caps[top]
            _update_subtree(links, prices, sources, top)


@kernel
def start_round(tree: Tree, zones: Indices) -> None:
    """Apply the caps, and put each branch in the zone of its nodes, or in none if they differ.

    A zone is the part of the tree that one thread works on.
    """
    apply_caps(tree)
    links = tree.links
    for top in range(len(zones)):
        if links[top, PARENT] != len(zones):
            continue
        node = top
        while node != NONE and zones[node] == zones[top]:
            node = _next_in_preorder(links, node, top)
        zone, node = zones[top] if node == NONE else NONE, top
        while node != NONE:
            links[node, ZONE], node = zone, _next_in_preorder(links, node, top)


@helper
def _pivot(
    links: Indices, prices: Floats, flow: Amounts, sources: int, tail: int, head: int, length: float
) -> int:
    """Send as much as possible round the cycle that the arc closes. Return the top of the moved subtree."""
    tail_least = head_least = np.iinfo(np.int64).max
    tail_block = head_block = NONE
    a, b = tail, head
    while a != b:  # of equal blocking arcs, the last one after the cycle's apex leaves
        if links[np.uint64(a), DEPTH] >= links[np.uint64(b), DEPTH]:
            if a < sources and flow[np.uint64(a)] < tail_least:
                tail_least, tail_block = flow[np.uint64(a)], a
            a = int64(links[np.uint64(a), PARENT])
        else:
            if b >= sources and flow[np.uint64(b)] <= head_least:
                head_least, head_block = flow[np.uint64(b)], b
            b = int64(links[np.uint64(b), PARENT])
    apex, amount = a, min(tail_least, head_least)
    for end, sign in ((tail, 1), (head, -1)):
        while amount and end != apex:
            flow[np.uint64(end)] += -sign * amount if end < sources else sign * amount
            end = int64(links[np.uint64(end), PARENT])

    top, parent, leaving = (head, tail, head_block) if head_least <= tail_least else (tail, head, tail_block)
    node = top
    while parent != leaving:  # turn the path from the new arc to the leaving one upside down
        above = int64(links[node, PARENT])
        _set_parent(links, node, parent)
        flow[node], amount = amount, flow[node]
        prices[node, COST], length = length, prices[node, COST]
        node, parent = above, node
    return top


@helper
def _best_arc(
    tree: Tree, arcs: ArcList, zone: int, slack: float, at: int, last: int
) -> tuple[int, int, int, float]:
    """Find the arc of most negative reduced cost in a block that starts at arcs.nodes[at].

    Returns where the block ends, the arc's two nodes (NONE if no arc saves more than `slack`) and its length.
    """
    (links, prices, _, caps, sources), (nodes, starts, others, lengths) = tree, arcs
    hub, saving, budget = len(caps), slack, BLOCK
    one, other, length = NONE, NONE, 0.0
    while at < last and budget > 0:
        node = np.uint64(nodes[np.uint64(at)])
        at, budget = at + 1, budget - 1
        if zone != NONE and links[node, ZONE] != zone:
            continue
        sign = 1.0 if int64(node) < sources else -1.0
        height = sign * prices[node, POTENTIAL]
        if height - caps[node] > saving:
            one, other, length, saving = int64(node), hub, caps[node], height - caps[node]
        if at >= len(starts):
            continue
        begin, end = starts[np.uint64(at - 1)], starts[np.uint64(at)]
        for k in range(np.uint64(begin), np.uint64(end)):
            far = np.uint64(others[k])
            gain = height - sign * prices[far, POTENTIAL] - lengths[k]
            # Another thread may be changing a node of another zone, which is then not used.
            if gain > saving and (zone == NONE or links[far, ZONE] == zone):
                one, other, length, saving = int64(node), int64(far), lengths[k], gain
        budget -= end - begin
    return at, one, other, length


@helper
def sweep(tree: Tree, arcs: ArcList, zone: int, slack: float, most_visits: int) -> tuple[int, int]:
    """Go through the arcs once, and pivot on those within the zone that save more than `slack`.

    Returns the number of pivots and of the nodes that they moved; it ends early if those are too many.
    """
    links, prices, flow, _, sources = tree
    pivots = visits = 0
    for first in range(0, len(arcs.nodes), STRETCH):
        last, before = min(first + STRETCH, len(arcs.nodes)), NONE
        while pivots > before and visits < most_visits:
            at, before = first, pivots
            while at < last:
                at, one, other, length = _best_arc(tree, arcs, zone, slack, at, last)
                if one != NONE:
                    tail, head = (one, other) if one < sources else (other, one)
                    top = _pivot(links, prices, flow, sources, tail, head, length)
                    pivots, visits = pivots + 1, visits + _update_subtree(links, prices, sources, top)
    return pivots, visits


@kernel
def improve(tree: Tree, arcs: ArcList, zone: int, slack: float, most_visits: int) -> tuple[int, int]:
    """Run `sweep` from Python."""
    return sweep(tree, arcs, zone, slack, most_visits)
