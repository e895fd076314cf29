"""What a tolerance costs."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from warnings import catch_warnings

from benchmarks import images, solvers
from benchmarks.measuring import print_table, seconds_of
from wassimg.options import MODELS

TOLERANCES = 0.01, 0.001, 0.0001
PATIENCE = 20  # seconds


def run() -> None:
    print("\n### Seconds for a tolerance")
    rows = []
    for model, side in product(MODELS, (128, 512)):
        distant = images.photographs((side, side))
        pairs = {
            "two photographs": distant,
            "a photograph and its JPEG": (distant[0], images.as_jpeg(distant[0])),
        }
        for name, pair in pairs.items():
            rows.append(
                [f"`{model}`", str(side), name, *_times(partial(solvers.wassimg_answer, *pair, model=model))]
            )
    print_table(["model", "side", "images", *(f"`--tol {tol:g}`" for tol in TOLERANCES)], rows)


def _times(solve: partial[solvers.Answer]) -> Iterator[str]:
    """Once a tolerance is out of reach, so are the smaller ones."""
    answers = [solve()]

    def attempt(tol: float) -> None:
        with catch_warnings(action="ignore"):
            answers.append(solve(tol=tol, time_limit=PATIENCE))

    for tol in TOLERANCES:
        seconds = seconds_of(partial(attempt, tol)) if answers[-1].converged else PATIENCE
        yield f"{seconds:.2g}" if answers[-1].converged else f"over {PATIENCE}"
