"""The project's speed targets, as ratios to Y: POT's time for one 64x64 pair of photographs."""

import statistics
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import wassimg
from benchmarks import images, solvers
from benchmarks.measuring import command_seconds, measure, print_table, seconds_of
from wassimg.options import MODELS


def run(dotmark: Path | None) -> None:
    pair = images.dotmark_pair(dotmark / "ClassicImages", 64) if dotmark else images.photographs((64, 64))
    yardstick = measure(solvers.pot, [pair])[0].seconds
    print(f"\n### Targets\n\nY = {yardstick:.1f} s")
    columns = [dict(_of_model(model, dotmark, yardstick)) for model in MODELS]
    print_table(
        ("work", "target", *MODELS), ([*key, *(column[key] for column in columns)] for key in columns[0])
    )
    print_table(("work", "target", "measured"), _others(dotmark, yardstick))


def _of_model(model: str, dotmark: Path | None, y: float) -> Iterator[tuple[tuple[str, str], str]]:
    solver = partial(solvers.wassimg_answer, model=model)
    large = images.standard_pairs(dotmark, 512)
    two, one = (
        np.array([run.seconds for run in measure(partial(solver, threads=threads), large)])
        for threads in (2, 1)
    )
    yield ("512x512, median", "0.1 Y"), f"{np.median(two) / y:.3f} Y"
    yield ("512x512, worst", "0.5 Y"), f"{two.max() / y:.2f} Y"
    small = [run.seconds for run in measure(solver, images.standard_pairs(dotmark, 64))]
    yield ("64x64, median", "0.02 Y"), f"{statistics.median(small) / y:.3f} Y"
    yield ("two threads against one, all 512x512 pairs together", "1.6"), f"{one.sum() / two.sum():.2f}"
    yield ("two threads against one, the median pair", "1.6"), f"{np.median(one / two):.2f}"

    shapes = (512, 512), (1620, 1620), (5120, 5120), (3000, 4000)
    *steps, huge = (measure(solver, [images.photographs(shape)])[0] for shape in shapes)
    for side, before, after in zip((512, 1620), steps, steps[1:], strict=False):
        growth = f"{after.seconds / before.seconds:.1f}, {after.megabytes / before.megabytes:.1f}"
        yield (f"ten times the pixels of {side}x{side}: time, memory", "12, 12"), growth
    yield (
        ("two 12-megapixel photographs", "4 Y, 3 GB"),
        f"{huge.seconds / y:.2f} Y, {huge.megabytes / 1024:.1f} GB",
    )
    pairs = images.standard_pairs(dotmark, 32) + images.standard_pairs(dotmark, 64)
    reached = [solver(*pair, tol=0.01).converged for pair in pairs]
    yield ("`--tol 0.01` at 32x32 and 64x64", "all reach it"), f"{sum(reached)} of {len(reached)}"


def _others(dotmark: Path | None, y: float) -> Iterator[tuple[str, str, str]]:
    before, after, exact = images.screenshots()
    shot = measure(partial(solvers.wassimg_answer, model="discrete"), [(before, after)])[0]
    found = f"{100 * abs(shot.answer.distance / exact - 1):.2f} %, {shot.seconds / y:.3f} Y"
    yield "a screenshot with a moved button, `discrete`", "0.5 %, 0.05 Y", found

    imports = command_seconds(sys.executable, "-c", "import numpy, PIL.Image, click")
    for arguments in (["--help"], ["--version"], ["compare", "absent.png", "absent.png"]):
        ratio = command_seconds(sys.executable, "-m", "wassimg", *arguments) / imports
        yield f"`wassimg {' '.join(arguments)}`, over importing numpy, Pillow and click", "2", f"{ratio:.1f}"
    storms = [
        str(Path(__file__).parents[1] / "sample_images" / f"storm_{end}.png") for end in ("before", "after")
    ]
    whole = command_seconds(sys.executable, "-m", "wassimg", "compare", *storms)
    yield "the whole command on two 512x512 files", "", f"{whole / y:.2f} Y"

    wassimg.partition(np.ones((8, 8)), [[1, 1], [5, 6]])
    for count, side, mass_tol in ((10, 64, 0.001), (250, 256, 0.001), (1000, 256, 0.01), (10_000, 512, 0.01)):
        random = np.random.default_rng(1)
        points, masses = random.random((count, 2)) * side, random.uniform(1, 3, count)
        density = images.photographs((side, side))[0]
        if dotmark:
            density = images.dotmark_pair(dotmark / "ClassicImages", side)[1]
        seconds = seconds_of(partial(wassimg.partition, density, points, masses, mass_tol=mass_tol))
        work = f"`partition` of {side}x{side} among {count:,} sites, {100 * mass_tol:g} % misplaced"
        yield work, "1 Y" if count <= 1000 else "", f"{seconds / y:.2f} Y"
