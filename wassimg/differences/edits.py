"""The regions that are left when moves are undone, joined into edits and named by their kind."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wassimg.differences.detail import spread
from wassimg.differences.matching import (
    NEW,
    OLD,
    SIDES,
    UNMATCHED,
    Excerpt,
    Matching,
    Move,
    part_of,
    tones_of,
)
from wassimg.differences.rectangles import Rect
from wassimg.differences.undoing import Remainder
from wassimg.reading.stored import Samples
from wassimg.results import PageChange, Region
from wassimg.transport.problems.grouping import Runs

EDIT_GAP = 8, 20  # rows and columns within which regions are one edit
CELL = 4  # pixels; rectangles are joined on a grid of this size
FAINT = 0.25  # of the other page's content; a page with less counts as blank there


class Piece(NamedTuple):
    """A region, with its place in both pages."""

    kind: str
    boxes: tuple[Rect, Rect]
    reach: Rect  # in the new page, as far as it is joined to others
    score: float


def edits_of(excerpt: Excerpt, left: Remainder) -> list[PageChange]:
    """Return the edits, worst first."""
    pieces = [_piece(excerpt, left.matching, side, one) for side in SIDES for one in left.found[side].regions]
    edits = []
    for group in groups_of_rects([piece.reach for piece in pieces], EDIT_GAP):
        members = [pieces[member] for member in group]
        worst = max(members, key=lambda piece: piece.score)
        kind = worst.kind if all(piece.kind == worst.kind for piece in members) else "changed"
        side = OLD if kind == "removed" else NEW
        box = Rect.round_all(piece.boxes[side] for piece in members) & excerpt.frames[side]
        dy, dx = (worst.boxes[NEW][axis] - worst.boxes[OLD][axis] for axis in (0, 1))
        edits.append(PageChange(kind, *box.xywh, dx, dy, worst.score))
    return sorted(edits, key=lambda edit: -edit.score)


def groups_of_rects(rects: Sequence[Rect], gap: tuple[int, int]) -> list[list[int]]:
    """Return the places in the list of each group of rectangles that lie within about `gap` of each other."""
    if not rects:
        return []
    first, end = np.hsplit(np.array(rects) - np.tile(Rect.round_all(rects)[:2], 2), 2)
    first, end = first // CELL, (end + gap) // CELL
    is_covered = np.zeros(end.max(axis=0), bool)
    for (top, left), (bottom, right) in zip(first.tolist(), end.tolist(), strict=True):
        is_covered[top:bottom, left:right] = True
    runs, width = Runs.of(is_covered), is_covered.shape[1]
    own_runs = np.searchsorted(runs.rows * width + runs.starts, first @ (width, 1), "right") - 1
    groups: dict[int, list[int]] = {}
    for member, component in enumerate(runs.components()[own_runs].tolist()):
        groups.setdefault(component, []).append(member)
    return list(groups.values())


def _piece(excerpt: Excerpt, matching: Matching, side: int, region: Region) -> Piece:
    box = Rect.of_region(region)
    row, column = box.top + box.height // 2, box.left + box.width // 2
    move, labels = matching.move_above(side, row, column), matching.labels[side]
    reach = box
    if side == OLD or labels[row, column] == UNMATCHED:
        kind = "removed" if side == OLD else "added"
        # The cells of a new row of a table are one edit, however far apart they are.
        near = labels[box.grown(box.height, 0).slices[0]]
        ends = np.flatnonzero(np.pad(near.min(axis=0) != UNMATCHED, 1, constant_values=True))
        after = np.searchsorted(ends, column, "right")
        reach = Rect.round_all([box, box.spanning(1, int(ends[after - 1]), int(ends[after]) - 1)])
    else:
        kind = _kind_in_place(excerpt, move, box)
    other = box.shifted(*move.offset_from(side))
    if side == OLD:
        return Piece(kind, (box, other), reach.shifted(move.dy, move.dx), region.score)
    return Piece(kind, (other, box), reach, region.score)


def _kind_in_place(excerpt: Excerpt, move: Move, box: Rect) -> str:
    """Tell by how far each page stands out from its surroundings at the pixels that differ."""
    around = box.grown(2, 2) & excerpt.overlap(move.dy, move.dx)
    places = around.shifted(-move.dy, -move.dx), around
    old, new = (tones_of(part_of(excerpt.pages[side], places[side].slices)).astype(int) for side in SIDES)
    apart = np.abs(old - new)
    differs = spread(apart > apart.max() // 2, 1, np.maximum)
    before, after = (np.abs(tones[differs] - _ground_of(tones)).sum() for tones in (old, new))
    return "added" if before < FAINT * after else "removed" if after < FAINT * before else "changed"


def _ground_of(tones: Samples) -> int:
    """Return the commonest tone on the rim."""
    return int(np.bincount(np.concatenate([tones[0], tones[-1], tones[:, 0], tones[:, -1]])).argmax())
