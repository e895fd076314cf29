"""Pictures that are much alike: the default accuracy and modest tolerances, beside POT on one 64x64 pair."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from benchmarks import images, solvers
from benchmarks.measuring import Pair, measure, print_table
from wassimg.measures import Floats

SIDE = 512


def run() -> None:
    yardstick = measure(solvers.pot_cancelled, [images.photographs((64, 64))])[0].seconds
    print(f"\n### Similar pictures\n\nPOT, shared mass cancelled, at 64x64: {yardstick:.2g} s")
    jobs: list[tuple[str, Pair, float | None, str]] = [(*each, None, "semidiscrete") for each in _kinds()]
    jobs += [("a page and its rescan, 1620x1620", _scans(1620), None, "semidiscrete")]
    for side, tol in ((256, 0.02), (256, 0.01), (512, 0.02), (512, 0.01)):
        name = f"a shift by a pixel, {side}x{side}, `--tol {tol}`"
        jobs += [(name, _shifted(images.photograph("camera", (side, side)), 1), tol, "semidiscrete")]
    photo = images.photograph("camera", (SIDE, SIDE))
    jobs += [("cropped by a pixel, `discrete`", (photo, photo[:-1, :-1]), None, "discrete")]
    rows = (_row(*job, yardstick) for job in jobs)
    print_table(("pictures", "s", "over POT's time", "MB", "gap"), rows)


def _row(name: str, pair: Pair, tol: float | None, model: str, yardstick: float) -> list[str]:
    [(answer, seconds, megabytes)] = measure(partial(solvers.wassimg_answer, model=model, tol=tol), [pair])
    time = f"{seconds:.2g}" + ("" if answer.converged else " (unconverged)")
    return [name, time, f"{seconds / yardstick:.2g}", f"{megabytes:.0f}", f"{answer.gap or 0:.1%}"]


def _kinds() -> Iterator[tuple[str, Pair]]:
    random, photo = np.random.default_rng(0), images.photograph("camera", (SIDE, SIDE))
    yield "a photograph and its JPEG", (photo, images.as_jpeg(photo))
    yield "noise of 2 %", (photo, (photo + random.normal(0, 0.02, photo.shape)).clip(0))
    yield "a blur", (photo, ndimage.gaussian_filter(photo, 1.5))
    yield "a shift by a pixel", _shifted(photo, 1)
    yield "a shift by 15 pixels", _shifted(photo, 15)
    yield "a turn by a degree", (photo, ndimage.rotate(photo, 1, reshape=False, order=1))
    yield "cropped by a pixel", (photo, photo[:-1, :-1])
    yield "a page and its rescan", _scans(SIDE)
    dark, other = random.poisson(3, (2, SIDE, SIDE)).astype(float)
    for frame in (dark, other):
        frame.flat[random.integers(frame.size, size=30)] = 255
    yield "dark frames with hot pixels", (dark, other)


def _shifted(image: Floats, pixels: int) -> Pair:
    return image[:, pixels:], image[:, :-pixels]


def _scans(side: int) -> Pair:
    """Return a page of figures as two scanners see it, with noise and at slightly different angles."""
    random, page = np.random.default_rng(0), Image.new("L", (side, side), 230)
    for top in range(16, side - 24, 18):
        line = " ".join(map(str, random.integers(10**6, size=side // 52)))
        ImageDraw.Draw(page).text((16, top), line, 30, ImageFont.load_default(13))
    first, second = (
        ndimage.rotate(np.asarray(page, float), angle, reshape=False, order=1, mode="nearest")
        + random.normal(0, 3, (side, side))
        for angle in (-0.2, 0.2)
    )
    return first.clip(0), second.clip(0)
