"""What a user can ask for, checked once for the command and the library alike."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

from wassimg.errors import InputError

MODELS = ("semidiscrete", "discrete")
UNITS = ("side", "pixels", "map")
ALIGNMENTS = ("side", "pixels", "map")
METHODS = ("auto", "thesis")
COARSENINGS = ("blocks", "lloyd")
ALL_FRAMES = "all"
DEFAULT_MAX_PIXELS = 120_000_000
PLAN_MASS_TOL = 0.05
PARTITION_MASS_TOL = 0.01
THESIS_MASS_TOL = 0.05

Extent = tuple[float, float, float, float]  # xmin, xmax, ymin, ymax
Field = str | int  # a name, or a position among the candidates
PixelSize = tuple[float, ...]  # along x and y, and for a volume along z
Selection = tuple[tuple[str, int], ...]  # the names of axes, each with an index


class UsualModel(str):
    """The default of a command whose model is fixed, unless the method needs another."""


MATRIX_MODEL = UsualModel("discrete")


@dataclass(frozen=True)
class ReadOptions:
    """How an image becomes mass."""

    invert: bool = False
    clip: bool = False
    frame: int | None = None  # None: the first, with a note if there are more
    max_pixels: int = DEFAULT_MAX_PIXELS
    field: Field | None = None
    nodata: tuple[float, ...] = ()
    raw: bool = False
    may_be_empty: bool = False  # set by CompareOptions, where there is a mass cost
    volume: bool = False
    axes: tuple[str, ...] | None = None  # a table's coordinate columns: x, y and perhaps z
    select: Selection = ()  # further axes that are held fixed
    with_bounds: bool = False  # set where the cells' areas count

    def __post_init__(self) -> None:
        check_count("frame", self.frame, least=0)
        check_count("max_pixels", 0 if self.max_pixels is None else self.max_pixels)
        _check_field(self.field)
        object.__setattr__(self, "nodata", _checked_nodata(self.nodata))
        object.__setattr__(self, "axes", _checked_axes(self.axes))
        object.__setattr__(self, "select", _checked_selection(self.select))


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

    model: str | None  # None: the density model where the grids allow it
    units: str | None  # None: "side", or "map" for scattered points
    coarsen: str
    accuracy: Accuracy
    reading: ReadOptions
    pixel_size: PixelSize | None = None
    align: str | None = None  # None: by the units and the files
    target_field: Field | None = None  # None: the same as the source's
    mass_cost: float | None = None  # None: both images are scaled to mass 1
    per_area: bool = False
    common_mask: bool = False
    target_frame: int | None = None  # None: the same as the source's
    all_frames: bool = False  # every frame is an image of its own; for batches and matrices
    method: str = "auto"
    resize: int | None = None  # cells along each image's longer side

    def __post_init__(self) -> None:
        check_count("resize", self.resize)
        _check_choice("method", self.method, METHODS)
        _check_choice("coarsen", self.coarsen, COARSENINGS)
        for name, choices in (("model", MODELS), ("units", UNITS), ("align", ALIGNMENTS)):
            if getattr(self, name) is not None:
                _check_choice(name, getattr(self, name), choices)
        check_count("frame", self.target_frame, least=0)
        _check_field(self.target_field)
        if self.method == "thesis":
            if self.model == "discrete" or self.mass_cost is not None:
                other = "--model" if self.mass_cost is None else "--mass-cost"
                raise InputError(
                    f"{_both_names('method')} is thesis, which solves only the semidiscrete model; "
                    f"leave out --method or {other}"
                )
            object.__setattr__(self, "model", "semidiscrete")
        if self.mass_cost is None:
            return
        if not (_is_a(Real, self.mass_cost) and 0 < self.mass_cost < math.inf):
            raise InputError(
                f"{_both_names('mass_cost')} is {self.mass_cost!r}; give a finite length above 0"
            )
        if self.model not in (None, "discrete"):
            raise InputError(f"{_both_names('mass_cost')} needs the discrete model; leave out --model")
        object.__setattr__(self, "model", "discrete")
        object.__setattr__(self, "mass_cost", float(self.mass_cost))
        object.__setattr__(self, "reading", replace(self.reading, may_be_empty=True))

    @property
    def readings(self) -> tuple[ReadOptions, ReadOptions]:
        """How the source is read, and how the target."""
        own: dict[str, Any] = {"field": self.target_field, "frame": self.target_frame}
        changes = {name: value for name, value in own.items() if value is not None}
        return self.reading, replace(self.reading, **changes) if changes else self.reading

    def cell_sides(self, dimensions: int) -> PixelSize | None:
        """The pixel size that was given, for pictures (2) or for volumes (3)."""
        return _sides_for(self.pixel_size, dimensions)


@dataclass(frozen=True)
class PartitionOptions:
    units: str | None  # None: "map" if the sites are on a map or a pixel size is given, else "side"
    extent: Extent | None
    accuracy: Accuracy
    pixel_size: PixelSize | None = None
    per_area: bool = False
    method: str = "auto"

    def __post_init__(self) -> None:
        _check_choice("method", self.method, METHODS)
        object.__setattr__(self, "pixel_size", _sides_for(self.pixel_size, 2))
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


def read_options(given: Mapping[str, Any]) -> ReadOptions:
    """How to read a single image, from the flags of a command or the keywords of a function."""
    for name in ("field", "frame"):
        if len(_as_list(given[name])) > 1:
            raise InputError(f"{_both_names(name)} is given twice, but there is one image; give it once")
    _refuse_all_frames(given["frame"])
    return _reading(given, _split("field", given["field"])[0], _split("frame", given["frame"])[0])


def compare_options(given: Mapping[str, Any], *, many: bool = False) -> CompareOptions:
    """The options of one comparison or of `many`, from flags or keywords."""
    if not many:
        _refuse_all_frames(given["frame"])
    all_frames = _asks_for_all_frames(given["frame"])
    if all_frames and len(_as_list(given["frame"])) > 1:
        raise InputError(f"{_both_names('frame')} is {given['frame']!r}; give either all, or numbers")
    field, target_field = _split("field", given["field"])
    frame, target_frame = _split("frame", None if all_frames else given["frame"])
    model, units, pixel_size = given["model"], given["units"], checked_pixel_size(given["pixel_size"])
    if units is None and pixel_size:
        units = "map"
    is_thesis = given["method"] == "thesis"
    if isinstance(model, UsualModel):
        model = None if is_thesis else str(model)
    usual_coarsening = "lloyd" if is_thesis else "blocks"
    return CompareOptions(
        model,
        units,
        usual_coarsening if given["coarsen"] is None else given["coarsen"],
        _accuracy(given, None),
        _reading(given, field, frame),
        pixel_size=pixel_size,
        target_field=target_field,
        target_frame=target_frame,
        all_frames=all_frames,
        resize=given.get("resize"),
        **{name: given[name] for name in ("align", "mass_cost", "per_area", "common_mask", "method")},
    )


def partition_options(given: Mapping[str, Any]) -> PartitionOptions:
    """The options of a partition, from flags or keywords."""
    accuracy, pixel_size = _accuracy(given, PARTITION_MASS_TOL), checked_pixel_size(given["pixel_size"])
    return PartitionOptions(
        given["units"], given["extent"], accuracy, pixel_size, given["per_area"], given["method"]
    )


def _accuracy(given: Mapping[str, Any], usual_mass_tol: float | None) -> Accuracy:
    mass_tol = given["mass_tol"]
    if mass_tol is None:
        mass_tol = THESIS_MASS_TOL if given["method"] == "thesis" else usual_mass_tol
    return Accuracy(given["tol"], mass_tol, given["time_limit"])


def _reading(given: Mapping[str, Any], field: Field | None, frame: int | None) -> ReadOptions:
    shared = ("invert", "clip", "max_pixels", "nodata", "raw", "volume", "axes")
    select, with_bounds = given.get("select") or (), bool(given.get("per_area"))
    return ReadOptions(
        field=field,
        frame=frame,
        select=select,
        with_bounds=with_bounds,
        **{name: given[name] for name in shared},
    )


def _asks_for_all_frames(frame: object) -> bool:
    return any(isinstance(one, str) and one == ALL_FRAMES for one in _as_list(frame))


def _refuse_all_frames(frame: object) -> None:
    if _asks_for_all_frames(frame):
        raise InputError(
            f"{_both_names('frame')} is all, which only a batch or a matrix can take; give a frame's number"
        )


def _split(name: str, value: object) -> tuple[Any, Any]:
    """The source's field or frame, and the target's if that is another."""
    values = _as_list(value)
    if len(values) > 2 or any(one is None for one in values):
        raise InputError(f"{_both_names(name)} is {value!r}; give one, or the source's and the target's")
    source, target = (values[0], values[-1]) if values else (None, None)
    return source, None if target == source else target


def _as_list(value: Any) -> list[Any]:
    """None, one value or several."""
    is_one = isinstance(value, str | bytes) or getattr(value, "ndim", None) == 0
    is_several = isinstance(value, Iterable) and not is_one
    return list(value) if is_several else [] if value is None else [value]


def check_count(name: str, value: int | None, least: int = 1) -> None:
    if value is not None and not (_is_a(Integral, value) and value >= least):
        raise InputError(f"{_both_names(name)} is {value!r}; give a whole number, {least} or more")


def _check_field(field: object) -> None:
    if not (field is None or isinstance(field, str) or _is_a(Integral, field)):
        raise InputError(f"{_both_names('field')} is {field!r}; give a name, or a position from 0")


def checked_pixel_size(size: object) -> PixelSize | None:
    """One number stands for all three sides."""
    if size is None:
        return None
    sides = _as_list(size)
    if len(sides) not in (1, 2, 3) or not all(_is_a(Real, side) and 0 < side < math.inf for side in sides):
        raise InputError(
            f"{_both_names('pixel_size')} is {size!r}; give a number above 0, or a width and a height, "
            "and for a volume also a depth"
        )
    return tuple(map(float, sides * 3 if len(sides) == 1 else sides))


def _sides_for(size: PixelSize | None, dimensions: int) -> PixelSize | None:
    if size is None or len(size) == dimensions:
        return size
    if dimensions == 3:
        raise InputError(f"{_both_names('pixel_size')} has two numbers, but a volume needs DX,DY,DZ, or one")
    if len(set(size)) > 1:
        raise InputError(
            f"{_both_names('pixel_size')} has three numbers, but the images are not volumes; give DX,DY, "
            "or read stacks as volumes with --volume"
        )
    return size[:dimensions]


def _checked_nodata(nodata: object) -> tuple[float, ...]:
    values = _as_list(nodata)
    if not all(_is_a(Real, value) for value in values):
        raise InputError(f"{_both_names('nodata')} is {nodata!r}; give one number, or several")
    return tuple(dict.fromkeys(map(float, values)))


def _checked_axes(axes: object) -> tuple[str, ...] | None:
    if axes is None:
        return None
    names = [name.strip() for name in axes.split(",")] if isinstance(axes, str) else _as_list(axes)
    are_names = all(isinstance(name, str) and name for name in names)
    if not (are_names and len(set(names)) == len(names) in (2, 3)):
        raise InputError(
            f"{_both_names('axes')} is {axes!r}; name two or three different columns, as in X,Y or X,Y,Z"
        )
    return tuple(names)


def _checked_selection(select: object) -> Selection:
    """From a mapping, or from texts such as "level=1"."""
    chosen: dict[str, int] = {}
    for item in select.items() if isinstance(select, Mapping) else _as_list(select):
        name, index = item if isinstance(item, tuple) and len(item) == 2 else str(item).rpartition("=")[::2]
        if not (isinstance(name, str) and name.strip() and str(index).strip().isdecimal()):
            raise InputError(
                f"{_both_names('select')} has {item!r}; give an axis and a position from 0, as in level=1"
            )
        if chosen.setdefault(name.strip(), int(index)) != int(index):
            raise InputError(f"{_both_names('select')} gives {name!r} two positions; give it one")
    return tuple(sorted(chosen.items()))


def _check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{_both_names(name)} is {value!r}; choose {' or '.join(choices)}")


def _is_a(kind: type, value: object) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def _both_names(keyword: str) -> str:
    return f"{keyword} (--{keyword.replace('_', '-')})"
