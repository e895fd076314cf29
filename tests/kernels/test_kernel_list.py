"""What fails here is mended by running `python tests/kernel_usage.py`, or by a further use in it."""

from typing import Any, NamedTuple

import kernel_usage
import numpy as np
import pytest

from wassimg.kernels import ahead, cache, loader, signatures
from wassimg.solving import warm_up


class Pair(NamedTuple):
    first: Any
    second: Any


@pytest.mark.parametrize("kind", kernel_usage.USES)
def test_the_list_has_all_that_a_kind_of_problem_calls(kind):
    listed = {entry for entry, kinds in warm_up.listed_kernels().items() if kind in kinds}
    assert sorted(kernel_usage.entries_used_by(kernel_usage.USES[kind]) - listed) == []


def test_the_list_names_every_kernel_and_no_other():
    assert set(map(kernel_usage.kernel_of, warm_up.listed_kernels())) == kernel_usage.all_kernels()


def test_an_example_has_the_type_that_numba_gives_the_original():
    grid = np.zeros((3, 4, 5), np.float32)
    arrays = [grid, grid.T, grid[:, ::2], grid[0, 0], grid[:, 0, 0], grid[:1, :1], grid > 0, np.ones((), "H")]
    arrays += [np.broadcast_to(grid, grid.shape), np.broadcast_to(1, 3)]
    values = [*arrays, None, True, 1, 0.5, np.float32(1), np.uint8(1), (), (1,), (1, 2), Pair(grid, (None,))]
    type_of = loader.compiler().type_of
    for value in values:
        assert type_of(signatures.example(signatures.describe(value))) == type_of(value)
    assert len(set(map(signatures.describe, values))) == len(set(map(type_of, values)))


def test_a_kind_is_looked_through_again_only_after_an_edit(folder, monkeypatch):
    (folder / "list.txt").write_text("# remark\nflat: a.f(int64,)\nflat round: a.g()\nround: a.h()\n")
    monkeypatch.setattr(warm_up, "KERNEL_LIST", folder / "list.txt")
    monkeypatch.setattr(warm_up, "_SOURCES", [folder])
    monkeypatch.setattr(cache, "_folders", lambda: ([str(folder)], str(folder)))
    asked = []
    monkeypatch.setattr(ahead, "compile_missing", lambda entries, *_: asked.append(entries))
    for source in ("old", "old", "new"):
        (folder / "helpers.py").write_text(source)
        monkeypatch.setattr(warm_up, "_prepared", set())
        warm_up.prepare("flat")
    assert asked == [["a.f(int64,)", "a.g()"]] * 2
