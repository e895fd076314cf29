"""Pictures that lie in space, as DICOM's do."""

import numpy as np

from wassimg.errors import Message, Messages
from wassimg.measures import Measure
from wassimg.measures.coordinates import Coordinates, Floats, StraightGrid

ANGLE_TOLERANCE = 1e-5  # radians; DICOM files often give directions to five or six digits


def with_equal_dimensions(first: Coordinates, second: Coordinates) -> tuple[Coordinates, Coordinates]:
    """Such pictures are measured in their own plane, unless their planes cross."""
    own, other = _frame_of(first), _frame_of(second)
    if own is None or other is None:
        return first if own is None else first.mapped(own[:2]), second if other is None else second.mapped(
            other[:2]
        )
    return (first.mapped(own[:2]), second.mapped(own[:2])) if _are_parallel(own, other) else (first, second)


def height_notes(source: Measure, target: Measure) -> Messages:
    first, second = source.coordinates, target.coordinates
    if not (first and second):
        return ()
    own, other = _frame_of(first), _frame_of(second)
    if own is None or other is None or not _are_parallel(own, other):
        return ()
    heights = [float(grid.samples()[0] @ own[2]) for grid in (first, second)]
    if abs(heights[0] - heights[1]) <= max(
        2 * np.max(first.rounding.fixed), 2 * np.max(second.rounding.fixed), 1e-3
    ):
        return ()
    cause = f"{{0}} and {{1}} lie at different heights, {heights[0]:g} and {heights[1]:g} {{2}}"
    cause, names = f"{cause}, but were compared as if in one plane", (source.name, target.name, first.unit)
    return (Message("heights", cause, "--volume compares whole stacks in space", names=names),)


def _frame_of(grid: Coordinates) -> Floats | None:
    """Unit vectors along the rows, down the columns and out of a picture that has three coordinates."""
    if not isinstance(grid.cells, StraightGrid) or grid.cells.steps.shape != (2, 3):
        return None
    across, normal = grid.cells.steps[0], np.cross(*grid.cells.steps)
    frame = np.array([across, np.cross(normal, across), normal])
    return frame / np.linalg.norm(frame, axis=1, keepdims=True)


def _are_parallel(frame: Floats, other: Floats) -> bool:
    return bool(np.linalg.norm(np.cross(frame[2], other[2])) <= 10 * ANGLE_TOLERANCE)
