"""Stacks in batches and matrices. Frame k is a dot in column k, so frames j and k are |j - k| apart."""

import hashlib
import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pictures
import pytest
import tifffile
from commands import IN_PIXELS, rows
from inline import invoke

import wassimg
from wassimg.batch import runner
from wassimg.reading import Stack

FRAMES = np.uint8([pictures.dot(column) for column in range(5)])
GAPS = abs(np.arange(5) - np.arange(5)[:, None])
ALL = [*IN_PIXELS, "--jobs", 1, "--frame", "all"]


@pytest.fixture(autouse=True)
def stacks(folder):
    tifffile.imwrite("s.tif", FRAMES, photometric="minisblack")
    np.save("back.npy", FRAMES[::-1])
    np.save("short.npy", FRAMES[:2])
    pictures.save(folder / "a.png", FRAMES[0])


def table(out):
    return [(row["source"], row["target"], float(row["distance"] or "nan")) for row in rows(out)]


@pytest.mark.parametrize(
    ("paths", "expected"),
    [
        (["s.tif"], [(f"s.tif[{k}]", f"s.tif[{k + 1}]", 1) for k in range(4)]),
        (["s.tif", "back.npy"], [(f"s.tif[{k}]", f"back.npy[{k}]", abs(4 - 2 * k)) for k in range(5)]),
        (["a.png", "s.tif"], [("a.png", f"s.tif[{k}]", k) for k in range(5)]),
        (["s.tif", "a.png"], [(f"s.tif[{k}]", "a.png", k) for k in range(5)]),
    ],
)
def test_frames_are_paired_and_named(capfd, paths, expected):
    code, out, _ = invoke(capfd, "batch", *paths, *ALL)
    assert (code, table(out)) == (0, expected)


def test_two_frames_are_the_sources_and_the_targets(capfd):
    call = ["s.tif", "s.tif", *IN_PIXELS, "--frame", 1, "--frame", 4]
    assert invoke(capfd, "compare", *call)[1] == "3\n"
    assert table(invoke(capfd, "batch", *call)[1]) == [("s.tif[1]", "s.tif[4]", 3)]
    lines = invoke(capfd, "matrix", "s.tif", "back.npy", *call[2:], "--jobs", 1)[1].splitlines()
    assert lines == [",s.tif[4],back.npy[4]", "s.tif[1],3,1", "back.npy[1],1,3"]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (["batch", "s.tif", "short.npy", *ALL], "s.tif has 5 frames and short.npy has 2"),
        (["batch", "a.png", *ALL], "a.png: has only one frame"),
        (["batch", "s.tif", *ALL, "--frame", 1], "either all"),
        (["compare", "s.tif", "s.tif", "--frame", "all"], "only a batch or a matrix"),
        (["compare", "s.tif", "s.tif", *["--frame", 1] * 3], "--frame"),
    ],
)
def test_frames_that_cannot_be_paired_are_refused(capfd, call, cause):
    code, out, err = invoke(capfd, *call)
    assert (code, out) == (2, "") and cause in err


def test_a_bad_file_or_frame_does_not_stop_the_others(capfd):
    np.save("gap.npy", FRAMES * np.uint8([1, 0, 1, 1, 1])[:, None, None])
    code, out, err = invoke(capfd, "batch", "s.tif", "short.npy", "absent.npy", "gap.npy", *ALL)
    assert code == 2 and "gap.npy[1]: " in err
    assert [row["status"] for row in rows(out)] == ["error", "missing", "ok", "error", "ok", "ok", "ok"]


def test_a_matrix_takes_every_frame_of_every_file(capfd):
    lines = invoke(capfd, "matrix", "short.npy", "a.png", *ALL)[1].splitlines()
    assert lines == [
        ",short.npy[0],short.npy[1],a.png",
        "short.npy[0],0,1,0",
        "short.npy[1],1,0,1",
        "a.png,0,1,0",
    ]


def test_a_stack_is_opened_and_hashed_once_and_each_frame_is_read_once(capfd, monkeypatch):
    calls = []

    def counted(owner, name):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: calls.append(name) or original(*given))

    for owner, name in ((Stack, "__init__"), (Stack, "read"), (hashlib, "file_digest")):
        counted(owner, name)
    call = ["batch", "s.tif", *ALL, "-o", "out.csv", "--resume"]
    assert invoke(capfd, *call)[0] == 0
    assert sorted(calls) == ["__init__", "file_digest", *["read"] * 5]
    calls.clear()
    assert "4 from the earlier run" in invoke(capfd, *call)[2] and "read" not in calls


@pytest.mark.parametrize("frame", ["all", 3])
def test_a_task_carries_its_frames_and_not_the_stack(frame, monkeypatch):
    monkeypatch.setattr(runner, "BLOCK_BYTES", 1)  # as if the frames were large
    sizes = []

    class Measuring(ThreadPoolExecutor):
        def submit(self, task, *arguments):
            sizes.append(len(pickle.dumps(arguments)))
            return super().submit(task, *arguments)

    np.save("long.npy", np.float64(np.tile(FRAMES, (2, 1, 1))))
    with Measuring(1) as executor:
        wassimg.distance_matrix(["long.npy"], frame=frame, executor=executor)
    assert max(sizes) < Path("long.npy").stat().st_size / 2


def test_a_changed_stack_is_solved_again_and_other_frames_are_refused(capfd):
    call = ["batch", "a.png", "back.npy", *IN_PIXELS, "--jobs", 1, "-o", "out.csv", "--resume"]
    invoke(capfd, *call, "--frame", "all")
    np.save("back.npy", FRAMES)
    invoke(capfd, *call, "--frame", "all")
    assert [row[2] for row in table(Path("out.csv").read_text())] == [0, 1, 2, 3, 4]
    assert "--frame all, not 0" in invoke(capfd, *call, "--frame", 0)[2]


def test_a_report_pictures_the_frames_also_when_resumed(capfd):
    for name in ("first.html", "resumed.html"):
        assert invoke(capfd, "batch", "s.tif", *ALL, "-o", "out.csv", "--resume", "--report", name)[0] == 0
    page = Path("first.html").read_text()
    assert "s.tif[4]" in page and page.count("<img") == 12 and page == Path("resumed.html").read_text()


def test_frames_reach_worker_processes(capfd):
    _, out, _ = invoke(capfd, "batch", "s.tif", *IN_PIXELS, "--frame", "all", "--jobs", 2, "--json")
    assert [json.loads(line)["distance"] for line in out.splitlines()] == pytest.approx([1] * 4)


@pytest.mark.parametrize("stack", [FRAMES, "s.tif"], ids=["array", "file"])
def test_the_library_takes_all_frames(stack):
    shown = []
    found = wassimg.distance_matrix(
        [stack], frame="all", units="pixels", jobs=1, progress=lambda _, words: shown.append(words)
    )
    assert np.asarray(found) == pytest.approx(GAPS) and shown[-1] == "15 of 15 pairs"
