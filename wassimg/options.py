"""What a user can ask for, checked once for the command and the library alike."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any, cast

from wassimg.errors import InputError

MODELS = ("semidiscrete", "discrete")
UNITS = ("side", "pixels", "map")
ALIGNMENTS = ("side", "pixels", "map")
COARSENINGS = ("blocks", "lloyd")
DEFAULT_MAX_PIXELS = 120_000_000
PLAN_MASS_TOL = 0.05
PARTITION_MASS_TOL = 0.01

Extent = tuple[float, float, float, float]  # xmin, xmax, ymin, ymax
Field = str | int  # a name, or a position among the candidates
PixelSize = tuple[float, float]  # width, height


@dataclass(frozen=True)
class ReadOptions:
    """How an image becomes mass."""

    invert: bool = False
    clip: bool = False
    frame: int | None = None  # None: the first, with a note if there are more
    max_pixels: int = DEFAULT_MAX_PIXELS
    field: Field | None = None
    nodata: float | None = None
    raw: bool = False
    may_be_empty: bool = False  # set by CompareOptions, where mass has a price

    def __post_init__(self) -> None:
        check_count("frame", self.frame, least=0)
        check_count("max_pixels", 0 if self.max_pixels is None else self.max_pixels)
        _check_field(self.field)
        if self.nodata is not None:
            if not _is_a(Real, self.nodata):
                raise InputError(f"{_both_names('nodata')} is {self.nodata!r}; give one number")
            object.__setattr__(self, "nodata", float(self.nodata))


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
    pixel_size: PixelSize | None = None
    align: str | None = None  # None: by the units and the files
    target_field: Field | None = None  # None: the same as the source's
    mass_cost: float | None = None  # None: both images are scaled to mass 1

    def __post_init__(self) -> None:
        _check_choice("model", self.model, MODELS)
        _check_choice("units", self.units, UNITS)
        _check_choice("coarsen", self.coarsen, COARSENINGS)
        if self.align is not None:
            _check_choice("align", self.align, ALIGNMENTS)
        _check_field(self.target_field)
        if self.mass_cost is None:
            return
        if not (_is_a(Real, self.mass_cost) and 0 < self.mass_cost < math.inf):
            raise InputError(
                f"{_both_names('mass_cost')} is {self.mass_cost!r}; give a finite length above 0"
            )
        if self.model != "discrete":
            raise InputError(f"{_both_names('mass_cost')} needs the discrete model; leave out --model")
        object.__setattr__(self, "mass_cost", float(self.mass_cost))
        object.__setattr__(self, "reading", replace(self.reading, may_be_empty=True))

    @property
    def readings(self) -> tuple[ReadOptions, ReadOptions]:
        """How the source is read, and how the target."""
        if self.target_field is None:
            return self.reading, self.reading
        return self.reading, replace(self.reading, field=self.target_field)


@dataclass(frozen=True)
class PartitionOptions:
    units: str | None  # None: "map" if the sites are on a map or a pixel size is given, else "side"
    extent: Extent | None
    accuracy: Accuracy
    pixel_size: PixelSize | None = None

    def __post_init__(self) -> None:
        if self.units is not None:
            _check_choice("units", self.units, UNITS)
        if self.extent is None:
            return
        if self.pixel_size is not None:
            raise InputError(f"{_both_names('extent')} sets the size of a pixel too; leave out --pixel-size")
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


def default_model(model: str | None, mass_cost: object) -> str:
    if model is not None:
        return model
    return "semidiscrete" if mass_cost is None else "discrete"


def default_units(units: str | None, pixel_size: object) -> str:
    if units is not None:
        return units
    return "side" if pixel_size is None else "map"


def split_fields(field: Field | Sequence[Field] | None) -> tuple[Field | None, Field | None]:
    """The source's field, and the target's if that is another."""
    fields = list(field) if isinstance(field, list | tuple) else [field]
    if len(fields) > 2 or (len(fields) == 2 and None in fields):
        raise InputError(f"{_both_names('field')} is {field!r}; give one, or the source's and the target's")
    source, target = (fields[0], fields[-1]) if fields else (None, None)
    return cast("tuple[Field | None, Field | None]", (source, None if target == source else target))


def check_count(name: str, value: int | None, least: int = 1) -> None:
    if value is not None and not (_is_a(Integral, value) and value >= least):
        raise InputError(f"{_both_names(name)} is {value!r}; give a whole number, {least} or more")


def _check_field(field: object) -> None:
    if not (field is None or isinstance(field, str) or _is_a(Integral, field)):
        raise InputError(f"{_both_names('field')} is {field!r}; give a name, or a position from 0")


def checked_pixel_size(size: Any) -> PixelSize | None:
    if size is None:
        return None
    sides = list(size) if isinstance(size, Iterable) and getattr(size, "ndim", None) != 0 else [size]
    if len(sides) not in (1, 2) or not all(_is_a(Real, side) and 0 < side < math.inf for side in sides):
        raise InputError(
            f"{_both_names('pixel_size')} is {size!r}; give a number above 0, or a width and a height"
        )
    return float(sides[0]), float(sides[-1])


def _check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{_both_names(name)} is {value!r}; choose {' or '.join(choices)}")


def _is_a(kind: type, value: object) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def _both_names(keyword: str) -> str:
    return f"{keyword} (--{keyword.replace('_', '-')})"
