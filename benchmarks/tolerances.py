"""What a tolerance costs, and what the thesis's method does, beside POT on one 64x64 pair."""

from collections.abc import Iterator
from functools import partial
from typing import Any
from warnings import catch_warnings

import numpy as np
from scipy import ndimage

import wassimg
from benchmarks import images, solvers
from benchmarks.measuring import measure, print_table

PATIENCE = 40  # seconds
DISTANT, DARK, NEAR = "two photographs", "a target with almost black pixels", "a photograph and its blur"


def run() -> None:
    yardstick = measure(solvers.pot_cancelled, [images.photographs((64, 64))])[0].seconds
    print(f"\n### Seconds for a tolerance\n\nPOT, shared mass cancelled, at 64x64: {yardstick:.2g} s")
    wassimg.compare(*np.random.default_rng(0).random((2, 8, 8)), tol=1e-6)
    rows = []
    for name, solve in (*_comparisons(), *_partitions()):
        with catch_warnings(action="ignore"):
            result = solve(time_limit=PATIENCE)
        seconds = f"{result.seconds:.2g}" + ("" if result.converged else " (unconverged)")
        rows.append(
            [name, seconds, f"{result.seconds / yardstick:.2g}", f"{1 - result.lower / result.upper:.0e}"]
        )
    print_table(("work", "s", "over POT's time", "gap"), rows)


def _comparisons() -> Iterator[tuple[str, Any]]:
    jobs: list[tuple[int, str, dict[str, Any]]] = [
        (32, DISTANT, {"tol": 1e-6}),
        (64, DISTANT, {"tol": 1e-6}),
        (32, DARK, {"tol": 1e-6}),
        (128, NEAR, {"tol": 1e-5}),
        (256, NEAR, {"tol": 1e-4}),
        (32, DISTANT, {"method": "thesis"}),
        (64, DISTANT, {"method": "thesis"}),
        (96, DISTANT, {"method": "thesis"}),
        (64, DISTANT, {"weights": True, "mass_tol": 0.01}),
        (512, DISTANT, {"model": "discrete", "tol": 1e-4}),
        (512, NEAR, {"model": "discrete", "tol": 1e-3}),
    ]
    for side, kind, options in jobs:
        source, dark = images.photographs((side, side))
        other, blurred = images.photograph("coins", (side, side)), ndimage.gaussian_filter(source, 2)
        target = {DISTANT: other, DARK: dark, NEAR: blurred}[kind]
        flags = " ".join(f"--{name} {value}" for name, value in options.items())
        yield f"{kind}, {side}x{side}, `{flags}`", partial(wassimg.compare, source, target, **options)


def _partitions() -> Iterator[tuple[str, Any]]:
    density = images.photograph("camera", (256, 256))
    for count, mass_tol in ((1000, 0.01), (10_000, 0.01), (100, 1e-9), (1000, 1e-9)):
        random = np.random.default_rng(1)
        sites = random.random((count, 2)) * 256, random.uniform(1, 3, count)
        name = f"`partition` of 256x256 among {count:,} sites, `--mass-tol {mass_tol}`"
        yield name, partial(wassimg.partition, density, *sites, mass_tol=mass_tol)
