"""The network simplex method for transport without capacities, on a list of arcs that may grow.

Nodes are the sources, then the sinks, then a hub: the root, through which all mass goes at first. Arcs
run from sources to sinks, so in the tree a source's arc points to its parent and a sink's comes from it.
Masses are integers, which keeps ties exact: the tree stays strongly feasible, and cannot cycle.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wassimg.measures import Floats
from wassimg.transport.runtime.jit import helper, kernel

NONE = -1
PARENT, DEPTH, CHILD, NEXT, PREVIOUS = range(5)  # the columns of a tree's links


class Tree(NamedTuple):
    """For each node, its place and the arc to its parent, along which the potential falls by the cost."""

    links: NDArray[np.int32]
    flow: NDArray[np.int64]
    cost: Floats
    potential: Floats


def star(amounts: NDArray[np.int64], hub_cost: Floats, sources: int) -> Tree:
    hub = len(amounts)
    links = np.full((hub + 1, 5), NONE, np.int32)
    links[:hub, PARENT], links[:hub, DEPTH] = hub, 1
    links[: hub - 1, NEXT], links[1:hub, PREVIOUS] = np.arange(1, hub), np.arange(hub - 1)
    links[hub, DEPTH] = links[hub, CHILD] = 0
    potential = np.concatenate([hub_cost[:sources], -hub_cost[sources:], [0.0]])
    return Tree(links, np.append(amounts, 0), np.append(hub_cost, 0.0), potential)


@helper
def _move(links: Any, node: int, parent: int) -> None:
    after, before = links[node, NEXT], links[node, PREVIOUS]
    if before == NONE:
        links[links[node, PARENT], CHILD] = after
    else:
        links[before, NEXT] = after
    if after != NONE:
        links[after, PREVIOUS] = before
    first = links[parent, CHILD]
    links[node, PARENT], links[node, NEXT], links[node, PREVIOUS] = parent, first, NONE
    links[parent, CHILD] = node
    if first != NONE:
        links[first, PREVIOUS] = node


@helper
def _renew_below(links: Any, cost: Any, potential: Any, sources: int, top: int) -> int:
    """Work out depths and potentials afresh from the parents', so that no rounding builds up."""
    node, visited = top, 0
    while True:
        parent = links[node, PARENT]
        links[node, DEPTH] = links[parent, DEPTH] + 1
        potential[node] = potential[parent] + (cost[node] if node < sources else -cost[node])
        visited += 1
        if links[node, CHILD] != NONE:
            node = links[node, CHILD]
            continue
        while node != top and links[node, NEXT] == NONE:
            node = links[node, PARENT]
        if node == top:
            return visited
        node = links[node, NEXT]


@helper
def _pivot(links: Any, flow: Any, cost: Any, sources: int, tail: int, head: int, length: float) -> int:
    """Send as much as possible round the cycle that the arc closes. Return the top of the moved subtree."""
    tail_least = head_least = np.iinfo(np.int64).max
    tail_block = head_block = NONE
    a, b = tail, head
    while a != b:  # of equal blocking arcs, the last one after the cycle's apex leaves
        if links[a, DEPTH] >= links[b, DEPTH]:
            if a < sources and flow[a] < tail_least:
                tail_least, tail_block = flow[a], a
            a = links[a, PARENT]
        else:
            if b >= sources and flow[b] <= head_least:
                head_least, head_block = flow[b], b
            b = links[b, PARENT]
    apex, amount = a, min(tail_least, head_least)
    for end, sign in ((tail, 1), (head, -1)):
        while amount and end != apex:
            flow[end] += -sign * amount if end < sources else sign * amount
            end = links[end, PARENT]

    top, parent, leaving = (head, tail, head_block) if head_least <= tail_least else (tail, head, tail_block)
    node = top
    while parent != leaving:  # turn the path from the new arc to the leaving one upside down
        above = links[node, PARENT]
        _move(links, node, parent)
        flow[node], amount = amount, flow[node]
        cost[node], length = length, cost[node]
        node, parent = above, node
    return top


@kernel
def improve(lengths: Any, arcs: Any, tree: Any, sources: int, slack: float, at: int, work: int) -> int:
    """Pivot on the best arc of each block, searching from arc `at`.

    Returns NONE once no arc saves more than `slack`, or where to go on after about `work` steps.
    """
    links, flow, cost, potential = tree
    count = len(arcs)
    block = max(int(0.5 * np.sqrt(count)), 16)
    fruitless = 0
    while fruitless < count:
        if work < 0:
            return at
        best, saving = NONE, slack
        end = min(at + block, count)
        for arc in range(at, end):
            gain = potential[np.uint32(arcs[arc, 0])] - potential[np.uint32(arcs[arc, 1])] - lengths[arc]
            if gain > saving:
                best, saving = arc, gain
        fruitless += end - at
        at = end if end < count else 0
        work -= block
        if best != NONE:
            top = _pivot(
                links, flow, cost, sources, np.int64(arcs[best, 0]), np.int64(arcs[best, 1]), lengths[best]
            )
            work -= 4 * _renew_below(links, cost, potential, sources, top)
            fruitless = 0
    return NONE
