"""wassimg and its peers behind one face. Each imports its library itself, so that memory is its own."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from wassimg.measures import Floats


class Answer(NamedTuple):
    distance: float  # in pixels, unless other units were asked for
    gap: float | None = None  # (upper - lower) / upper, if there are bounds
    converged: bool = True


def wassimg_answer(source: Floats, target: Floats, **options: Any) -> Answer:
    import wassimg

    result = wassimg.compare(source, target, **{"units": "pixels", **options})
    return Answer(result.distance, (result.upper - result.lower) / (result.upper or 1), result.converged)


def pot(source: Floats, target: Floats) -> Answer:
    return Answer(_emd(source / source.sum(), target / target.sum()))


def pot_cancelled(source: Floats, target: Floats) -> Answer:
    difference = source / source.sum() - target / target.sum()
    return Answer(_emd(np.maximum(difference, 0), np.maximum(-difference, 0)))


def _emd(source: Floats, target: Floats) -> float:
    import ot

    points = [np.argwhere(image).astype(float) for image in (source, target)]
    costs = ot.dist(*points, metric="euclidean")
    return float(ot.emd2(source[source > 0], target[target > 0], costs, numItermax=10**9))


def opencv(source: Floats, target: Floats) -> Answer:
    import cv2

    first, second = (
        np.column_stack([image[image > 0] / image.sum(), np.argwhere(image)]).astype(np.float32)
        for image in (source, target)
    )
    return Answer(cv2.EMD(first, second, cv2.DIST_L2)[0])


Solver = Callable[[Floats, Floats], Answer]

EXACT = "POT, shared mass cancelled"
# Each with the longest side that it manages in seconds.
SOLVERS: dict[str, tuple[Solver, int]] = {
    "wassimg, semidiscrete": (partial(wassimg_answer, model="semidiscrete"), 1024),
    "wassimg, discrete": (partial(wassimg_answer, model="discrete"), 1024),
    EXACT: (pot_cancelled, 64),
    "POT": (pot, 32),
    "OpenCV": (opencv, 32),
}
