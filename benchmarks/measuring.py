"""Time and peak memory. Memory is read from /proc, so it is measured on Linux only."""

import multiprocessing
import re
import statistics
import subprocess
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.solvers import Answer, Solver
from wassimg.measures import Floats

REPEAT_BELOW = 5.0  # seconds; quicker runs are noisy, and count by the median of three
_STATUS = Path("/proc/self/status")

Pair = tuple[Floats, Floats]


class Measurement(NamedTuple):
    answer: Answer
    seconds: float
    megabytes: float  # the peak above what the warm process and the two images held before


def seconds_of(work: Callable[[], object]) -> float:
    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    first = once()
    return first if first >= REPEAT_BELOW else statistics.median([first, once(), once()])


def command_seconds(*call: str) -> float:
    return statistics.median(seconds_of(lambda: subprocess.run(call, capture_output=True)) for _ in range(3))


def measure(solver: Solver, pairs: Iterable[Pair], trial: Pair | None = None) -> list[Measurement]:
    """In a process of its own, which the small pair `trial` has warmed up."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        process.submit(solver, *(trial or np.random.default_rng(0).random((2, 8, 8)))).result()
        return [process.submit(_measure, solver, *pair).result() for pair in pairs]


def _measure(solver: Solver, source: Floats, target: Floats) -> Measurement:
    answers: list[Answer] = []
    before = _megabytes("VmRSS", reset_peak=True)
    seconds = seconds_of(lambda: answers.append(solver(source, target)))
    return Measurement(answers[0], seconds, _megabytes("VmHWM") - before)


def _megabytes(field: str, *, reset_peak: bool = False) -> float:
    if not _STATUS.exists():
        return float("nan")
    if reset_peak:
        _STATUS.with_name("clear_refs").write_text("5")
    return int(re.findall(rf"{field}:\s*(\d+)", _STATUS.read_text())[0]) / 1024


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|", flush=True)
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)
