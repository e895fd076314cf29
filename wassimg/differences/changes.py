"""Two pages to their score, their regions, and the list of what was edited and what has moved."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from wassimg.differences.appearance import Appearance
from wassimg.differences.edits import edits_of, groups_of_rects
from wassimg.differences.matching import NEW, Excerpt, Matching
from wassimg.differences.moves import find_moves
from wassimg.differences.options import DiffOptions
from wassimg.differences.rectangles import Rect
from wassimg.differences.regions import Findings, uncovered, worst_first
from wassimg.differences.scoring import Scorer, Unequal
from wassimg.differences.undoing import Remainder, remainder_of
from wassimg.kernels.workers import Workers
from wassimg.results import PageChange, Region

MOVE_GAP = 64, 64  # rows and columns within which content with one offset is one move
LEAST_KEPT = 0.1  # of a move's content; if later moves have taken more, it was only a step on the way

Boxed = TypeVar("Boxed", Region, PageChange)


def changes_between(
    old: Appearance, new: Appearance, options: DiffOptions, workers: Workers
) -> tuple[Findings, list[PageChange]]:
    """Return the findings for two pages that are aligned at the top left, and the changes if they fail."""
    if old is new:
        return Findings(0.0, [], True), []
    scorer, shift = Scorer(options, workers), options.max_shift or 0
    ignored = [Rect.at(*one) for one in options.ignore]
    unequal = scorer.unequal(old, new, ignored)
    if old.shape == new.shape and not unequal.box:
        return Findings(0.0, [], True), []
    excerpt = Excerpt.of(old, new, unequal.box, ignored)
    rows = unequal.pixels[0][np.diff(unequal.pixels[0], prepend=-1) > 0]
    if shift:
        del unequal  # its memory is needed
        matching = find_moves(excerpt, rows)
        left = remainder_of(excerpt, _forgiven(excerpt, matching, shift), scorer, shift)
    else:
        left = _in_place(excerpt, unequal, scorer)
        del unequal
    regions = worst_first(region for found in left.found for region in found.regions)
    score, is_finished = max(one.score for one in left.found), all(one.is_finished for one in left.found)
    changes: list[PageChange] = []
    if score > options.threshold:
        matching = matching if shift else find_moves(excerpt, rows)
        if len(matching.moves) > len(left.matching.moves):
            left = remainder_of(excerpt, matching, scorer, shift)
        changes = [*edits_of(excerpt, left), *_moves_of(left, regions, shift)]
    regions = [one for one in regions if one.score > options.threshold]
    top, start = excerpt.whole[NEW][:2]
    return Findings(score, _shifted(regions, -top, -start), is_finished), _shifted(changes, -top, -start)


def _shifted(boxes: list[Boxed], dy: int, dx: int) -> list[Boxed]:
    return [replace(one, x=one.x + dx, y=one.y + dy) for one in boxes]


def _in_place(excerpt: Excerpt, unequal: Unequal, scorer: Scorer) -> Remainder:
    """Score each pixel against the one at its own place. What only one page covers scores 1."""
    score, regions, is_finished = scorer.findings(unequal)
    regions = _shifted(regions, excerpt.whole[NEW].top, excerpt.whole[NEW].left)
    common = excerpt.overlap(0, 0)
    lost, gained = (uncovered(page.shape, common[2:], scorer.options.ignore) for page in excerpt.pages)
    in_new = Findings(1.0 if gained else score, [*gained, *regions], is_finished)
    return Remainder(Matching(excerpt), (Findings(float(bool(lost)), lost, True), in_new))


def _forgiven(excerpt: Excerpt, matching: Matching, shift: int) -> Matching:
    """Return the matching without the moves that are longer than `shift`."""
    if all(move.is_within(shift) for move in matching.moves):
        return matching
    short = Matching(excerpt)
    for move in matching.moves[1:]:
        if move.is_within(shift):
            short.add(move)
    return short


def _moves_of(left: Remainder, regions: Sequence[Region], shift: int) -> Iterator[PageChange]:
    """Yield the moves, largest first, and then what they have cropped.

    Each has the score of the worst region that it meets, or 0 if it is forgiven.
    """
    offsets = np.array([(0, 0), *((move.dy, move.dx) for move in left.matching.moves)])  # by label
    contents: dict[tuple[int, int], list[Rect]] = {}
    for move in left.matching.moves[1:]:
        labels = left.matching.labels[NEW][move.content.slices][::2, ::2]
        kept = (offsets == (move.dy, move.dx)).all(axis=1)[labels]
        if (move.dy or move.dx) and kept.mean() >= LEAST_KEPT:
            contents.setdefault((move.dy, move.dx), []).append(move.content)
    moved = [
        (Rect.round_all(rects[member] for member in group), offset)
        for offset, rects in contents.items()
        for group in groups_of_rects(rects, MOVE_GAP)
    ]
    listed = [("moved", *one) for one in sorted(moved, key=lambda one: -one[0].size)]
    listed += (("cropped", rect, offset) for rect, offset in left.cropped)
    for kind, rect, (dy, dx) in listed:
        met = (region.score for region in regions if Rect.of_region(region) & rect)
        score = next(met, 0.0) if max(abs(dy), abs(dx)) > shift else 0.0
        yield PageChange(kind, *rect.xywh, dx, dy, score)
