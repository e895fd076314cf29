"""What a user can ask for. Each option is declared here once, for the command and the library alike."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any, TypeVar

from wassimg.options import declaring as takes
from wassimg.options.declaring import (
    ACCURACY,
    MEASURING,
    PLACING,
    READING,
    Options,
    as_list,
    declared,
    option,
    refusal,
)

MODELS = ("semidiscrete", "discrete")
ALL_FRAMES = ALL_FIELDS = "all"
DEFAULT_MAX_PIXELS = 120_000_000
PLAN_MASS_TOL = 0.05
PARTITION_MASS_TOL = 0.01
THESIS_MASS_TOL = 0.05

Extent = tuple[float, float, float, float]  # xmin, xmax, ymin, ymax
Field = str | int  # a name, or a position among the candidates
PixelSize = tuple[float, ...]  # along x and y, and for a volume along z
Selection = tuple[tuple[str, int], ...]  # the names of axes, each with an index
SomeOptions = TypeVar("SomeOptions", bound=Options)


class UsualModel(str):
    """A default model, which gives way if the method needs another."""


MATRIX_MODEL = UsualModel("discrete")
_PLAIN_TYPES = frozenset({type(None), bool, int, float, str, UsualModel})


# ruff: noqa: RUF009  # `option` returns a dataclass field
# fmt: off
@dataclass(frozen=True)
class ReadOptions(Options):
    """How an image becomes mass."""

    invert: bool = option(READING, takes.SWITCH, "Count dark as mass, as with ink on paper.")
    clip: bool = option(READING, takes.SWITCH, "Take negative, NaN and infinite pixels as empty.")
    volume: bool = option(
        READING, takes.SWITCH,
        "Read a stack, or a folder of DICOM slices, as one volume. NIfTI and MRC need no flag.")
    frame: int | None = option(READING, takes.FRAME, "Read this frame or page, counted from 0.", metavar="N")
    field: Field | None = option(
        READING, takes.FIELD,
        "Read this variable, FITS extension, column or colour channel, by name or by its position from 0.",
        metavar="NAME")
    select: Selection = option(
        READING, takes.SELECTION,
        "Read only this position, counted from 0, of an axis such as a level. It may be repeated.",
        (), metavar="NAME=INDEX")
    axes: tuple[str, ...] | None = option(
        READING, takes.AXES,
        "Take these columns of a table as its coordinates. It also reads an array, or a table without a "
        "header, as a list of points. One column means points on a line.", metavar="X[,Y[,Z]]")
    unweighted: bool = option(READING, takes.SWITCH, "Count each line of a table of points as 1.")
    nodata: tuple[float, ...] = option(
        READING, takes.NUMBERS,
        "Take pixels with this stored value as having no data. Give several with commas, or repeat it.",
        (), metavar="V[,W]")
    raw: bool = option(READING, takes.SWITCH, "Read a palette image by its indices, and not by its colours.")
    max_pixels: int = option(
        READING, takes.COUNT, "Refuse an image with more pixels or voxels than this.", DEFAULT_MAX_PIXELS,
        metavar="N")
    may_be_empty: bool = False  # true where there is a mass cost
    with_bounds: bool = False  # true where the areas of the cells count


@dataclass(frozen=True)
class Accuracy(Options):
    """When a solve may stop."""

    tol: float | None = option(
        ACCURACY, takes.POSITIVE,
        "Stop when the gap between the bounds is at most T times the upper bound, so 0.01 means 1 %. By "
        "default, stop at 1 %, or in the semidiscrete model at 0.1 pixel if that is more. If a discrete "
        "solve cannot reach 1 %, it may stop at a gap that is under 5 % and under 0.1 pixel.", metavar="T")
    mass_tol: float | None = option(
        ACCURACY, takes.POSITIVE,
        "Go on until each target gets its own mass, except for the share E of all mass.", metavar="E")
    time_limit: float | None = option(ACCURACY, takes.POSITIVE, "Stop a solve after S seconds.", metavar="S")


@dataclass(frozen=True, kw_only=True)
class MethodOptions(Options):
    """How any problem is solved."""

    accuracy: Accuracy = Accuracy()
    method: str = option(
        ACCURACY, takes.choice("auto", "thesis")._replace(stored=lambda one: None if one == "auto" else one),
        "auto is the quickest. thesis runs only the multiscale L-BFGS of Hartmann's thesis, in the "
        f"semidiscrete model. It stops at a --mass-tol of {THESIS_MASS_TOL} unless you give another.", "auto")
    coarsen: str = option(
        ACCURACY, takes.choice("blocks", "lloyd"),
        "Make the coarse levels of --method thesis from 2x2 blocks, or by Lloyd clustering (the default).")

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self)["coarsen"] = self.coarsen or ("lloyd" if self.method == "thesis" else "blocks")


@dataclass(frozen=True, kw_only=True)
class SolveOptions(MethodOptions):
    """How the distance between two placed images is solved."""

    mass_cost: float | None = option(
        MEASURING, takes.LENGTH,
        "Do not scale the images to equal mass. Destroying or creating a unit of mass then costs as much as "
        "moving it by C, and the result is mass times length. It selects --model discrete.", metavar="C")


@dataclass(frozen=True, kw_only=True)
class ImageOptions(Options):
    """How the images of any problem are read, and how large their pixels are."""

    reading: ReadOptions = ReadOptions()
    units: str | None = option(
        PLACING, takes.choice("side", "pixels", "map"),
        "The unit of length. side: the source's longer side is 1. pixels: the source's pixels. map: the "
        "files' own coordinates, in km for longitude and latitude. The default is side, or map for scattered "
        "points.")
    pixel_size: PixelSize | None = option(
        PLACING, takes.PIXEL_SIZE,
        "Use this pixel or voxel size in place of the files' own. It implies --units map.",
        metavar="DX[,DY[,DZ]]")
    resize: int | None = option(
        PLACING, takes.COUNT,
        "First resize each image so that its longer side has N pixels. --units pixels then counts the new "
        "pixels, and map units do not change.", metavar="N")
    per_area: bool = option(
        MEASURING, takes.SWITCH,
        "The values are densities, such as a rain rate: multiply each by its cell's area or volume.")

    def cell_sides(self, dimensions: int) -> PixelSize | None:
        """Return the pixel size that was given, for pictures (2) or for volumes (3)."""
        size = self.pixel_size
        if size and len(size) < dimensions:
            raise refusal("pixel_size", "has two numbers, but a volume needs DX,DY,DZ, or one")
        if size and len(size) > dimensions and len(set(size)) > 1:
            remedy = "give DX,DY, or read stacks as volumes with --volume"
            raise refusal("pixel_size", "has three numbers, but the images are not volumes", remedy)
        return size and size[:dimensions]


@dataclass(frozen=True, kw_only=True)
class CompareOptions(ImageOptions, SolveOptions):
    """Everything that the digits of a comparison depend on."""

    model: str | None = option(
        MEASURING, takes.choice(*MODELS),
        "semidiscrete spreads each source pixel over its square and moves it to pixel centres, so even equal "
        "images are 0.382598 pixels apart. discrete moves points to points; it is symmetric, and gives 0 for "
        "equal images.")
    align: str | None = option(
        PLACING, takes.choice("side", "pixels", "map", "stretch"),
        "How the images lie on each other. side: their longer sides match. pixels: pixel on pixel. map: by "
        "the files' coordinates. stretch: the target gets the source's width and height. The default is map "
        "for map units and for files on different grids, and otherwise side.")
    common_mask: bool = option(
        MEASURING, takes.SWITCH,
        "Leave out of both images every cell that one of them has no data for. They must share one grid.")
    target_field: Field | None = None  # None: the same as the source's
    target_frame: int | None = None  # likewise
    all_frames: bool = False  # every frame is an image of its own; for batches and matrices

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.method == "thesis":
            if self.model == "discrete" or self.mass_cost:
                remedy = f"leave out --method or {'--mass-cost' if self.mass_cost else '--model'}"
                raise refusal("method", "is thesis, which solves only the semidiscrete model", remedy)
            vars(self)["model"] = "semidiscrete"
        if self.mass_cost:
            if self.model == "semidiscrete":
                raise refusal("mass_cost", "needs the discrete model", "leave out --model")
            vars(self).update(model="discrete", reading=replace(self.reading, may_be_empty=True))
        _ = self.readings  # which checks the target's field and frame

    @property
    def readings(self) -> tuple[ReadOptions, ReadOptions]:
        """How the source is read, and how the target."""
        own: dict[str, Any] = {"field": self.target_field, "frame": self.target_frame}
        changes = {name: value for name, value in own.items() if value is not None}
        return self.reading, replace(self.reading, **changes) if changes else self.reading


@dataclass(frozen=True, kw_only=True)
class PartitionOptions(ImageOptions, MethodOptions):
    extent: Extent | None = option(
        PLACING, takes.EXTENT,
        "Put the image's edges here on a map with y up. Sites, distances and weights are then in map units.",
        metavar="XMIN XMAX YMIN YMAX", nargs=4)

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self)["pixel_size"] = self.cell_sides(2)
        if self.extent and self.pixel_size:
            raise refusal("extent", "sets the size of a pixel too", "leave out --pixel-size")
# fmt: on


def record_of(record: type[SomeOptions], given: Mapping[str, Any]) -> SomeOptions:
    """Fill a record, and those in it, from whichever flags or keywords have the names of their fields."""
    own: dict[str, Any] = {}
    for one in fields(record):  # type: ignore[arg-type]
        if isinstance(one.default, Options):
            own[one.name] = record_of(type(one.default), given)
        elif one.name in given:
            own[one.name] = given[one.name]
    return record(**own)


def compare_options(given: Mapping[str, Any], *, many: bool = False) -> CompareOptions:
    """Return the options of one comparison or of `many`, from flags or keywords."""
    values = [given.get(name, one.default) for name, one in declared(CompareOptions).items()]
    if _PLAIN_TYPES.issuperset(map(type, values)):
        return _remembered_options(many, *values)
    return _checked_options(given, many)


@lru_cache(maxsize=16, typed=True)
def _remembered_options(many: bool, *values: object) -> CompareOptions:
    """A loop over tiny images would spend a fifth of its time on checking the same options again."""
    return _checked_options(dict(zip(declared(CompareOptions), values, strict=True)), many)


def _checked_options(given: Mapping[str, Any], many: bool) -> CompareOptions:
    settled = _settled(given, None, many)
    if isinstance(given["model"], UsualModel):
        settled["model"] = None if given["method"] == "thesis" else str(given["model"])
    if given["units"] is None and given["pixel_size"] is not None:
        settled["units"] = "map"
    return record_of(CompareOptions, settled)


def partition_options(given: Mapping[str, Any]) -> PartitionOptions:
    """Return the options of a partition, from flags or keywords."""
    for name in ("field", "frame"):
        if len(as_list(given[name])) > 1:
            raise refusal(name, "is given twice, but there is one image", "give it once")
    return record_of(PartitionOptions, _settled(given, PARTITION_MASS_TOL, many=False))


def _settled(given: Mapping[str, Any], usual_mass_tol: float | None, many: bool) -> dict[str, Any]:
    """Add the fields that follow from others, and give each image its own field and frame."""
    settled, frames = {**given, "with_bounds": bool(given["per_area"])}, as_list(given.get("frame"))
    if given["mass_tol"] is None:
        settled["mass_tol"] = THESIS_MASS_TOL if given.get("method") == "thesis" else usual_mass_tol
    if any(isinstance(one, str) and one == ALL_FRAMES for one in frames):
        if not many:
            raise refusal("frame", "is all, which only a batch or a matrix can take", "give a frame's number")
        if len(frames) > 1:
            raise refusal("frame", f"is {given['frame']!r}", "give either all, or numbers")
        settled |= {"all_frames": True, "frame": None}
    for name in ("field", "frame"):
        values = as_list(settled.get(name))
        if len(values) > 2 or any(one is None for one in values):
            raise refusal(name, f"is {given[name]!r}", "give one, or the source's and the target's")
        source, target = (values[0], values[-1]) if values else (None, None)
        settled |= {name: source, f"target_{name}": None if target == source else target}
    return settled
