"""What the library returns. Lengths are in the units that were asked for."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from wassimg.errors import Messages
from wassimg.measures import Floats

# Called with the share of the work that is done (None if unknown) and a few words on what is going on.
Progress = Callable[[float | None, str], None]


class Compiling(str):
    """An activity that only a first run has, and that the command also announces into a pipe."""


COMPILING = Compiling("compiling, on first use only")


def no_progress(done: float | None, activity: str) -> None:
    pass


@dataclass(frozen=True)
class LevelReport:
    """Diagnostics for one resolution that the solver worked at: a row of `-v`.

    Attributes
    ----------
    sites : int
        The number of target points.
    raster : tuple of int
        The rows and columns of the source's samples, or between points the source's shape.
    evaluations : int
        How often the dual function was evaluated.
    value, misplaced_mass, seconds : float
        Its last value, the share of the mass in the wrong cell, and the time spent.
    """

    sites: int
    raster: tuple[int, ...]
    evaluations: int
    value: float
    misplaced_mass: float
    seconds: float


OnLevel = Callable[[LevelReport], None]  # is called with each level as soon as it is finished


def no_levels(level: LevelReport) -> None:
    pass


@dataclass(frozen=True, eq=False, kw_only=True)
class Bounded:
    """A distance with proven bounds. `Comparison` explains these fields, which `Partition` has too."""

    distance: float
    lower: float
    upper: float
    units: str
    converged: bool
    misplaced_mass: float
    seconds: float
    notes: tuple[str, ...]
    levels: tuple[LevelReport, ...] = field(repr=False)

    def __float__(self) -> float:
        return self.distance


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """A transport plan, in which move k takes mass[k] from the pixel source[k] to the pixel target[k].

    Attributes
    ----------
    source, target : array of int
        For each move (row, column), or in a volume (slice, row, column). Rows count from the top as shown.
    mass : array of float
        These sum to 1. With a mass cost they are in the images' own mass.
    """

    source: NDArray[np.intp]
    target: NDArray[np.intp]
    mass: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison(Bounded):
    """The result of `compare`. What was not asked for is None.

    Attributes
    ----------
    distance, lower, upper : float
        The estimate, which ``float(result)`` gives too, and proven bounds on the true distance.
    units : str
        "side", "pixels" or "map".
    converged : bool
        Whether the requested accuracy was reached. The bounds hold either way.
    misplaced_mass : float
        The share of the mass that goes to the wrong target pixel. It does not affect the bounds.
    seconds : float
        The time spent on solving, without reading files or compiling.
    notes : tuple of str
        How the input was read, and why a solve ended short or has wide bounds.
    levels : tuple of LevelReport
        Diagnostics for each resolution that the solver worked at.
    model : str
        The model that was used.
    source_shape, target_shape : tuple of int
        Rows and columns; in a volume, slices come first.
    source_mass, target_mass : float
        The totals before scaling.
    weights : array or None
        The target's dual potential, in its shape as shown. The least is 0, and an empty pixel has NaN.
    plan : Plan or None
        The moves, as the arrays `source`, `target` and `mass`.
    gradient : array or None
        The derivative of the distance by each source pixel, in the order of the array that was passed.
    mass_cost, moved_mass, destroyed_mass, created_mass : float or None
        The mass cost, and what a plan within the bounds does with the mass that differs.

    Examples
    --------
    >>> import wassimg
    >>> result = wassimg.compare([[1, 0, 0]], [[0, 0, 1]], model="discrete", units="pixels", plan=True)
    >>> round(float(result), 3), result.plan.source.tolist(), result.plan.target.tolist()
    (2.0, [[0, 0]], [[0, 2]])
    """

    model: str
    source_shape: tuple[int, int]
    target_shape: tuple[int, int]
    source_mass: float
    target_mass: float
    weights: Floats | None = field(default=None, repr=False)
    plan: Plan | None = field(default=None, repr=False)
    gradient: Floats | None = field(default=None, repr=False)
    mass_cost: float | None = None
    moved_mass: float | None = None
    destroyed_mass: float | None = None
    created_mass: float | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Partition(Bounded):
    """The result of `partition`. The sites are in input order.

    Attributes
    ----------
    distance, lower, upper, units, converged, misplaced_mass, seconds, notes, levels
        As in `Comparison`. The distance is the mean distance from the density to its sites.
    weights : array
        A length for each site, of which the least is 0. A place goes to the site for which distance minus
        weight is least.
    assigned_mass : array
        The share of the mass that each site's cell holds.
    mean_distance : array
        The average distance from each cell's mass to its site, or NaN for an empty cell.
    labels : array of int
        For each pixel, the index of the site whose cell holds its centre.

    Examples
    --------
    >>> import numpy as np, wassimg
    >>> wassimg.partition(np.ones((4, 8)), [[2, 2], [6, 2]]).assigned_mass.round(1).tolist()
    [0.5, 0.5]
    """

    weights: Floats = field(repr=False)
    assigned_mass: Floats = field(repr=False)
    mean_distance: Floats = field(repr=False)
    labels: NDArray[np.int32] = field(repr=False)


@dataclass(frozen=True)
class Region:
    """A box round changed pixels, in the result of `diff`.

    Attributes
    ----------
    x, y, width, height : int
        In pixels, from the top left corner.
    score : float
        The largest score in the region.
    frame : int or None
        The page, from 0, if either file has several.

    Examples
    --------
    >>> import numpy as np, wassimg
    >>> [box] = wassimg.diff(np.zeros((40, 60)), np.zeros((50, 60))).regions
    >>> box.y, box.height, box.score
    (40, 10, 1.0)
    """

    x: int
    y: int
    width: int
    height: int
    score: float
    frame: int | None = None


@dataclass(frozen=True)
class PageChange:
    """An edit or a move, in the result of `diff`. `str` gives its line in a terminal.

    Attributes
    ----------
    kind : str
        "added", "removed" and "changed" are edits, which are left when all moves are undone. "moved" is
        content that lies intact elsewhere, and "cropped" is content that a move took across an edge.
    x, y, width, height : int
        The box in the new picture, or in the old one if only that shows the content.
    dx, dy : int
        How much further right and down the content lies in the new picture. An edit has those of the
        content around it.
    score : float
        That of an edit. A move has the score of the worst region that it meets, or 0 if it is forgiven.
    frame : int or None
        The page, from 0, if either file has several.

    Examples
    --------
    >>> import numpy as np, wassimg
    >>> old = np.pad(np.random.default_rng(0).random((20, 60)), 40)
    >>> [change] = wassimg.diff(old, np.roll(old, 25, axis=0)).changes
    >>> change.kind, change.dx, change.dy
    ('moved', 0, 25)
    """

    kind: str
    x: int
    y: int
    width: int
    height: int
    dx: int
    dy: int
    score: float
    frame: int | None = None

    @property
    def is_edit(self) -> bool:
        """Whether it is added, removed or changed."""
        return self.kind not in ("moved", "cropped")

    def __str__(self) -> str:
        line = f"{self.kind:<7} {place_of(self)}"
        if self.is_edit:
            return f"{line}: score {self.score:.3g}"
        ways = (self.dx, "right", "left"), (self.dy, "down", "up")
        steps = ", ".join(f"{abs(step)} {on if step > 0 else back}" for step, on, back in ways if step)
        return f"{line}: {steps}" if self.kind == "moved" else line


def place_of(box: Region | PageChange) -> str:
    frame = "" if box.frame is None else f"frame {box.frame}, "
    return f"{frame}x {box.x}, y {box.y}, {box.width}x{box.height} pixels"


@dataclass(frozen=True, kw_only=True)
class Difference:
    """The result of `diff`. The score comes from one good plan, and has no proven bounds.

    `str` gives the score and the changes, as a terminal shows them.

    Attributes
    ----------
    score : float
        From 0 for equal pictures to 1.
    changed : bool
        Whether the score is above the threshold.
    regions : tuple of Region
        The areas that score above the threshold, worst first.
    changes : tuple of PageChange
        If it has changed: the edits, worst first, and then the moves.
    converged : bool
        False if the time limit cut the plan short, so that the score may be too high.
    notes : tuple of str
        How the pictures were read.

    Examples
    --------
    >>> import numpy as np, wassimg
    >>> wassimg.diff(np.ones((8, 8)), np.ones((8, 8)))
    Difference(score=0.0, changed=False, regions=(), notes=())
    """

    score: float
    changed: bool
    regions: tuple[Region, ...]
    changes: tuple[PageChange, ...] = field(default=(), repr=False)
    converged: bool = field(repr=False)
    notes: tuple[str, ...]

    def __str__(self) -> str:
        verdict = f"{'differ' if self.changed else 'match'}: score {self.score:.3g}"
        return "\n  ".join([f"old and new {verdict}", *map(str, self.changes)])


SHORTFALL = "shortfall"  # the kind of the note on a solve that ended short
Result = TypeVar("Result")


class Answer(NamedTuple, Generic[Result]):
    """A result for the user, whose notes are text, together with the same notes as records."""

    result: Result
    on_input: Messages
    on_solve: Messages
