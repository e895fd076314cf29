"""wassimg compile"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import click
import numpy as np

from wassimg import library
from wassimg.cli import terminal
from wassimg.cli.help import Command
from wassimg.errors import InputError
from wassimg.measures import Floats, Geometry
from wassimg.options import COARSENINGS, MODELS
from wassimg.placing import Layout
from wassimg.reading import load_image
from wassimg.results import no_progress


@click.command(
    cls=Command,
    short_help="Compile now what first runs would.",
    examples=["wassimg compile", "NUMBA_CACHE_DIR=.kernels wassimg compile"],
)
def compile() -> None:
    """Fill the cache of compiled code for every command and option, and print its folder.

    For a Dockerfile or a CI cache. NUMBA_CACHE_DIR chooses the place.
    """
    from wassimg.kernels import cache, jit

    remedy = "set NUMBA_CACHE_DIR to a folder that you own"
    if not (folder := cache.writable_folder()):
        raise InputError(f"there is no private folder for the cache; {remedy}")
    with terminal.progress_bar("compiling") as progress:
        run_every_kernel(progress)
    if jit.uncached:
        name, reason = next(iter(jit.uncached.items()))
        raise InputError(f"{folder}: {name} could not be stored ({reason}), so each run compiles it")
    terminal.emit(terminal.name_shown(None)(folder).encode(errors="surrogateescape") + b"\n")


def run_every_kernel(progress: Callable[[float, str], None] = no_progress) -> None:
    calls = list(_calls())
    for done, call in enumerate(calls):
        progress(done / len(calls), "compiling")
        call()


def _calls() -> Iterator[Callable[[], object]]:
    """Small solves that between them reach every kernel, with every set of types."""
    from wassimg.solving.arrows import flow_arrows

    left, right = _blob((72, 80), 0.3), _blob((72, 80), 0.7)
    noisy = left * np.random.default_rng(0).uniform(0.9, 1.1, left.shape)
    small = _blob((9, 11), 0.3), _blob((9, 11), 0.7)
    kinds: list[dict[str, Any]] = [*({"model": model} for model in MODELS), {"mass_cost": 0.1}]
    for kind in kinds:
        compare = partial(library.compare, **kind)
        for coarsen in COARSENINGS:
            yield partial(compare, left, right, coarsen=coarsen, gradient=True)
        yield partial(compare, left, noisy, weights=True)
        yield partial(compare, left, noisy, plan=True)
        yield partial(compare, left, _blob((30, 45), 0.6), plan=True)
        yield partial(compare, *small, plan=True, weights=True, gradient=True, tol=1e-3)
    yield partial(library.compare, left, small[1], coarsen="lloyd", weights=True)
    yield partial(library.partition, left, [[10, 10], [60, 20], [30, 50]])
    yield _sweep_in_both_precisions
    source, target = map(load_image, (left, right))
    yield partial(flow_arrows, source, target, Layout(Geometry(), Geometry(), "pixels"))


def _sweep_in_both_precisions() -> None:
    """A solve picks the precision by its gap and its size, which no small one can be relied on to do."""
    from wassimg.kernels.workers import Workers
    from wassimg.transport.grids.raster import Raster
    from wassimg.transport.voronoi.diagram import Diagram

    raster = Raster.of(_blob((9, 11), 0.3), Geometry(), spread=True)
    with Workers() as workers:
        for tolerance in (0.0, 1.0):
            diagram = Diagram(raster.centres.points, np.zeros(raster.pixels), workers, tolerance)
            diagram.label(raster)
            diagram.integrate([raster])
            diagram.share([raster], 0.5)
            diagram.rivalries([raster], 0.5, lambda *_: None)


def _blob(shape: tuple[int, int], centre: float) -> Floats:
    y, x = np.indices(shape) / max(shape)
    return 0.01 + np.exp(-30 * ((x - centre) ** 2 + (y - 0.4) ** 2))
