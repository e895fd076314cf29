"""What a user can ask for, checked once for the command and the library alike."""

from dataclasses import dataclass

DEFAULT_MAX_PIXELS = 120_000_000


@dataclass(frozen=True)
class ReadOptions:
    """How an image becomes mass."""

    invert: bool = False
    clip: bool = False
    frame: int | None = None  # None: the first, with a note if there are more
    max_pixels: int = DEFAULT_MAX_PIXELS


@dataclass(frozen=True)
class Accuracy:
    """When a solve may stop."""

    tol: float | None = None
    mass_tol: float | None = None
    time_limit: float | None = None
