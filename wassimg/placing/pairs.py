"""The choices that place two images: alignment, model, units, and which masses are compared."""

from dataclasses import replace

import numpy as np

from wassimg.errors import InputError, Message
from wassimg.measures import Geometry, Measure
from wassimg.options import CompareOptions
from wassimg.placing import masses
from wassimg.placing.colour_notes import unseen_notes
from wassimg.placing.flattening import evening_notes, flattened
from wassimg.placing.layout import Layout
from wassimg.placing.parallel import of_pixels, on_parallel_grids
from wassimg.placing.pictures import (
    AS_PICTURES,
    as_pictures,
    by_size_alone,
    corner_of,
    has_position,
    longer_side,
    only_sized,
)
from wassimg.placing.planes import height_notes
from wassimg.placing.points import are_one_grid, at_their_points
from wassimg.placing.resizing import resized, resized_layout
from wassimg.placing.rounding import unevenness
from wassimg.placing.sizes import middle_cell
from wassimg.placing.spaces import Space, check_latitudes, common_space, coordinates_of

MOST_DISTORTION = 0.01  # of a length, for a window of a sphere to be laid flat unasked
MOST_ERROR = 0.03  # cells, which the bounds pay unasked for making axes even


def place(source: Measure, target: Measure, options: CompareOptions) -> tuple[Measure, Measure, Layout]:
    """Return the masses that are compared, and where they lie.

    Raises `InputError` if the files' coordinates are needed, and are missing or do not go together.
    """
    layout, space = _placed(source, target, options)
    masked = masses.cells_masked_in_one(source, target)
    if options.common_mask:
        if not _share_a_grid(source, target, layout, space):
            remedy = "resample one onto the other's, or leave the option out"
            cause = "lie on different grids, but --common-mask needs one"
            raise InputError(cause, remedy, f"{source.name} and {target.name}")
        source, target = masses.with_common_mask(source, target, options)
    elif masked and _share_a_grid(source, target, layout, space):
        cause = f"{masked:,} cells have data in only one of {{0}} and {{1}}, and are empty in the other"
        remedy = "--common-mask leaves them out of both"
        layout = layout.noting(Message("unequal masks", cause, remedy, names=(source.name, target.name)))
    if options.per_area:
        source, target = masses.per_area(source, target, space, options)
    elif layout.alignment == "map":
        layout = layout.noting(*masses.area_notes(source, target, layout, space, options))
    elif options.mass_cost is not None:
        layout = layout.noting(*masses.resolution_notes(source, target, layout))
    layout = layout.noting(*unseen_notes(source, target))
    layout = resized_layout(source, target, layout, options)
    return resized(source, options), resized(target, options), layout


def lay_out(source: Measure, target: Measure, options: CompareOptions) -> Layout:
    """Where the cells lie, without regard to their masses."""
    return resized_layout(source, target, _placed(source, target, options)[0], options)


def _placed(source: Measure, target: Measure, options: CompareOptions) -> tuple[Layout, Space | None]:
    """The layout, and the space if the cells are where their files say."""
    options = _settled(source, target, options)
    layout, space = _aligned(source, target, options)
    layout = layout.noting(*height_notes(source, target))
    if isinstance(layout.source, Geometry):
        layout = replace(layout, model=options.model or "semidiscrete")
    if options.units == "map":
        return layout, space
    if isinstance(layout.source, Geometry):
        pixel = np.array(layout.source.pixel)
    else:
        assert space
        pixel = middle_cell(space.source, space)
    length = float(pixel[0]) if options.units == "pixels" else longer_side(source, pixel)
    return layout.counted_in(length, options.units or "side"), space


def _settled(source: Measure, target: Measure, options: CompareOptions) -> CompareOptions:
    """The options with what follows from the kinds of input, which must go together."""
    if _is_volume(source) != _is_volume(target):
        volume, picture = (source, target) if _is_volume(source) else (target, source)
        remedy = "compare two of one kind (--volume reads a stack as a volume)"
        raise InputError(f"{volume.name} is a volume and {picture.name} is a picture", remedy)
    if _is_volume(source):
        if options.model == "semidiscrete":
            raise InputError("is a volume, which needs the discrete model", "leave out --model", source.name)
        options = replace(options, model="discrete")
    if listed := [image for image in (source, target) if image.is_scattered]:
        refused = {
            f"--units {options.units}": listed[0] is source and options.units not in (None, "map"),
            f"--align {options.align}": options.align not in (None, "map"),
            "--pixel-size": options.pixel_size is not None,
        }
        if option := next((name for name, is_given in refused.items() if is_given), None):
            raise InputError(
                "is a list of points, which have no pixels", f"leave out {option}", listed[0].name
            )
        if bare := next((image for image in (source, target) if not has_position(image)), None):
            reason = f" ({bare.why_unplaced})" if bare.why_unplaced else ""
            cause = f"has no position{reason}, so it cannot be placed against the points of {listed[0].name}"
            raise InputError(cause, "save it with coordinates", bare.name)
        options = replace(options, units=options.units or "map", align="map")
    return options


def _is_volume(image: Measure) -> bool:
    if image.coordinates and image.coordinates.is_scattered:
        return image.coordinates.dimensions == 3
    return image.mass.ndim == 3


def _aligned(source: Measure, target: Measure, options: CompareOptions) -> tuple[Layout, Space | None]:
    """In map units, or in those of the pixel size."""
    alignment = options.align or ("map" if options.units == "map" or options.pixel_size else None)
    if alignment in AS_PICTURES:
        return as_pictures(source, target, alignment, options), None
    if options.pixel_size:
        return _with_pixel_size(source, target, options), None
    if alignment is None and not (source.coordinates and target.coordinates):
        notes = [
            Message(
                "unused coordinates",
                "the coordinates of {0} were left aside, since {1} has none",
                names=(image.name, other.name),
            )
            for image, other in ((source, target), (target, source))
            if has_position(image)
        ]
        return as_pictures(source, target, "side", options).noting(*notes), None

    if has_position(source) and has_position(target):
        space = common_space(source, target)
        if alignment is None and are_one_grid(source, target, space):
            return as_pictures(source, target, "side", options), None
        layout = _on_the_map(source, target, space, options).noting(
            *space.notes, *_unit_notes(source, target)
        )
    else:
        layout = by_size_alone(source, target)
        space = None
        if alignment is None and _share_a_grid(source, target, layout, None):
            return as_pictures(source, target, "side", options), None
    if alignment is None:
        cause = "{0} and {1} lie on different grids, and were placed by their coordinates"
        remedy = "--align side matches their longer sides instead"
        note = Message("different grids", cause, remedy, names=(source.name, target.name))
        layout = replace(layout, notes=(note, *layout.notes))
    return layout, space


def _unit_notes(source: Measure, target: Measure) -> list[Message]:
    """A reference system on the Earth implies a unit, and NIfTI is nearly always in millimetres."""
    notes = []
    for image, other in ((source, target), (target, source)):
        grid, unit = coordinates_of(image), coordinates_of(other).unit
        is_implied = grid.system is not None and (grid.system.kind != "nifti" or unit == "mm")
        if unit and not (grid.unit or is_implied):
            cause = "{0} names no unit, and was taken to be in {2}, as {1} is"
            notes.append(Message("no unit", cause, names=(image.name, other.name, unit)))
    return notes


def _on_the_map(source: Measure, target: Measure, space: Space, options: CompareOptions) -> Layout:
    check_latitudes(space, source, target)
    if options.model == "discrete":
        return on_parallel_grids(space, may_even=False) or at_their_points(source, target, space)
    layout, distortion = _laid_flat(space)
    if layout and isinstance(layout.target, Geometry):
        is_close = distortion <= MOST_DISTORTION and layout.target.error <= MOST_ERROR * layout.cell
        if options.model or is_close:
            return layout
    needs = "do not lie on flat, even, parallel grids, which the semidiscrete model needs"
    if options.model:
        raise InputError(needs, "use --model discrete", f"{source.name} and {target.name}")
    note = Message("model", f"the discrete model was used, since the cells {needs}")
    return at_their_points(source, target, space).noting(note)


def _laid_flat(space: Space) -> tuple[Layout | None, float]:
    """The layout for the density model, if there is one, and how much it distorts lengths."""
    if space.radius is None:
        layout = on_parallel_grids(space, may_even=True)
        return layout and layout.noting(*evening_notes(*space.grids)), max(map(unevenness, space.grids))
    flat = flattened(space)
    layout = flat and on_parallel_grids(flat.space, may_even=True)
    if not (flat and layout):
        return None, 0
    ruler = layout.ruler if space.is_sky else layout.ruler._replace(origin=(0.0, 0.0), signs=(1.0, 1.0))
    return replace(layout, ruler=ruler).noting(flat.note), flat.distortion


def _with_pixel_size(source: Measure, target: Measure, options: CompareOptions) -> Layout:
    """Windows of one grid stay as many pixels apart as their files say."""
    pixel = np.array(options.cell_sides(source.mass.ndim))
    if not (has_position(source) and has_position(target)):
        return of_pixels(
            pixel,
            pixel,
            "map",
            (corner_of(target) - corner_of(source)) * pixel if only_sized(source, target) else None,
        )
    space = common_space(source, target)
    own, _ = _laid_flat(space)
    first, second = (own.source, own.target) if own else (None, None)
    if isinstance(first, Geometry) and isinstance(second, Geometry) and first.pixel == second.pixel:
        offset = np.divide(second.origin, first.pixel) * pixel
        return of_pixels(pixel, pixel, "map", offset)
    return of_pixels(pixel, pixel, "map").noting(
        Message(
            "overruled grids",
            "--pixel-size overrules the grids of {0} and {1}",
            "their top left corners are matched",
            names=(source.name, target.name),
        )
    )


def _share_a_grid(source: Measure, target: Measure, layout: Layout, space: Space | None) -> bool:
    if isinstance(layout.source, Geometry) and layout.source == layout.target:
        return source.mass.shape == target.mass.shape
    return space is not None and are_one_grid(source, target, space, roughly=True)
