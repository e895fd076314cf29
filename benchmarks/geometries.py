"""The globe, scattered points and volumes by size, beside POT where it can run."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray
from scipy import ndimage

from benchmarks import solvers
from benchmarks.measuring import measure, print_table
from benchmarks.solvers import Answer
from wassimg.measures import Floats

EARTH = 6371.0088  # km
MOST_FOR_POT = 5000  # cells

Pair = tuple[Any, Any]


def _field(shape: tuple[int, ...], seed: int) -> Floats:
    """The same smooth field at every size, with a standard deviation of 1."""
    coarse = ndimage.gaussian_filter(
        np.random.default_rng(seed).normal(size=[48] * len(shape)), 2, mode="wrap"
    )
    return ndimage.zoom(coarse / coarse.std(), np.divide(shape, 48), order=1)


def _rain(rows: int) -> Pair:
    """Patches on a global grid, and a forecast that is partly right."""
    shape = rows, 2 * (rows - 1)
    axes = {"lat": np.linspace(90, -90, rows), "lon": np.linspace(0, 360, shape[1], endpoint=False)}
    weather, error = _field(shape, 0), _field(shape, 1)
    observed, forecast = (
        xarray.DataArray(np.maximum(weather + share * error, 0) ** 2, axes) for share in (0, 0.5)
    )
    return observed, forecast


def _scattered(count: int) -> Pair:
    """Two sets of points, each at places of its own."""

    def points(seed: int) -> xarray.DataArray:
        x, y = np.random.default_rng(seed).random((2, count))
        mass = np.exp(ndimage.map_coordinates(_field((256, 256), seed), [255 * y, 255 * x], order=1))
        return xarray.DataArray(mass, {"x": ("point", x), "y": ("point", y)}, "point")

    return points(0), points(1)


def _distant_volumes(side: int) -> Pair:
    return np.exp(_field((side,) * 3, 0)), np.exp(_field((side,) * 3, 1))


def _similar_volumes(side: int) -> Pair:
    source = _distant_volumes(side)[0]
    return source, source * np.random.default_rng(0).uniform(0.95, 1.05, source.shape)


KINDS: dict[str, tuple[Callable[[int], Pair], tuple[int, ...]]] = {
    "rain on the globe": (_rain, (46, 181, 721)),
    "scattered points": (_scattered, (2000, 10_000, 100_000)),
    "distant volumes": (_distant_volumes, (16, 32, 64, 138)),
    "a volume with 5 % noise": (_similar_volumes, (16, 32, 64, 138)),
}


def _wassimg(source: Any, target: Any) -> Answer:
    is_volume = source.ndim == 3
    return solvers.wassimg_answer(source, target, volume=is_volume, units="pixels" if is_volume else "map")


def _pot(source: Any, target: Any) -> Answer:
    import ot

    places = [_places(image) for image in (source, target)]
    mass, wanted = (np.ravel(image) / float(image.sum()) for image in (source, target))
    if np.array_equal(places[0], places[1]):
        mass, wanted = np.maximum(mass - wanted, 0), np.maximum(wanted - mass, 0)
    costs = ot.dist(places[0][mass > 0], places[1][wanted > 0], metric="euclidean")
    if source.ndim == 2:
        costs = 2 * EARTH * np.arcsin(np.minimum(costs / 2, 1))
    return Answer(float(ot.emd2(mass[mass > 0], wanted[wanted > 0], costs, numItermax=10**9)))


def _places(image: Any) -> Floats:
    if image.ndim == 3:
        return np.argwhere(np.ones(image.shape)).astype(np.float64)
    if image.ndim == 1:
        return np.column_stack([image.x, image.y])
    east, north = (np.radians(axis).ravel() for axis in np.meshgrid(image.lon, image.lat))
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def run() -> None:
    print("\n### The globe, scattered points and volumes")
    header = "data", "size", "s", "peak MB", "gap", "POT, s", "POT, peak MB", "error"
    print_table(header, (row for name, kind in KINDS.items() for row in _rows(name, *kind)))


def _rows(name: str, make: Callable[[int], Pair], sizes: tuple[int, ...]) -> Iterator[list[str]]:
    measured = partial(measure, trial=make(sizes[0] // 4))
    for pair in map(make, sizes):
        (ours,) = measured(_wassimg, [pair])
        peer = ["", "", ""]
        if pair[0].size <= MOST_FOR_POT:
            (exact,) = measured(_pot, [pair])
            error = abs(ours.answer.distance / exact.answer.distance - 1)
            peer = [f"{exact.seconds:.2g}", f"{exact.megabytes:.0f}", f"{100 * error:.2f} %"]
        yield [
            name + ("" if ours.answer.converged else " (unconverged)"),
            " \N{MULTIPLICATION SIGN} ".join(f"{side:,}" for side in pair[0].shape),
            f"{ours.seconds:.2g}",
            f"{ours.megabytes:.0f}",
            f"{100 * (ours.answer.gap or 0):.1f} %",
            *peer,
        ]
