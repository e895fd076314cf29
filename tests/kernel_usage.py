"""Find out which kernels each kind of problem calls, and with which types.

Run this file to write that to `wassimg/solving/kernel_list.txt`. The uses below should be large and varied
enough to take every path. Where no solve can be relied on to do so, call that part of the solver directly.
"""

import importlib
import pkgutil
import warnings
from functools import partial
from unittest import mock

import numpy as np
import pictures
import xarray

import wassimg
from wassimg.kernels import jit, signatures
from wassimg.kernels.workers import Workers
from wassimg.measures import Geometry
from wassimg.options import MODELS
from wassimg.solving import warm_up
from wassimg.transport.geometry.cells.shapes import cell_shapes
from wassimg.transport.geometry.grids.raster import Raster
from wassimg.transport.geometry.voronoi.diagram import Diagram

HEADING = "# Written by tests/kernel_usage.py, and read by warm_up.py.\n"
# Few pairs of pictures call these, so the first run of the default model does not wait for them.
SELDOM = ("sharing.hessian_entries",)


def blob(shape, centre):
    y, x = np.indices(shape) / max(shape)
    return 0.01 + np.exp(-30 * ((x - centre) ** 2 + (y - 0.4) ** 2))


def awkward_pairs():
    source, target = pictures.smooth((130, 150), 0), pictures.smooth((130, 150), 1)
    frozen = source[::4, ::3].T
    frozen.flags.writeable = False
    stars = [pictures.noise((60, 60), seed) ** 200 for seed in (0, 1)]
    yield source, target
    yield source, np.roll(source, 1, 0)
    yield frozen, target[:9, :11]
    yield stars
    yield [np.where(image > 0.1, image, 0) for image in stars]
    yield source[:1], target[:1]
    yield source[:, :1], target[:20, :20]
    yield np.ones((1, 1)), frozen
    yield np.uint8(255 * source / source.max()), np.asfortranarray(target[:50, :70], np.float32)
    yield source[:70, :70], source[:70, :70] * (1 + 1e-6 * pictures.noise((70, 70), 0))


def compare_pictures(tight, mass_tol, **settings):
    compare = partial(wassimg.compare, **settings)
    left, right = blob((72, 80), 0.3), blob((72, 80), 0.7)
    noisy = left * np.random.default_rng(0).uniform(0.9, 1.1, left.shape)
    everything = {"plan": bool(mass_tol), "weights": True, "gradient": True}
    compare(left, right, gradient=True)
    compare(left, noisy, weights=True)
    compare(left, noisy, plan=True)
    compare(left, blob((30, 45), 0.6), plan=True)
    compare(blob((9, 11), 0.3), blob((9, 11), 0.7), tol=tight, **everything)
    compare(left, right, time_limit=1e-9, **everything)
    compare(pictures.smooth((600, 700), 0), pictures.smooth((600, 700), 1))
    compare(pictures.noise((200, 200), 0), pictures.noise((200, 200), 1))
    wishes = [{"gradient": True}, {"weights": True}, {"plan": True}, {"tol": tight}]
    wishes += [{"pixel_size": (1, 3), "mass_tol": mass_tol}]
    for pair in awkward_pairs():
        for options in wishes:
            compare(*pair, time_limit=0.3, **options)


def sweep_in_both_precisions():
    """A solve picks the precision by its gap and its size."""
    raster = Raster.of(blob((9, 11), 0.3), Geometry(), spread=True)
    with Workers() as workers:
        for tolerance in (0.0, 1.0):
            diagram = Diagram(raster.centres.points, np.zeros(raster.pixels), workers, tolerance)
            diagram.label(raster)
            diagram.integrate([raster])
            diagram.share([raster], 0.5)
            diagram.hessian_entries([raster], 0.5, lambda *_: None)


def use_semidiscrete():
    compare_pictures(None, None, model="semidiscrete")
    sweep_in_both_precisions()


def use_partition():
    image = pictures.smooth((130, 150), 0)
    wassimg.partition(image[::4, ::3].T, [[1, 2], [20, 9]], [1, 3], extent=(0, 30, 0, 10))
    wassimg.partition(image, [[1, 2]])
    wassimg.partition(image, np.random.default_rng(0).uniform(0, 130, (1500, 2)), time_limit=2)
    cell_shapes([(1, 2), (5, 3)], [0, 1], 8, 6)


def use_exact_cells():
    """Only `wassimg compile` prepares this kind. A solve compiles these kernels if it comes to them."""
    wassimg.compare(blob((9, 11), 0.3), blob((9, 11), 0.4), tol=1e-6)
    for pair in awkward_pairs():
        wassimg.compare(*pair, time_limit=0.3, pixel_size=(1, 3), mass_tol=0.1, plan=True)
    for coarsen in ("lloyd", "blocks"):
        wassimg.compare(blob((20, 24), 0.3), blob((20, 24), 0.4), method="thesis", coarsen=coarsen)
    sweep_in_both_precisions()


def scattered(count, *axes):
    for values, *places in np.random.default_rng(0).uniform(1, 80, (2, 3, count)):
        coordinates = {axis: ("point", along) for axis, along in zip(axes, places, strict=True)}
        yield xarray.DataArray(values, coordinates, "point")


def clustered(*axes):
    """Two tight clusters, in which the sides have unequal masses."""
    for side in scattered(3000, *axes):
        yield side.assign_coords({axis: side[axis] / 1e4 + 60 * (np.arange(3000) % 2) for axis in axes})


def use_discrete():
    wassimg.compare(blob((300, 300), 0.3), blob((300, 300), 0.7), model="discrete")
    wassimg.compare(*clustered("x", "y"))
    wassimg.compare(*scattered(3000, "x", "y"), plan=True, gradient=True)
    compare_pictures(1e-4, 0.1, model="discrete")
    compare_pictures(1e-4, 0.1, mass_cost=0.05)
    image = blob((20, 30), 0.5)
    wassimg.compare(0 * image, image, mass_cost=2, plan=True, weights=True, gradient=True)


def use_space():
    compare = partial(wassimg.compare, plan=True, weights=True, gradient=True)
    for side in (5, 24):
        volumes = np.random.default_rng(0).random((2, side, side, side + 1))
        compare(*volumes, volume=True, tol=1e-4, time_limit=1)
        compare(*volumes, volume=True, mass_cost=0.1)
    compare(*np.random.default_rng(0).random((2, 18, 18, 18)), volume=True, tol=1e-7)  # on to the simplex
    blobs = [blob((40, 40), centre) * blob((40, 40), 0.5)[:, :1, None] for centre in (0.2, 0.8)]
    compare(*blobs, volume=True, tol=0.05)
    wassimg.compare(*blobs, volume=True, tol=0.1)
    compare(*scattered(3000, "lon", "lat"))
    compare(*clustered("lon", "lat"))


def use_small():
    """The loop for many small pairs, which only a batch or a matrix prepares."""
    wassimg.distance_matrix([blob((9, 11), centre) for centre in (0.2, 0.5, 0.7)], jobs=1)


# By the kind that `prepare` is given.
USES = {
    "semidiscrete": use_semidiscrete,
    "discrete": use_discrete,
    "space": use_space,
    "small": use_small,
    "partition": use_partition,
    "cells": use_exact_cells,
}


def path_of(kernel):
    return f"{kernel.source.__module__}.{kernel.source.__qualname__}"


def all_kernels():
    modules = (
        importlib.import_module(module.name)
        for package in ("kernels", "transport", "solving")
        for module in pkgutil.walk_packages([f"{wassimg.__path__[0]}/{package}"], f"wassimg.{package}.")
    )
    return {path_of(item) for module in modules for item in vars(module).values() if type(item) is jit.kernel}


def entries_used_by(use):
    calls, call = {}, jit.kernel.__call__

    def record(kernel, *args):
        if (seen := (kernel, jit._signature(args))) not in calls:
            calls[seen] = path_of(kernel) + signatures.describe(args)
        return call(kernel, *args)

    with mock.patch.object(jit.kernel, "__call__", record), warnings.catch_warnings(action="ignore"):
        use()
    left_out = SELDOM if use is use_semidiscrete else ()
    return {entry for entry in calls.values() if not kernel_of(entry).endswith(left_out)}


def kernel_of(entry):
    return entry.partition("(")[0]


def write_list():
    with mock.patch.object(warm_up, "_prepared", set(USES)):  # so the old list is not compiled
        used = {kind: entries_used_by(use) for kind, use in USES.items()}
    # A model that calls a kernel may, on other pictures, do so with the types that the other model gave it.
    flat = set().union(*(used[model] for model in MODELS))
    for model in MODELS:
        called = set(map(kernel_of, used[model]))
        used[model] = {entry for entry in flat if kernel_of(entry) in called}
    entries = sorted(set().union(*used.values()))
    lines = [f"{' '.join(kind for kind in used if entry in used[kind])}: {entry}\n" for entry in entries]
    warm_up.KERNEL_LIST.write_text(HEADING + "".join(lines))
    for path in sorted(all_kernels() - set(map(kernel_of, entries))):
        print(f"{path} is never called")


if __name__ == "__main__":
    write_list()
