"""The search for moved content. It proposes offsets, and `fitting` judges them."""

from collections.abc import Iterator
from itertools import islice, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wassimg.differences.appearance import bands
from wassimg.differences.fitting import CLEAR_INK, Fitter, Ink
from wassimg.differences.matching import MOST_MOVES, NEW, OLD, SIDES, Excerpt, Matching
from wassimg.differences.rectangles import Rect
from wassimg.differences.tearing import unmatch_torn_letters
from wassimg.transport.problems.grouping import Integers, groups_of

PATCH = 16  # pixels along each side of what is hashed
MOST_CORNERS = 100_000  # of a page; beyond that, a share of them is kept by their hash
LEAST_VOTES = 4
RIVALS = 3  # offsets that are fitted before one is chosen, as repeated rows vote for several
MOST_MISSES = 24  # offsets that lead to no move, after which the voting ends
VOTER_REACH, WORD_REACH = (48, 48), (3, 8)  # rows and columns within which pixels form a group
MOST_LEFTOVERS, LEAST_LEFTOVER, SAMPLES = 60, 24, 64  # groups; pixels that one needs; pixels that are tried
NEAR, FAR = 16, 160  # pixels by which a leftover is tried in any direction, and up or down
# The search ends when it has looked at so many pixels, plus some passes over the excerpt.
WORK, PASSES = 30_000_000, 8
WORK_OF_A_VOTE = 30  # in pixels


class Corners(NamedTuple):
    """Pixels at which ink starts, sorted by the hash of the patch round them, and then in reading order."""

    pixels: Integers
    hashes: NDArray[np.uint64]


def find_moves(excerpt: Excerpt, differing_rows: Integers) -> Matching:
    """Return a matching of the two pages with the moves that explain most of their differences."""
    # Small edits at both ends of a long page must not cost a search of all that lies between them.
    if (condensed := excerpt.condensed(differing_rows)) and len(_search(condensed).moves) == 1:
        return Matching(excerpt)
    return _search(excerpt)


def _search(excerpt: Excerpt) -> Matching:
    fitter = Fitter(excerpt)
    budget = WORK + PASSES * excerpt.frames[NEW].size

    def may_go_on() -> bool:
        return fitter.work < budget and len(fitter.matching.moves) <= MOST_MOVES

    corners, missed = _corners(fitter.ink), set[tuple[int, int]]()
    while may_go_on() and len(missed) < MOST_MISSES:
        proposals = islice(_by_votes(fitter, corners, missed), RIVALS)
        if not (fits := {(dy, dx): fitter.fit(dy, dx, seed) for dy, dx, seed in proposals}):
            break
        missed.update(offset for offset, fit in fits.items() if not fit)
        if any(fits.values()):
            fitter.accept(max(filter(None, fits.values()), key=lambda fit: fit.gain))
    for proposal in _for_leftovers(fitter):
        if not may_go_on():
            break
        if fit := fitter.fit(*proposal):
            fitter.accept(fit)
    unmatch_torn_letters(fitter)
    return fitter.matching


def _corners(inks: list[Ink]) -> list[Corners]:
    found = [[_hashed_corners(ink, band) for band in bands(*ink.shape)] for ink in inks]
    thinning = 1 + max(sum(len(hashes) for _, hashes in parts) for parts in found) // MOST_CORNERS
    corners = []
    for parts in found:
        pixels, hashes = (np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True))
        kept = np.flatnonzero((hashes >> np.uint64(40)) % np.uint64(thinning) == 0)
        kept = kept[np.argsort(hashes[kept], kind="stable")]
        corners.append(Corners(pixels[:, kept].astype(np.intp), hashes[kept]))
    return corners


def _hashed_corners(ink: Ink, band: slice) -> tuple[NDArray[np.int32], NDArray[np.uint64]]:
    """Hash only where there is ink, and not how much, so that the colour of the ground hardly matters."""
    half = PATCH // 2
    rows = np.arange(band.start - half, band.stop + half).clip(0, len(ink) - 1)
    is_ink = np.pad(np.abs(ink[rows]) >= CLEAR_INK, ((0, 0), (half, 2 * PATCH)))
    inner = is_ink[half - 1 : -half, half - 1 : half + ink.shape[1]]
    is_corner = inner[1:, 1:] & ~(inner[:-1, 1:] | inner[1:, :-1])
    y, x = np.divmod(np.flatnonzero(is_corner), ink.shape[1])
    packed = np.packbits(is_ink, axis=1, bitorder="little").astype(np.uint64)
    words = packed[:, :-2] | packed[:, 1:-1] << np.uint64(8) | packed[:, 2:] << np.uint64(16)
    places, shifts = y * words.shape[1] + x // 8, (x % 8).astype(np.uint64)
    hashes = np.zeros(len(y), np.uint64)
    for row in range(PATCH):
        hashes += words.take(places + row * words.shape[1]) >> shifts & np.uint64(2**PATCH - 1)
        hashes *= np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio
    return np.array([y + band.start, x], np.int32), hashes


def _by_votes(
    fitter: Fitter, corners: list[Corners], missed: set[tuple[int, int]]
) -> Iterator[tuple[int, int, Rect]]:
    """Yield the offsets with at least half the votes of the best, each with the place of most of its voters.

    Unexplained corners with equal patches are paired in reading order, once from the first and once from the
    last. So plain bars and repeated rows vote too, although none of their patches is unique.
    """
    open_ = [fitter.unexplained[side][tuple(corners[side].pixels)] > 0 for side in SIDES]
    old, new = (corners[side].hashes[open_[side]] for side in SIDES)
    fitter.work += WORK_OF_A_VOTE * len(new)
    first, end = np.searchsorted(old, new), np.searchsorted(old, new, "right")
    voters, partners = [], []
    for anchor, own in ((first, np.searchsorted(new, new)), (end, np.searchsorted(new, new, "right"))):
        partner = anchor + np.arange(len(new)) - own
        voters.append(np.flatnonzero((first <= partner) & (partner < end)))
        partners.append(partner[voters[-1]])
    places = corners[NEW].pixels[:, open_[NEW]][:, np.concatenate(voters)]
    offsets = places - corners[OLD].pixels[:, open_[OLD]][:, np.concatenate(partners)]
    keys = (offsets[0] << 32) + offsets[1]
    _, examples, votes = np.unique(keys, return_index=True, return_counts=True)
    least: float = LEAST_VOTES
    for choice in np.lexsort((np.abs(offsets[:, examples]).sum(axis=0), -votes)):
        if votes[choice] < least:
            return
        dy, dx = offsets[:, examples[choice]].tolist()
        if (dy, dx) not in missed:
            least = max(least, votes[choice] / 2)
            yield (
                dy,
                dx,
                Rect.round_pixels(next(_groups(places[:, keys == keys[examples[choice]]], VOTER_REACH))),
            )


def _for_leftovers(fitter: Fitter) -> Iterator[tuple[int, int, Rect]]:
    """Yield the best offset near those of the moves so far, for each of the largest unexplained groups.

    This finds text that has moved by a part of a pixel and was drawn anew, so that no patch of it is equal.
    """
    unexplained, ink = fitter.unexplained[NEW], fitter.ink[NEW]
    parts = []
    for band in bands(*ink.shape):
        is_left = unexplained[band] > np.maximum(np.abs(ink[band]) >> 1, np.int8(CLEAR_INK - 1))
        parts.append(np.flatnonzero(is_left) + band.start * ink.shape[1])
    left = np.concatenate(parts)
    left = left[:: 1 + len(left) // (10 * MOST_CORNERS)]
    for group in islice(_groups(np.array(np.divmod(left, ink.shape[1])), WORD_REACH), MOST_LEFTOVERS):
        if group.shape[1] < LEAST_LEFTOVER:
            return
        samples = group[:, :: 1 + group.shape[1] // SAMPLES]
        amount = unexplained[tuple(samples)].sum()
        if 2 * amount < np.abs(ink[tuple(samples)]).sum():  # a move has taken it in the meantime
            continue
        seed = Rect.round_pixels(group)
        offsets = _offsets_near(fitter.matching, seed)
        ends = np.array(fitter.ink[OLD].shape)[:, None, None] - 1
        partners = (samples[:, None] - offsets[..., None]).clip(0, ends)
        gains = fitter.gains(tuple(partners), tuple(samples)).sum(axis=1)
        if 4 * gains.max() > amount:
            dy, dx = offsets[:, gains.argmax()].tolist()
            yield dy, dx, seed


def _offsets_near(matching: Matching, seed: Rect) -> Integers:
    """Return the rows and columns of the offsets to try, those of the moves nearby first."""
    around = seed.grown(FAR, FAR)
    known = list(dict.fromkeys((move.dy, move.dx) for move in matching.moves if move.area & around))[:8]
    steps = range(-NEAR, NEAR + 1)
    aside = [(dy, dx + step) for dy, dx in known for step in steps]
    upright = [(dy, 0) for dy in range(-FAR, FAR + 1)]
    return np.array([*known, *aside, *upright, *product(steps, steps)]).T


def _groups(pixels: Integers, reach: tuple[int, int]) -> Iterator[Integers]:
    """Yield the groups of pixels that lie close together, the largest first."""
    if pixels.size:
        groups = groups_of(pixels, reach)
        sizes, order = np.bincount(groups), np.argsort(groups, kind="stable")
        ends = sizes.cumsum()
        for group in np.argsort(-sizes, kind="stable"):
            yield pixels[:, order[ends[group] - sizes[group] : ends[group]]]
