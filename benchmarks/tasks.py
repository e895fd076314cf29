"""Larger jobs, in seconds and as ratios to POT's time for one 64x64 pair of photographs."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import wassimg
from benchmarks import images, solvers
from benchmarks.measuring import Pair, measure, print_table, seconds_of

SHAPE, HUGE = (512, 512), (3000, 4000)


def run() -> None:
    yardstick = measure(solvers.pot, [images.photographs((64, 64))])[0].seconds
    print(f"\n### Larger jobs\n\nPOT on two photographs at 64x64: {yardstick:.1f} s")
    rows = (
        [work, f"{seconds:.2g}", f"{seconds / yardstick:.2g}", f"{megabytes:.0f}" if megabytes else ""]
        for work, seconds, megabytes in (*_comparisons(), *_partitions())
    )
    print_table(("work", "s", "over POT's time", "peak MB"), rows)


def _comparisons() -> Iterator[tuple[str, float, float]]:
    distant, huge = images.photographs(SHAPE), images.photographs(HUGE)
    near, huge_near = ((pair[0], images.as_jpeg(pair[0])) for pair in (distant, huge))
    resized = distant[0], images.photograph("camera", (500, 500))
    jobs: list[tuple[str, Pair, dict[str, Any]]] = [
        ("two photographs, `discrete --tol 0.0005`", distant, {"model": "discrete", "tol": 0.0005}),
        ("two photographs, `discrete --plan`", distant, {"model": "discrete", "plan": True}),
        ("two photographs, `--plan`", distant, {"plan": True}),
        ("two photographs, `--gradient`", distant, {"gradient": True}),
        ("two photographs, `--mass-cost 20`", distant, {"mass_cost": 20}),
        ("a photograph and its JPEG, `--mass-cost 2`", near, {"mass_cost": 2}),
        ("a photograph and its 500x500 copy, `discrete`", resized, {"model": "discrete"}),
        ("two 12-megapixel photographs", huge, {}),
        ("two 12-megapixel photographs, `discrete`", huge, {"model": "discrete"}),
        ("a 12-megapixel photograph and its JPEG", huge_near, {}),
        ("a 12-megapixel photograph and its JPEG, `discrete`", huge_near, {"model": "discrete"}),
    ]
    for work, pair, options in jobs:
        (found,) = measure(partial(solvers.wassimg_answer, **options), [pair])
        yield work + ("" if found.answer.converged else " (unconverged)"), found.seconds, found.megabytes


def _partitions() -> Iterator[tuple[str, float, float]]:
    wassimg.partition(np.ones((8, 8)), [[1, 1], [5, 6]])
    for count, side, mass_tol in ((10, 64, 0.001), (250, 256, 0.001), (1000, 256, 0.01), (10_000, 512, 0.01)):
        random, density = np.random.default_rng(1), images.photograph("camera", (side, side))
        points, masses = random.random((count, 2)) * side, random.uniform(1, 3, count)
        seconds = seconds_of(partial(wassimg.partition, density, points, masses, mass_tol=mass_tol))
        yield (
            f"`partition` of {side}x{side} among {count:,} sites, {100 * mass_tol:g} % misplaced",
            seconds,
            0,
        )
