"""The frames of a variable in NetCDF, HDF5 or xarray, by the CF conventions."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from wassimg.errors import InputError, Message, Messages
from wassimg.measures import Turn
from wassimg.options import ReadOptions
from wassimg.reading.arrays import check_real
from wassimg.reading.axes import without_coordinates
from wassimg.reading.fields import choose
from wassimg.reading.scientific import cf_axes
from wassimg.reading.scientific.cf_places import Locator
from wassimg.reading.scientific.datasets import Index, Variable, leaf_of, numbers_in
from wassimg.reading.scientific.packing import Packing, packing_of
from wassimg.reading.scientific.times import time_at
from wassimg.reading.stored import (
    Frames,
    Samples,
    StoredImage,
    Time,
    check_shape,
    guessed_colour_note,
    no_data_note,
    split_alpha,
)

_MOST_KEPT_BYTES = 1 << 28  # of the frames that share their chunks


def pick(
    variables: Sequence[Variable], options: ReadOptions, kind: str, coordinates: Sequence[Variable] = ()
) -> Variable:
    """The one that is asked for among those that hold an image, and not the coordinates of another."""
    auxiliary = {
        leaf_of(name)
        for variable in variables
        for key in ("bounds", "climatology", "coordinates")
        for name in variable.text(key).split()
    }
    numeric = [
        variable
        for variable in variables
        if variable.dtype.kind in "biufc"
        and variable.leaf not in auxiliary
        and variable.text("CLASS") != "PALETTE"
    ]
    grids = [variable for variable in numeric if len(variable.shape) >= 2]
    candidates = [grid for grid in grids if is_plane(grid.shape) or grid.name == options.field]
    lists = [variable for variable in numeric if len(variable.shape) == 1]
    candidates += [
        variable
        for variable in (lists if not candidates else [one for one in lists if one.name == options.field])
        if _is_list_of_points(variable, [*variables, *coordinates])
    ]
    candidates = candidates or grids
    if options.field is None:
        candidates = [one for one in candidates if not cf_axes.geographic_direction(one)] or candidates
    return candidates[choose([variable.name for variable in candidates], options.field, kind)]


def is_plane(shape: tuple[int, ...]) -> bool:
    """Whether it is more than a number or a list."""
    return sum(length > 1 for length in shape) >= 2


def frames_of(variable: Variable, others: Sequence[Variable], options: ReadOptions) -> Frames:
    check_real(variable.dtype)
    coordinates = cf_axes.coordinates_of(variable, others)
    if len(variable.shape) == 1 and cf_axes.points_axis(coordinates) is None:
        cause = "has one axis, and no coordinates along it that make it a list of points"
        raise InputError(cause, "give it x and y, or lon and lat")
    axes = cf_axes.frame_axes(variable, coordinates, options.volume)
    kept = axes.cells + axes.colour
    shape = (*(variable.shape[axis] for axis in axes.cells), 1)[: max(len(axes.cells), 2)]
    check_shape(shape, options)
    counts = [1 if axis in kept else length for axis, length in enumerate(variable.shape)]
    order = [sorted(kept).index(axis) for axis in kept]
    turn = Turn(tuple(sorted(axes.cells).index(axis) for axis in axes.cells))
    packing, read_values = packing_of(variable), by_chunks(variable)
    locator = Locator(
        variable, others, coordinates, axes, options.volume and len(axes.cells) != 2, options.with_bounds
    )

    def read(frame: int) -> StoredImage:
        places = np.unravel_index(frame, counts)
        index = tuple(slice(None) if axis in kept else int(place) for axis, place in enumerate(places))
        samples = packing.samples(read_values(index).transpose(order).reshape(*shape, -1))
        stored = replace(_unpacked(samples, packing), turn=turn, has_fields=bool(variable.name))
        stored = stored.noting(*_flags_note(stored, variable, options))
        if axes.colour_is_guess:
            stored = stored.noting(
                guessed_colour_note(samples.shape[-1], "save one band alone to compare it")
            )
        placement = locator.placement(index)
        stored = replace(stored.turned(placement.turn), coordinates=placement.coordinates)
        return (
            without_coordinates(stored, placement.problem)
            if placement.problem
            else stored.noting(*placement.notes)
        )

    def time_of(frame: int) -> Time | None:
        places = np.unravel_index(frame, counts)
        return time_at(variable, others, [None if axis in kept else int(k) for axis, k in enumerate(places)])

    further = tuple(
        (leaf_of(variable.dimensions[axis]) or f"axis{axis}", length)
        for axis, length in enumerate(variable.shape)
        if axis not in kept
    )
    return Frames(math.prod(counts), read, len(axes.cells) == 2 and not axes.colour, further, time_of)


def _is_list_of_points(variable: Variable, others: Sequence[Variable]) -> bool:
    return (
        variable.name not in variable.dimensions
        and not cf_axes.geographic_direction(variable)
        and cf_axes.points_axis(cf_axes.coordinates_of(variable, others)) is not None
    )


def _unpacked(samples: Samples, packing: Packing) -> StoredImage:
    hidden = np.asarray(packing.missing(samples).all(axis=-1))
    (colour, alpha), (scale, offset) = split_alpha(samples), packing.scaling
    return StoredImage(
        colour, packing.white(samples), alpha, hidden if hidden.any() else None,
        notes=no_data_note(hidden), scale=scale, offset=offset, is_array=True,
    )  # fmt: skip


def _flags_note(stored: StoredImage, variable: Variable, options: ReadOptions) -> Messages:
    """Some products put codes for land or cloud among their values. Others hold nothing but codes."""
    flags = numbers_in(variable.attributes, "flag_values")
    if options.nodata or not flags.size:
        return ()
    packing = packing_of(variable)
    flags = flags.astype(packing.dtype)
    is_flag = np.isin(packing.stored(stored.colour[..., 0]), flags[flags != 0])
    count = int(np.sum(is_flag if stored.hidden is None else is_flag & ~stored.hidden))
    cause = "pixels hold one of its flag_values, and count as mass"
    return (Message("flag values", cause, "--nodata leaves them out", tally=count),) * bool(count)


def by_chunks(variable: Variable) -> Callable[[Index], Samples]:
    """A reader of frames that keeps those which share their chunks, so that each chunk is decoded once."""
    kept: list[tuple[Index, Samples]] = []

    def read(index: Index) -> Samples:
        depths = variable.chunks or (1,) * len(index)
        block = tuple(
            k if isinstance(k, slice) else slice(k - k % depth, k - k % depth + depth)
            for k, depth in zip(index, depths, strict=True)
        )
        size = math.prod(len(range(length)[part]) for length, part in zip(variable.shape, block, strict=True))
        if variable.chunks is None or size * variable.dtype.itemsize > _MOST_KEPT_BYTES:
            return np.asarray(variable.read(index))
        if not kept or kept[0][0] != block:
            kept[:] = [(block, np.asarray(variable.read(block)))]
        return kept[0][1][
            tuple(k if isinstance(k, slice) else k % n for k, n in zip(index, depths, strict=True))
        ]

    return read
