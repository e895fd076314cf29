"""Files' coordinates to flat lengths, with what differs only by the files' rounding made equal."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wassimg.errors import InputError
from wassimg.lengths import DEGREES_IN, KILOMETRES_A_DEGREE, METRES
from wassimg.measures import DEGREES, Coordinates, Density, Floats, Geometry
from wassimg.options import PixelSize
from wassimg.placing.layout import Layout, Ruler

# Shares of a pixel that count as rounding: however exact a file seems, and however rough.
LEAST_SLACK, MOST_SLACK = 1e-7, 0.1
OBLONG = 1.001  # a ratio of a pixel's sides that is worth a note
_REMEDY = "reproject one, or leave their coordinates aside with --align pixels or --align side"


class OwnPixel(NamedTuple):
    pixel: PixelSize
    unit: str
    notes: tuple[str, ...]


def coordinates_of(image: Density) -> Coordinates:
    if image.coordinates is None:
        raise InputError(
            f"{image.name}: has no coordinates (dots per inch are none); "
            "give the size of a pixel with --pixel-size DX[,DY]"
        )
    return image.coordinates


def alone(image: Density) -> OwnPixel:
    """The size of an image's pixels, whatever it is compared with."""
    place = coordinates_of(image)
    stretch, unit, notes = flattening([(place, image)])
    width, height = (squared(place, image.shape, stretch)).tolist()
    return OwnPixel((width, height), unit, notes)


def oblong_notes(image: Density) -> tuple[str, ...]:
    try:
        width, height = alone(image).pixel
    except InputError:  # it has no coordinates that could be used
        return ()
    if max(width / height, height / width) < OBLONG:
        return ()
    return (
        f"{image.name}: its pixels are {height / width:.4g} times as high as wide, but were taken as square; "
        "--units map measures them as they are",
    )


def flattening(images: list[tuple[Coordinates, Density]]) -> tuple[Floats, str, tuple[str, ...]]:
    """The length of a unit of x and of y, its name, and a note if the Earth had to be laid flat."""
    if images[0][0].unit != DEGREES:
        return np.ones(2), images[0][0].unit, ()
    edges = []
    for place, image in images:
        assert place.corner
        top, bottom = place.corner[1], place.corner[1] + image.shape[0] * place.step[1]
        if max(abs(top), abs(bottom)) > 90 + abs(place.step[1]) or place.turn:
            raise InputError(
                f"{image.name}: reaches from {bottom:g} to {top:g}, which are no latitudes; "
                "give coordinates of one kind throughout, or use --pixel-size DX[,DY]"
            )
        edges += [top, bottom]
    middle = (min(edges) + max(edges)) / 2
    note = f"longitude and latitude were laid flat at latitude {middle:.4g}; map units are kilometres"
    return KILOMETRES_A_DEGREE * np.array([math.cos(math.radians(middle)), 1]), "km", (note,)


def squared(place: Coordinates, shape: tuple[int, int], stretch: Floats) -> Floats:
    """A pixel's width and height, equal if only rounding tells them apart."""
    pixel, counts = np.abs(place.step) * stretch, np.array(shape[::-1])
    doubt = _slack(pixel, place.slack * stretch) / counts
    return np.full(2, pixel[doubt.argmin()]) if abs(pixel[0] - pixel[1]) <= doubt.sum() else pixel


def on_one_map(source: Density, target: Density, pixel_size: PixelSize | None) -> Layout:
    """Both images where their coordinates put them, in map units."""
    if pixel_size:
        return _with_pixel_size(source, target, pixel_size)
    first, second = coordinates_of(source), coordinates_of(target)
    notes: tuple[str, ...] = ()
    if first.corner and second.corner:
        first, second, notes = _in_one_system(source, target)
        stretch, unit, flat_notes = flattening([(first, source), (second, target)])
        stretches, notes = [stretch, stretch], notes + flat_notes
        offset = np.subtract(second.corner or 0, first.corner or 0) * np.sign(first.step) * stretch
    else:
        (stretch, unit, notes), (other, other_unit, more) = (
            flattening([(first, source)]),
            flattening([(second, target)]),
        )
        stretches, offset = [stretch, other * _conversion(other_unit, unit, source, target)], np.zeros(2)
        notes += more
        if first.corner or second.corner:
            notes += (
                f"{(target if first.corner else source).name} has no position, "
                "so the top left corners are matched",
            )

    pixel, other_pixel = (
        squared(first, source.shape, stretches[0]),
        squared(second, target.shape, stretches[1]),
    )
    slack = _slack(np.minimum(pixel, other_pixel), first.slack * stretches[0], second.slack * stretches[1])
    counts = np.minimum(source.shape, target.shape)[::-1]
    other_pixel = np.where(abs(other_pixel - pixel) * counts <= slack, pixel, other_pixel)
    finer = np.minimum(pixel, other_pixel)
    whole = np.rint(offset / finer)
    # A pixel's own rounding adds up over the way from one image to the other.
    is_whole = abs(offset - whole * finer) <= np.minimum(
        slack * (1 + abs(whole) / counts), MOST_SLACK * finer
    )
    offset = np.where(is_whole, whole * finer, offset) + 0.0

    ruler = Ruler(unit=unit or second.unit)
    if first.corner and first.unit != DEGREES:
        ruler = ruler._replace(origin=first.corner, signs=_pair(np.sign(first.step)))
    return Layout(
        Geometry(_pair(pixel)), Geometry(_pair(other_pixel), _pair(offset)), "map", notes, "map", ruler
    )


def _with_pixel_size(source: Density, target: Density, pixel: PixelSize) -> Layout:
    """Windows of one grid stay as many pixels apart as their files say."""
    layout = Layout(Geometry(pixel), Geometry(pixel), "map", alignment="map")
    if not all(image.coordinates and image.coordinates.corner for image in (source, target)):
        return layout
    own = on_one_map(source, target, None)
    if own.source.pixel == own.target.pixel:
        return replace(
            layout, target=Geometry(pixel, _pair(np.divide(own.target.origin, own.source.pixel) * pixel))
        )
    note = (
        f"--pixel-size overrules the grids of {source.name} and {target.name}; "
        "their top left corners are matched"
    )
    return replace(layout, notes=(note,))


def _pair(values: Floats) -> tuple[float, float]:
    return float(values[0]), float(values[1])


def _slack(pixel: Floats, *slacks: Floats) -> Floats:
    """Two roundings of one number differ by little more than the coarser one is off."""
    return np.clip(1.5 * np.max(slacks, axis=0), LEAST_SLACK * pixel, MOST_SLACK * pixel)


def _mismatch(source: Density, target: Density, what: str, first: str, second: str) -> InputError:
    return InputError(
        f"{source.name} and {target.name}: have different {what}, {first} and {second}; {_REMEDY}"
    )


def _conversion(unit: str, into: str, source: Density, target: Density) -> float:
    if unit == into or not (unit and into):
        return 1.0
    for sizes in (METRES, DEGREES_IN):
        if unit in sizes and into in sizes:
            return sizes[unit] / sizes[into]
    raise _mismatch(source, target, "reference systems, with units", repr(into), repr(unit))


def _in_one_system(source: Density, target: Density) -> tuple[Coordinates, Coordinates, tuple[str, ...]]:
    """The coordinates of both, in the source's terms. What one file leaves unsaid, the other says."""
    first, second = coordinates_of(source), coordinates_of(target)
    notes = _check_systems(first, second, source, target)
    if first.turn != second.turn:
        raise _mismatch(source, target, "directions", first.turn or "upright", second.turn or "upright")
    if (np.sign(first.step) != np.sign(second.step)).any():
        raise _mismatch(source, target, "directions", _directions(first), _directions(second))

    unit, factor = first.unit or second.unit, _conversion(second.unit, first.unit, source, target)
    corner, step = np.multiply(second.corner or 0, factor), np.multiply(second.step, factor)
    if first.tangent and second.tangent and first.tangent != second.tangent:
        corner += _between_tangents(first, second, source, target) / DEGREES_IN[unit]
        notes += ("the sky was taken as flat between the two maps' reference points",)
    if unit == DEGREES:
        corner[0] = _nearest_turn(first, corner[0], step[0], source, target)
    moved = Coordinates(_pair(step), _pair(corner), unit, slack=_pair(np.multiply(second.slack, factor)))
    return replace(first, unit=unit), replace(moved, turn=second.turn), notes


def _check_systems(
    first: Coordinates, second: Coordinates, source: Density, target: Density
) -> tuple[str, ...]:
    """Systems can be told apart only if both are named in the same way, as by EPSG codes."""
    names = [place.system or place.unit for place in (first, second)]
    schemes = {place.system.partition(":")[0] for place in (first, second)}
    is_geographic = [place.unit == DEGREES for place in (first, second)]
    if all(names) and is_geographic[0] != is_geographic[1]:
        raise _mismatch(source, target, "reference systems", *names)
    if first.system == second.system or "" in schemes:
        return ()
    if len(schemes) == 1 or schemes & {"DICOM", "sky"}:
        raise _mismatch(source, target, "reference systems", *names)
    return (f"the reference systems {names[0]} and {names[1]} cannot be compared, and were taken to be one",)


def _directions(place: Coordinates) -> str:
    return (
        f"x to the {'right' if place.step[0] > 0 else 'left'} with y {'down' if place.step[1] > 0 else 'up'}"
    )


def _between_tangents(first: Coordinates, second: Coordinates, source: Density, target: Density) -> Floats:
    """In degrees. Two planes that touch the sky are one only while north is the same way in both."""
    assert first.tangent and second.tangent
    east = (second.tangent[0] - first.tangent[0] + 180) % 360 - 180
    middle = math.radians((first.tangent[1] + second.tangent[1]) / 2)
    twist = abs(math.radians(east) * math.sin(middle)) * max(*source.shape, *target.shape) / 2  # in pixels
    if first.turn or twist > 0.5:
        raise _mismatch(
            source, target, "reference points on the sky", str(first.tangent), str(second.tangent)
        )
    return np.array([east * math.cos(middle), second.tangent[1] - first.tangent[1]])


def _nearest_turn(first: Coordinates, west: float, step: float, source: Density, target: Density) -> float:
    """The target's western edge, moved by whole turns to lie nearest to the source."""
    assert first.corner
    own, widths = first.corner[0], (first.step[0] * source.shape[1], step * target.shape[1])
    west -= 360 * round((west + widths[1] / 2 - own - widths[0] / 2) / 360)
    if max(own + widths[0], west + widths[1]) - min(own, west) > 360 + 2 * max(first.step[0], step):
        raise InputError(
            f"{source.name} and {target.name}: cut the globe at different longitudes, {own:g} and {west:g}; "
            "roll one so that both start at the same"
        )
    return west
