"""Where two images lie against each other, in the units of the result."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from wassimg.measures import Density, Geometry
from wassimg.options import CompareOptions, PixelSize

_SQUARE = (1.0, 1.0)


class Ruler(NamedTuple):
    """How the axes of a figure count: a point of the plane is at origin + signs * point."""

    origin: tuple[float, float] = (0.0, 0.0)
    signs: tuple[float, float] = (1.0, 1.0)
    unit: str = ""  # of a map, if it is known


@dataclass(frozen=True)
class Layout:
    """The source's top left corner is the origin."""

    source: Geometry
    target: Geometry
    units: str
    notes: tuple[str, ...] = ()
    alignment: str = "side"
    ruler: Ruler = Ruler()  # noqa: RUF009
    model: str = "discrete"
    cell: float = 1.0  # the shortest side of the source's middle cell, or the usual spacing of its points


def place(source: Density, target: Density, options: CompareOptions) -> tuple[Density, Density, Layout]:
    """Return the masses that are compared, and where they lie."""
    layout = lay_out(source, target, options)
    return source, target, replace(layout, model=options.model, cell=min(layout.source.pixel))


def lay_out(source: Density, target: Density, options: CompareOptions) -> Layout:
    """Raises `InputError` if the files' coordinates are needed, and are missing or do not go together."""
    is_asked_for = options.units == "map" or options.pixel_size is not None
    alignment = options.align or ("map" if is_asked_for else None)
    may_differ = (source.coordinates, source.shape) != (target.coordinates, target.shape)
    if alignment == "map" or (alignment is None and source.coordinates and target.coordinates and may_differ):
        from wassimg.placing.maps import on_one_map

        layout = on_one_map(source, target, options.pixel_size)
        if alignment:
            return _in_units(layout, source, options.units)
        if layout.source != layout.target or source.shape != target.shape:
            note = (
                f"{source.name} and {target.name} lie on different grids, and were placed by their "
                "coordinates; --align side matches their longer sides instead"
            )
            return _in_units(replace(layout, notes=(note, *layout.notes)), source, options.units)
    return _in_units(_corners_together(source, target, alignment or "side", options), source, options.units)


def can_mirror(options: CompareOptions) -> bool:
    """Whether the distance from the target to the source follows from that the other way."""
    if options.model != "discrete" or options.target_field is not None:
        return False
    units, align = options.units, options.align
    if options.mass_cost is None:
        return units != "map" or align not in ("side", "pixels") or options.pixel_size is not None
    # A price does not scale with the lengths, so these must be the same both ways.
    has_one_pixel = units == "map" and align == "pixels" and options.pixel_size is not None
    return align == units or (units == "map" and align is None) or has_one_pixel


def mirror_factor(source: Density, target: Density, options: CompareOptions) -> float | None:
    """The distance the other way over that this way. They differ since units are the source's."""
    if not can_mirror(options):
        return None
    return lay_out(target, source, options).target.pixel[0] / lay_out(source, target, options).source.pixel[0]


def _corners_together(source: Density, target: Density, alignment: str, options: CompareOptions) -> Layout:
    pixels = [options.pixel_size or _SQUARE] * 2
    notes: tuple[str, ...] = ()
    unit = ""
    if not options.pixel_size and (options.units == "map" or source.coordinates or target.coordinates):
        from wassimg.placing import maps

        if options.units == "map":
            own = maps.alone(source)
            pixels[0], notes, unit = own.pixel, own.notes, own.unit
            pixels[1] = maps.alone(target).pixel if target.coordinates else _SQUARE
        else:
            notes = maps.oblong_notes(source) + maps.oblong_notes(target)

    if alignment == "pixels":
        pixels[1] = pixels[0]
    else:
        scale = _longer_side(source, pixels[0]) / _longer_side(target, pixels[1])
        pixels[1] = pixels[1][0] * scale, pixels[1][1] * scale
        notes += _aspect_notes(source, target)
    notes = tuple(dict.fromkeys(notes))
    return Layout(Geometry(pixels[0]), Geometry(pixels[1]), "map", notes, alignment, Ruler(unit=unit))


def _longer_side(image: Density, pixel: PixelSize) -> float:
    return max(image.shape[1] * pixel[0], image.shape[0] * pixel[1])


def _aspect_notes(source: Density, target: Density) -> tuple[str, ...]:
    (rows, columns), (other_rows, other_columns) = source.shape, target.shape
    if rows * other_columns == columns * other_rows:
        return ()
    return (
        f"the aspect ratios differ: {source.name} is {columns}x{rows} and {target.name} is "
        f"{other_columns}x{other_rows}; their longer sides and top left corners are matched "
        "(--align pixels scales neither)",
    )


def _in_units(layout: Layout, source: Density, units: str) -> Layout:
    if units == "map":
        return layout
    pixel = layout.source.pixel
    length = pixel[0] if units == "pixels" else _longer_side(source, pixel)

    def scaled(grid: Geometry) -> Geometry:
        (width, height), (x, y) = grid.pixel, grid.origin
        return Geometry((width / length, height / length), (x / length, y / length))

    return replace(
        layout, source=scaled(layout.source), target=scaled(layout.target), units=units, ruler=Ruler()
    )
