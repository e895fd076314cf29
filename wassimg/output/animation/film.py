"""The frames of a motion: their times, their exposure and their file."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from PIL import Image

from wassimg.measures import Floats
from wassimg.output.animation.motion import Motion
from wassimg.output.animation.stage import Stage
from wassimg.output.grids import full_level
from wassimg.output.spots import LONE_CELLS, LONE_REACH, SPOT_LEVEL, SPOTTY_SHARE, dilated, sums_around
from wassimg.results import Plan

STEPS, STEP_MS, REST_MS = 24, 70, 800  # both ends rest, so that the eye can tell them
HEADROOM = 8.0
SPOT_RADIUS = 3  # pixels of a frame
_SAVING: dict[str, dict[str, Any]] = {
    ".gif": {"format": "GIF"},
    ".webp": {"format": "WEBP", "quality": 85, "method": 1},
}


def animation_file(stage: Stage, plan: Plan, suffix: str, *, one_scale: bool, dark_is_mass: bool) -> bytes:
    """The plan is between the stage's cells. Without `one_scale`, each end is as bright as it can be."""
    first, *others = (
        Image.fromarray(np.rint(255 * (1 - shades if dark_is_mass else shades)).astype(np.uint8))
        for shades in _frames(stage, Motion(stage, plan), one_scale)
    )
    file, durations = io.BytesIO(), [REST_MS, *[STEP_MS] * (STEPS - 1), REST_MS]
    first.save(file, save_all=True, append_images=others, duration=durations, loop=0, **_SAVING[suffix])
    return file.getvalue()


def _frames(stage: Stage, motion: Motion, one_scale: bool) -> Iterator[Floats]:
    start, end = (full_level(grid, HEADROOM) for grid in (stage.before, stage.after))
    if one_scale:
        start = end = max(start, end) or 1
    lone = _lone_cells(stage.before >= SPOT_LEVEL * start), _lone_cells(stage.after >= SPOT_LEVEL * end)
    has_spots = max(stage.zoom) <= 2 * SPOT_RADIUS and (lone[0].any() or lone[1].any())
    for time in (1 - np.cos(np.linspace(0, np.pi, STEPS + 1))) / 2:  # sets off and arrives gently
        mass = motion.mass_at(time)
        # A spot that spreads thins out much faster than the exposure would change evenly.
        full = np.clip(mass.max(), min(start, end), max(start ** (1 - time) * end**time, min(start, end)))
        shades = mass / full
        if has_spots:  # the root keeps in sight the parts of one that splits
            shades = np.maximum(shades, dilated(np.sqrt(motion.marked_at(time, lone) / full), SPOT_RADIUS))
        yield np.minimum(shades, 1)


def _lone_cells(is_lit: np.ndarray) -> Floats:
    """Return 1 for the pixels that the eye would lose, but not for those of lines and text."""
    if is_lit.mean() >= SPOTTY_SHARE:
        return np.zeros(is_lit.shape)
    square = np.ones((2 * LONE_REACH + 1,) * 2, bool)
    return 1.0 * (is_lit & (sums_around(is_lit, is_lit, square) <= LONE_CELLS))
