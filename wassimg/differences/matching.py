"""Moves, and the one-to-one matching of the pixels of two pages that they give."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from wassimg.differences.appearance import WHITE, Appearance, bands
from wassimg.differences.detail import spread
from wassimg.differences.rectangles import Rect
from wassimg.kernels.types import Bytes, Flags
from wassimg.transport.problems.grouping import Integers

OLD, NEW = SIDES = 0, 1
UNMATCHED = 0  # the label of a pixel without a partner
MOST_MOVES = 250  # so that a label takes one byte
MARGIN = 64  # pixels round all that differs; neither a score nor a background depends on what lies further


@dataclass(frozen=True, eq=False)
class Excerpt:
    """The part of two pages that holds all their differences. Moves count pixels from its corner."""

    pages: tuple[Appearance, Appearance]
    whole: tuple[Rect, Rect]  # where the full pages lie
    ignored: tuple[Rect, ...]

    @classmethod
    def of(cls, old: Appearance, new: Appearance, differing: Rect, ignored: list[Rect]) -> "Excerpt":
        """`differing` goes round the pixels that differ among those that both pages have."""
        whole = [Rect.of_shape(page.shape) for page in (old, new)]
        window = Rect.round_all(whole)
        if old.shape == new.shape:
            window &= differing.grown(MARGIN, MARGIN)
        first, second = (part_of(page, window.slices) for page in (old, new))
        rects = [rect.shifted(-window.top, -window.left) for rect in (*whole, *ignored)]
        return cls((first, second), (rects[OLD], rects[NEW]), tuple(rects[2:]))

    def overlap(self, dy: int, dx: int) -> Rect:
        """Return the part of the new page that can have come from the old one by this offset."""
        return self.frames[NEW] & self.frames[OLD].shifted(dy, dx)

    def condensed(self, differing: Integers) -> "Excerpt | None":
        """Return it without the rows that are far from all `differing` ones, if that saves most of it."""
        is_near = np.zeros((1, self.frames[NEW].height), bool)
        is_near[0, differing + self.whole[NEW].top] = True
        rows = np.flatnonzero(spread(is_near, MARGIN, np.maximum))
        if self.frames[OLD] != self.frames[NEW] or 4 * len(rows) > is_near.size:
            return None
        old, new = (part_of(page, rows) for page in self.pages)
        return Excerpt((old, new), self.whole, ())

    @cached_property
    def frames(self) -> list[Rect]:
        return [Rect.of_shape(page.shape) for page in self.pages]

    @cached_property
    def tones(self) -> list[Bytes]:
        """Both pages in 8 bits of gray. They only guide the matching, and no score depends on them."""
        return [tones_of(page) for page in self.pages]


class Move(NamedTuple):
    """A rectangle of the new page that is matched with one of the old page."""

    area: Rect  # in the new page, with the blank space round the content
    dy: int
    dx: int
    content: Rect  # in the new page
    crops: tuple[tuple[int, Rect], ...] = ()  # the side and the strip of what has crossed an edge

    def area_in(self, side: int) -> Rect:
        return self.area if side == NEW else self.area.shifted(-self.dy, -self.dx)

    def offset_from(self, side: int) -> tuple[int, int]:
        """Return the rows and columns from a pixel of that side to its partner."""
        return (self.dy, self.dx) if side == OLD else (-self.dy, -self.dx)

    def is_within(self, shift: int) -> bool:
        return max(abs(self.dy), abs(self.dx)) <= shift


class Matching:
    """Gives each pixel at most one partner in the other page, so that a copy cannot pass for a move.

    At first each pixel has the one at its own place. A later move takes pixels away from earlier ones.
    """

    def __init__(self, excerpt: Excerpt) -> None:
        common = excerpt.overlap(0, 0)
        self.moves = [Move(common, 0, 0, common)]  # the label of each is its place, counted from 1
        self.labels = [np.zeros(page.shape, np.uint8) for page in excerpt.pages]
        for labels in self.labels:
            labels[common.slices] = 1

    def add(self, move: Move) -> list[tuple[int, Rect, Flags]]:
        """Return the side, the place and the mask of the pixels that have lost their partners."""
        orphans = []
        for side in SIDES:
            for earlier, rect, is_taken in self.parts(side, move.area_in(side)):
                partners = rect.shifted(*earlier.offset_from(side))
                np.copyto(self.labels[1 - side][partners.slices], UNMATCHED, where=is_taken)
                orphans.append((1 - side, partners, is_taken))
        for (side, strip), (other, across) in combinations(move.crops, 2):
            if side != other:  # in a corner, both pages show what the other has lost
                for labels in self.labels:
                    corner = labels[(strip & across).slices]
                    corner[corner == 1] = UNMATCHED
        self.moves.append(move)
        for side in SIDES:
            self.labels[side][move.area_in(side).slices] = len(self.moves)
        return orphans

    def parts(self, side: int, within: Rect) -> Iterator[tuple[Move, Rect, Flags]]:
        """Yield each move that reaches into a rectangle, with the place and the mask of its pixels there."""
        for label, move in enumerate(self.moves, 1):
            if rect := move.area_in(side) & within:
                yield move, rect, self.labels[side][rect.slices] == label

    def move_above(self, side: int, row: int, column: int) -> Move:
        """Return the move of a pixel, or else of the nearest pixel above it that has a partner."""
        labels = self.labels[side][: row + 1, column]
        labels = labels[labels != UNMATCHED]
        return self.moves[labels[-1] - 1 if len(labels) else 0]


def part_of(page: Appearance, index: Any) -> Appearance:
    return replace(page, colour=page.colour[index], alpha=None if page.alpha is None else page.alpha[index])


def tones_of(page: Appearance) -> Bytes:
    tones = np.empty(page.shape, np.uint8)
    for band in bands(*page.shape):
        red, green, blue, alpha = page.shown(band)
        gray = np.float32(0.25 * 255 / WHITE) * (red + np.float32(2) * green + blue)
        if page.alpha is not None and alpha.min() < WHITE:  # over gray, on which black and white both show
            gray = 128 + (gray - 128) * (alpha / np.float32(WHITE))
        tones[band] = np.rint(gray, out=gray).clip(0, 255, out=gray)
    return tones
