"""Rows of pieces of mass that can be joined, and cut at any mass, in logarithmic time.

A rope is a binary tree of pieces in order, each of which knows the mass of its subtree. Joining picks each
root at random by mass, which keeps a piece about log(the rope's mass / its own) deep. A piece is its offset
in one flat pool of integers. Piece 0 is the empty rope, and the words after it are the pool's own.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wassimg.kernels.jit import helper, int64

LEFT, RIGHT, OWNER, MASS, TOTAL = range(5)
WORDS = 5
FREE, USED, RANDOM, FIRST, SECOND = range(WORDS, 2 * WORDS)


def new_pool(pieces: int) -> NDArray[np.int64]:
    pool = np.zeros(WORDS * (pieces + 2), np.int64)
    pool[USED] = 2 * WORDS
    return pool


@helper
def new_piece(pool: Any, owner: int, mass: int) -> int:
    piece = pool[FREE]
    if piece:
        pool[FREE] = pool[piece + LEFT]
    else:
        piece = pool[USED]
        pool[USED] += WORDS
    pool[piece + LEFT] = pool[piece + RIGHT] = 0
    pool[piece + OWNER], pool[piece + MASS], pool[piece + TOTAL] = owner, mass, mass
    return piece


@helper
def join(pool: Any, first: int, second: int) -> int:
    hook = int64(FIRST)
    while first and second:
        before, after = pool[np.uint64(first + TOTAL)], pool[np.uint64(second + TOTAL)]
        pool[RANDOM] = (pool[RANDOM] * 1664525 + 1013904223) & 0xFFFFFFFF
        if pool[RANDOM] * 2.0**-32 * (before + after) < before:
            pool[np.uint64(hook)], pool[np.uint64(first + TOTAL)] = first, before + after
            hook = first + RIGHT
            first = pool[np.uint64(hook)]
        else:
            pool[np.uint64(hook)], pool[np.uint64(second + TOTAL)] = second, before + after
            hook = second + LEFT
            second = pool[np.uint64(hook)]
    pool[np.uint64(hook)] = first + second
    return pool[FIRST]


@helper
def cut(pool: Any, rope: int, mass: int) -> Any:
    """Return the rope's first `mass` and the rest. This makes at most one new piece."""
    first, second = int64(FIRST), int64(SECOND)
    while 0 < mass < pool[np.uint64(rope + TOTAL)]:
        total, left, right = (
            pool[np.uint64(rope + TOTAL)],
            pool[np.uint64(rope + LEFT)],
            pool[np.uint64(rope + RIGHT)],
        )
        before = pool[np.uint64(left + TOTAL)]
        through = before + pool[np.uint64(rope + MASS)]
        if mass <= before:
            pool[np.uint64(second)], pool[np.uint64(rope + TOTAL)] = rope, total - mass
            second, rope = rope + LEFT, left
            continue
        pool[np.uint64(first)], pool[np.uint64(rope + TOTAL)] = rope, mass
        first = rope + RIGHT
        if mass < through:
            rest = new_piece(pool, pool[rope + OWNER], through - mass)
            pool[rope + MASS], pool[rest + RIGHT], pool[rest + TOTAL] = mass - before, right, total - mass
            right = rest
        mass, rope = max(mass - through, 0), right
    pool[np.uint64(first)], pool[np.uint64(second)] = (rope, 0) if mass > 0 else (0, rope)
    return pool[FIRST], pool[SECOND]


@helper
def take_first(pool: Any, rope: int) -> Any:
    """Free the first piece. Returns its owner and mass, and a rest that can only be taken apart too."""
    while pool[rope + LEFT]:
        left = pool[rope + LEFT]
        pool[rope + LEFT], pool[left + RIGHT] = pool[left + RIGHT], rope
        rope = left
    pool[rope + LEFT], pool[FREE] = pool[FREE], rope
    return pool[rope + OWNER], pool[rope + MASS], pool[rope + RIGHT]
