"""What a user can ask for, checked once for the command and the library alike."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from wassimg.errors import InputError

MODELS = ("semidiscrete", "discrete")
UNITS = ("side", "pixels")
COARSENINGS = ("blocks", "lloyd")
DEFAULT_MAX_PIXELS = 120_000_000
PLAN_MASS_TOL = 0.05
PARTITION_MASS_TOL = 0.01

Extent = tuple[float, float, float, float]  # xmin, xmax, ymin, ymax


@dataclass(frozen=True)
class ReadOptions:
    """How an image becomes mass."""

    invert: bool = False
    clip: bool = False
    frame: int | None = None  # None: the first, with a note if there are more
    max_pixels: int = DEFAULT_MAX_PIXELS

    def __post_init__(self) -> None:
        check_count("frame", self.frame, least=0)
        check_count("max_pixels", 0 if self.max_pixels is None else self.max_pixels)


@dataclass(frozen=True)
class Accuracy:
    """When a solve may stop."""

    tol: float | None = None
    mass_tol: float | None = None
    time_limit: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and not (_is_a(Real, value) and value > 0):
                raise InputError(f"{_both_names(name)} is {value!r}; give a number above 0")


@dataclass(frozen=True)
class CompareOptions:
    """Everything that the digits of a comparison depend on."""

    model: str
    units: str
    coarsen: str
    accuracy: Accuracy
    reading: ReadOptions

    def __post_init__(self) -> None:
        _check_choice("model", self.model, MODELS)
        _check_choice("units", self.units, UNITS)
        _check_choice("coarsen", self.coarsen, COARSENINGS)


@dataclass(frozen=True)
class PartitionOptions:
    units: str
    extent: Extent | None
    accuracy: Accuracy

    def __post_init__(self) -> None:
        _check_choice("units", self.units, UNITS)
        if self.extent is None:
            return
        try:
            xmin, xmax, ymin, ymax = extent = tuple(map(float, self.extent))
        except (TypeError, ValueError):
            xmin = xmax = ymin = ymax = math.nan
        if not (0 < xmax - xmin < math.inf and 0 < ymax - ymin < math.inf):
            raise InputError(
                f"{_both_names('extent')} is {self.extent!r}; give finite XMIN XMAX YMIN YMAX, "
                "each minimum below its maximum"
            )
        object.__setattr__(self, "extent", extent)


def check_count(name: str, value: int | None, least: int = 1) -> None:
    if value is not None and not (_is_a(Integral, value) and value >= least):
        raise InputError(f"{_both_names(name)} is {value!r}; give a whole number, {least} or more")


def _check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{_both_names(name)} is {value!r}; choose {' or '.join(choices)}")


def _is_a(kind: type, value: object) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def _both_names(keyword: str) -> str:
    return f"{keyword} (--{keyword.replace('_', '-')})"
