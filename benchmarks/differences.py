"""`wassimg diff` beside pixelhog, both as whole processes on PNG files."""

import tempfile
from collections.abc import Iterable, Iterator
from importlib.util import find_spec
from itertools import chain
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.measuring import print_table
from benchmarks.processes import cost_of

SAMPLES = Path(__file__).parents[1] / "sample_images"
FULL_HD, LONG = (1080, 1920), (10_200, 3200)
PAGES, CHANGED_PAGES = 300, 3

_DECODE = """
from pathlib import Path
from PIL import Image
for path in Path().glob("*/*.png"):
    Image.open(path).load()
"""
# Like `diff`, it tells where a pair differs, and what is left of that when rows have moved.
_PIXELHOG = """
from pathlib import Path
from pixelhog import Comparison
for path in Path("old").iterdir():
    pair = Comparison(path.read_bytes(), Path("new", path.name).read_bytes())
    if pair.diff_count():
        rows = pair.row_alignment()
        print(len((pair.aligned_clusters(rows) if rows.aligned else pair.clusters()).clusters))
"""

Pictures = Iterable[tuple[np.ndarray, np.ndarray]]


def run() -> None:
    print("\n### Differences between screenshots")
    commands = {"decoding alone": ("-c", _DECODE), "wassimg diff": ("-m", "wassimg", "diff", "old", "new")}
    if find_spec("pixelhog"):
        commands["pixelhog"] = "-c", _PIXELHOG
    else:
        print("\npixelhog is left out, because it is not installed. It needs Python 3.12 or later.")
    print_table(("change", *commands), ([name, *_costs(pairs, commands)] for name, pairs in _cases()))


def _cases() -> Iterator[tuple[str, Pictures]]:
    before, after = (np.asarray(Image.open(SAMPLES / f"page_{age}.png")) for age in ("old", "new"))
    rows, columns = before.shape[:2]

    def edited(height: int, width: int) -> tuple[np.ndarray, np.ndarray]:
        old = np.tile(before, (height // rows + 1, width // columns + 1, 1))[:height, :width]
        new = old.copy()
        new[:rows, :columns] = after
        return old, new

    old, new = edited(*FULL_HD)
    yield "a new line and a digit, full HD", [(old, new)]
    yield "the whole page two pixels lower", [(old, np.roll(old, 2, axis=0))]
    yield "a new line and a digit, 33 megapixels", [edited(*LONG)]
    old, new = edited(800, 1280)
    others = (np.roll(old, shift, axis=1) for shift in range(CHANGED_PAGES, PAGES))  # no two are equal
    pairs = chain([(old, new)] * CHANGED_PAGES, ((page, page) for page in others))
    yield f"{PAGES} pages of 1280 x 800, of which {CHANGED_PAGES} differ", pairs


def _costs(pairs: Pictures, commands: dict[str, tuple[str, ...]]) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        for count, pair in enumerate(pairs):
            for age, picture in zip(("old", "new"), pair, strict=True):
                Path(folder, age).mkdir(exist_ok=True)
                Image.fromarray(picture).save(Path(folder, age, f"{count}.png"))
        return [str(cost_of(folder, *command)) for command in commands.values()]
