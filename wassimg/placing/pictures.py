"""Images with their first corners together, wherever their files say that they lie."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wassimg.errors import InputError, Message, Messages
from wassimg.measures import Measure
from wassimg.measures.coordinates import Floats, StraightGrid
from wassimg.options import CompareOptions
from wassimg.placing.earth import UnknownSystemError
from wassimg.placing.flattening import flattened
from wassimg.placing.layout import Layout
from wassimg.placing.parallel import boxes_of, of_pixels
from wassimg.placing.rounding import are_one_number
from wassimg.placing.sizes import middle_cell
from wassimg.placing.spaces import check_latitudes, or_as_pictures, own_space, unit_ratio

AS_PICTURES = "side", "pixels", "stretch"  # the alignments that leave coordinates aside
OBLONG = 1.001  # a ratio of a pixel's sides that is worth a note


class OwnPixel(NamedTuple):
    sides: Floats
    error: Floats  # how far rounding may have changed each
    unit: str
    notes: Messages
    is_exact: bool = True  # whether all pixels have this size, at least when laid flat


def as_pictures(source: Measure, target: Measure, alignment: str, options: CompareOptions) -> Layout:
    """Pixel on pixel, with the longer sides matched, or with the target stretched to match all sides."""
    given = options.cell_sides(source.mass.ndim)
    pixel = other = np.array(given or (1.0,) * source.mass.ndim)
    notes: Messages = ()
    unit = ""
    if not given and options.units == "map":
        own = own_pixel(source)
        pixel, notes, unit = own.sides, own.notes, own.unit
        other = own_pixel(target).sides if target.coordinates else other
    elif not given:
        notes = shape_notes(source) + shape_notes(target)

    if alignment == "pixels":
        other = pixel
    elif alignment == "stretch":
        other = pixel * np.divide(source.shape, target.shape)[::-1]
    else:
        other = other * (longer_side(source, pixel) / longer_side(target, other))
        notes += _aspect_notes(source, target, is_resized=bool(options.resize))
    if {_kind_of_system(source), _kind_of_system(target)} == {"dicom", "nifti"}:
        notes += (
            Message(
                "opposite sides",
                "DICOM counts x and y in the opposite directions to NIfTI, so the voxels that were matched "
                "lie on opposite sides of the patient",
                "--align map places them where they are",
            ),
        )
    layout = of_pixels(pixel, other, alignment)
    return replace(layout, ruler=layout.ruler._replace(unit=unit)).noting(*notes)


def _kind_of_system(image: Measure) -> str | None:
    return image.coordinates.system.kind if image.coordinates and image.coordinates.system else None


def by_size_alone(source: Measure, target: Measure) -> Layout:
    """For files that give the size of a pixel, but not both a position."""
    first, second = own_pixel(source), own_pixel(target)
    ratio = conversion(second.unit, first.unit, source, target)
    other = second.sides * ratio
    is_same = are_one_number(other - first.sides, first.error, second.error * ratio)
    other = np.where(is_same, first.sides, other)
    offset = (
        corner_of(target) * other - corner_of(source) * first.sides if only_sized(source, target) else None
    )
    layout = of_pixels(first.sides, other, "map", offset)
    layout = replace(layout, ruler=layout.ruler._replace(unit=first.unit or second.unit))
    placed = [image for image in (source, target) if has_position(image)]
    if placed:
        unplaced = target if placed[0] is source else source
        cause = "{0} has no position, so the top left corners are matched"
        layout = layout.noting(Message("no position", cause, names=(unplaced.name,)))
    return layout.noting(*first.notes, *second.notes)


def only_sized(*images: Measure) -> bool:
    return all(image.coordinates and not image.coordinates.has_position for image in images)


def corner_of(image: Measure) -> Floats:
    """In pixels from the origin of its calibration, which is that corner unless ImageJ says otherwise."""
    assert image.coordinates and isinstance(image.coordinates.cells, StraightGrid)
    return image.coordinates.cells.origin / image.coordinates.cells.steps.diagonal() - 0.5


def conversion(unit: str, into: str, source: Measure, target: Measure) -> float:
    try:
        return unit_ratio(unit, into)
    except UnknownSystemError as error:
        raise InputError(
            error.message.cause, error.message.remedy + or_as_pictures(), f"{source.name} and {target.name}"
        ) from None


def has_position(image: Measure) -> bool:
    return image.coordinates is not None and image.coordinates.has_position


def own_pixel(image: Measure) -> OwnPixel:
    """One size for all of an image's pixels, whatever it is compared with."""
    space = own_space(image)
    check_latitudes(space, image, image)
    flat = flattened(space) if space.radius else None
    grid = flat.space.source if flat else space.source
    if (flat or not space.radius) and (box := boxes_of(grid, grid, may_even=True)):
        return OwnPixel(box.pixel, box.pixel_error, space.unit, (flat.note,) if flat else ())
    pixel = middle_cell(space.source, space)
    cause = "its cells differ in size or shape, but were all taken to be like the middle one"
    note = Message("unequal cells", cause, subject=image.name)
    return OwnPixel(pixel, 0 * pixel, space.unit, (note,), False)


def shape_notes(image: Measure) -> Messages:
    """What is lost by taking the pixels as equal squares."""
    if image.coordinates is None:
        return ()
    space = own_space(image)
    box = boxes_of(*space.grids, may_even=True)
    if box is None or (space.radius and not space.is_sky):
        kind = "longitude and latitude" if space.radius else "an uneven or sheared grid"
        cause = f"its cells lie on {kind}, but were taken as equal squares"
        return (Message("taken as squares", cause, "--units map measures them where they lie", image.name),)
    if box.pixel.max() / box.pixel.min() < OBLONG:
        return ()
    shape = f"pixels are {box.pixel[1] / box.pixel[0]:.4g} times as high as wide, but were taken as square"
    if len(box.pixel) == 3:
        shape = f"voxels measure {' x '.join(f'{side:.4g}' for side in box.pixel)}, but were taken as cubes"
    return (Message("oblong pixels", f"its {shape}", "--units map measures them as they are", image.name),)


def longer_side(image: Measure, pixel: Floats) -> float:
    return float((pixel * image.mass.shape[::-1]).max())


def _aspect_notes(source: Measure, target: Measure, is_resized: bool) -> Messages:
    own, other = source.mass.shape, target.mass.shape
    smaller, larger = sorted((np.array(own), np.array(other)), key=np.max)
    if (abs(larger * smaller.max() - smaller * larger.max()) < larger.max()).all():  # within one pixel
        return ()
    sizes = ["x".join(map(str, shape[::-1])) for shape in (own, other)]
    when = "after resizing, " if is_resized else ""
    remedy = "their longer sides and top left corners are matched"
    remedy += " (--align pixels scales neither, and --align stretch matches all sides)"
    cause = f"the aspect ratios differ: {when}{{0}} is {sizes[0]} and {{1}} is {sizes[1]}"
    return (Message("aspect ratios", cause, remedy, names=(source.name, target.name)),)
