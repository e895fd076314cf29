"""Masses that depend on the grid: values for a unit of area, and a mask that two files share."""

import math
from collections.abc import Sequence

import numpy as np

from wassimg.errors import InputError, Message, Messages
from wassimg.measures import Geometry, Measure
from wassimg.measures.coordinates import Floats
from wassimg.options import CompareOptions
from wassimg.placing.layout import Layout
from wassimg.placing.pictures import conversion
from wassimg.placing.sizes import areas
from wassimg.placing.spaces import Space, coordinates_of, own_space

UNEQUAL_AREAS = 1.05  # a ratio that is worth a note


def per_area(source: Measure, target: Measure, space: Space | None, options: CompareOptions) -> list[Measure]:
    """Each value times the area of its cell. Without a `space`, each file gives its own."""
    for image in (source, target):
        if image.is_scattered:
            raise InputError("is a list of points, which have no area", "leave out --per-area", image.name)
    sizes: Sequence[Floats]
    if given := options.cell_sides(source.mass.ndim):
        sizes = [np.array(math.prod(given))] * 2
    elif space:
        sizes = [
            _within_bounds(image, areas(grid, space))
            for image, grid in zip((source, target), space.grids, strict=True)
        ]
    else:
        own, other = own_space(source), own_space(target)
        ratio = conversion(other.unit, own.unit, source, target) ** target.mass.ndim
        sizes = own_areas(source), own_areas(target) * ratio
    return [times_area(image, size) for image, size in zip((source, target), sizes, strict=True)]


def own_areas(image: Measure) -> Floats:
    """Each cell's area or volume: by its bounds if the file gives them, or else halfway to its neighbours."""
    space, stated = own_space(image), coordinates_of(image).areas
    if stated is None:
        return areas(space.source, space)
    return stated if space.radius is None else stated * space.radius**2


def _within_bounds(image: Measure, halfway: Floats) -> Floats:
    """The same in the space of a pair, in which the cells have these areas without their bounds."""
    if coordinates_of(image).areas is None:
        return halfway
    space = own_space(image)
    own, halfway = np.broadcast_arrays(areas(space.source, space), halfway)
    known = (own > 0) & (halfway > 0)
    usual = np.median(halfway[known] / own[known]) if known.any() else 1.0
    return own_areas(image) * np.divide(halfway, own, out=np.full(own.shape, usual), where=known)


def times_area(image: Measure, sizes: Floats) -> Measure:
    if lost := np.count_nonzero((sizes == 0) & (image.mass > 0)):
        cause = f"has values in {lost:,} cells whose area its coordinates do not give"
        raise InputError(cause, "multiply by the areas yourself, and leave out --per-area", image.name)
    return image.scaled(np.broadcast_to(sizes, image.mass.shape))


def area_notes(
    source: Measure, target: Measure, layout: Layout, space: Space | None, options: CompareOptions
) -> Messages:
    """Unequal cells make values that are densities count wrongly."""
    if source.is_scattered or target.is_scattered:  # --per-area would be refused
        return ()
    cause = "differ in size, and each value was taken as its cell's whole mass"
    remedy = "--per-area takes values as densities"
    usual = []
    for side, (image, cells) in enumerate(((source, layout.source), (target, layout.target))):
        if space:
            sizes = areas(space.grids[side], space)
        else:
            assert isinstance(cells, Geometry)
            sizes = np.array([math.prod(cells.pixel)])
        if not (sizes := sizes[sizes > 0]).size:
            continue
        if sizes.max() > UNEQUAL_AREAS * sizes.min():
            return (Message("unequal areas", f"the cells of {{0}} {cause}", remedy, names=(image.name,)),)
        usual.append(sizes.mean())
    if options.mass_cost is not None and usual and max(usual) > UNEQUAL_AREAS * min(usual):
        names = source.name, target.name
        return (Message("unequal areas", f"the cells of {{0}} and {{1}} {cause}", remedy, names=names),)
    return ()


def resolution_notes(source: Measure, target: Measure, layout: Layout) -> Messages:
    """With a mass cost, the finer of two pictures that were scaled to one size has the more mass."""
    assert isinstance(layout.source, Geometry) and isinstance(layout.target, Geometry)
    smaller, larger = sorted(math.prod(cells.pixel) for cells in (layout.source, layout.target))
    if larger <= UNEQUAL_AREAS * smaller:
        return ()
    return (
        Message(
            "resolutions",
            f"{{0}} and {{1}} differ in resolution, so with --mass-cost the finer has {larger / smaller:.3g} "
            "times the mass for the same brightness",
            "scale one to the other's size, or put pixel on pixel with --align pixels",
            names=(source.name, target.name),
        ),
    )


def with_common_mask(source: Measure, target: Measure, options: CompareOptions) -> list[Measure]:
    """Both images without the cells that have no data in either. They lie on one grid."""
    kept = ~(_missing(source) | _missing(target))
    for image, other in ((source, target), (target, source)):
        if options.mass_cost is None and not image.mass[kept].any():
            raise InputError(
                f"has no mass where {other.name} has data", "leave out --common-mask", image.name
            )
    return [image if kept.all() else image.scaled(kept.astype(np.float64)) for image in (source, target)]


def cells_masked_in_one(source: Measure, target: Measure) -> int:
    if source.mass.shape != target.mass.shape or (source.missing is None and target.missing is None):
        return 0
    return int(np.count_nonzero(_missing(source) != _missing(target)))


def _missing(image: Measure) -> np.ndarray:
    return np.zeros(image.mass.shape, bool) if image.missing is None else image.missing
