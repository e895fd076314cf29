"""How `wassimg batch` scales with jobs and with pairs."""

import os
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np

import wassimg
from benchmarks import images
from benchmarks.measuring import print_table

IMAGES, PAIRS = 100, 400

# A child starts with its parent's peak memory, so a small process starts the command and reads the peak.
_WATCHER = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def run() -> None:
    print("\n### Batches of 32x32 images")
    with tempfile.TemporaryDirectory() as folder:
        pictures = {f"{seed}.npy": images.clouds((32, 32), seed) for seed in range(IMAGES)}
        for name, picture in pictures.items():
            np.save(Path(folder, name), picture)
        pairs = list(product(pictures, repeat=2))
        solves = sum(wassimg.compare(pictures[a], pictures[b], threads=1).seconds for a, b in pairs[:PAIRS])
        one, two, many = (
            _batch(folder, pairs[:count], jobs) for count, jobs in ((PAIRS, 1), (PAIRS, 2), (10 * PAIRS, 2))
        )
    rows = [
        (f"{PAIRS:,} pairs, two jobs against one", f"{one[0] / two[0]:.2f}"),
        ("one job, over the sum of the solves", f"{one[0] / solves:.2f}"),
        ("two jobs, over half that sum", f"{2 * two[0] / solves:.2f}"),
        ("peak memory of the largest process at ten times the pairs", f"{many[1] / two[1]:.2f}"),
        ("pairs a second with two jobs", f"{10 * PAIRS / many[0]:.0f}"),
    ]
    print_table(("work", "measured"), rows)


def _batch(folder: str, pairs: list[tuple[str, ...]], jobs: int) -> tuple[float, int]:
    """Return the seconds and the peak memory."""
    Path(folder, "pairs.csv").write_text("".join(",".join(pair) + os.linesep for pair in pairs))
    command = "-m", "wassimg", "batch", "--pairs", "pairs.csv", "--jobs", str(jobs), "-o", "out.csv"
    start = time.perf_counter()
    call = [sys.executable, "-c", _WATCHER, sys.executable, *command]
    peak = subprocess.run(call, cwd=folder, check=True, capture_output=True).stdout
    return time.perf_counter() - start, int(peak)
