"""Digits against a set of references, beside a loop over POT, and with ten times as many references."""

import re
import tempfile
import time
from pathlib import Path

import numpy as np
import ot
from PIL import Image, ImageDraw, ImageFont
from scipy.spatial.distance import cdist

import wassimg
from benchmarks.measuring import print_table, seconds_of
from benchmarks.processes import cost_of

QUERIES, REFERENCES = 30, (150, 1_500)


def run() -> None:
    print(f"\n### {QUERIES} digits of 28x28 pixels against many, as shares of a loop over POT")
    header = "references", "POT, s", "`distance_matrix`, one job", "`batch --nearest 2`", "its cost", "solves"
    print_table(header, map(_row, REFERENCES))


def _row(count: int) -> list[str]:
    random = np.random.default_rng(0)
    queries, known = ([_digit(random) for _ in range(size)] for size in (QUERIES, count))
    start = time.perf_counter()
    truth = [[_by_pot(query, image) for image in known] for query in queries]
    pot = time.perf_counter() - start

    tables = [wassimg.distance_matrix(queries[:2], against=known[:2], jobs=1)]  # which compiles
    matrix = seconds_of(
        lambda: tables.append(wassimg.distance_matrix(queries, against=known, units="pixels", jobs=1))
    )
    np.testing.assert_allclose(tables[-1], truth, atol=1e-9)

    with tempfile.TemporaryDirectory() as folder:
        for name, digits in (("queries", queries), ("known", known)):
            Path(folder, name).mkdir()
            for k, digit in enumerate(digits):
                Image.fromarray(digit).save(Path(folder, name, f"{k}.png"))
        search = cost_of(
            folder, "-m", "wassimg", "batch", "queries", "known", "--model", "discrete", "--nearest", "2"
        )
    solves = re.findall(r"([\d,]+) needed a solve", search.messages)[0]
    return [
        f"{count:,}",
        f"{pot:.1f}",
        f"{matrix / pot:.2f}",
        f"{search.seconds / pot:.2f}",
        str(search),
        solves,
    ]


def _digit(random: np.random.Generator) -> np.ndarray:
    page, (x, y) = Image.new("L", (112, 112)), 56 + random.integers(-8, 8, 2)
    ImageDraw.Draw(page).text(
        (x, y), str(random.integers(10)), 255, ImageFont.load_default(80), "mm", stroke_width=3
    )
    return np.asarray(page.rotate(random.uniform(-20, 20)).reduce(4))


def _by_pot(source: np.ndarray, target: np.ndarray) -> float:
    """POT gets only the mass that differs, which is the quickest way to use it."""
    excess = source / source.sum() - target / target.sum()
    leaving, arriving = excess[excess > 0], -excess[excess < 0]
    lengths = cdist(np.argwhere(excess > 0), np.argwhere(excess < 0))
    return float(leaving.sum() * ot.emd2(leaving / leaving.sum(), arriving / arriving.sum(), lengths))
