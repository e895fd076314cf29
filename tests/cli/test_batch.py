import io
import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pictures
import pytest
from commands import IN_PIXELS, PATIENCE, on_terminal, refusal, rows, run, start
from scipy.spatial.distance import squareform


@pytest.fixture(autouse=True)
def dots(folder):
    for column in (0, 2, 9):
        pictures.save(folder / "dots" / f"{column}.png", pictures.dot(column))


def test_two_folders_account_for_every_file(folder):
    for name, column in {"same.png": 0, "deep/moved, a bit.PNG": 3, "broken.png": 1}.items():
        pictures.save(folder / "old" / name, pictures.dot(0))
        pictures.save(folder / "new" / name, pictures.dot(column))
    pictures.save(folder / "old/gone.png", pictures.dot(0))
    pictures.save(folder / "new/added.png", pictures.dot(0))
    pictures.save(folder / "new/.cache/hidden.png", pictures.dot(0))
    Path("new/broken.png").write_bytes(b"\x89PNG")
    Path("new/notes.md").write_text("not an image")
    Path("new/loop").symlink_to(".")
    for side in ("old", "new"):
        os.mkfifo(f"{side}/pipe.png")

    code, out, err = run("batch", "old", "new", *IN_PIXELS, "--fail-above", 1)
    assert code == 2
    assert [(row["target"], row["distance"], row["status"]) for row in rows(out)] == [
        ("new/added.png", "", "missing"),
        ("new/broken.png", "", "error"),
        ("new/deep/moved, a bit.PNG", "3", "above"),
        ("new/gone.png", "", "missing"),
        ("new/pipe.png", "", "error"),
        ("new/same.png", "0", "ok"),
    ]
    assert all(
        word in err for word in ("old/added.png", "new/broken.png", "new/gone.png", "6 pairs", "1 above")
    )


def test_one_source_against_files_and_folders_as_json():
    code, out, _ = run("batch", "dots/2.png", "dots/9.png", "dots", "absent.png", "--json", *IN_PIXELS)
    *found, absent = map(json.loads, out.splitlines())
    assert code == 2 and [record["distance"] for record in found] == pytest.approx([7, 2, 0, 7])
    assert absent["status"] == "missing" and "no such file" in absent["reason"]


@pytest.mark.parametrize(
    ("options", "code", "statuses"),
    [
        (["--fail-above", 5], 1, ["above", "ok"]),
        (["--time-limit", 1e-9], 3, ["unconverged", "ok"]),
        (["--time-limit", 1e-9, "--fail-above", 5], 1, ["above", "ok"]),
    ],
)
def test_pairs_from_a_pipe(folder, options, code, statuses):
    # Unlike a lone dot's, the distance of these takes a solve.
    pictures.save(folder / "left.png", pictures.noise((8, 32), 0) * (np.arange(32) < 8))
    pictures.save(folder / "right.png", pictures.noise((8, 32), 1) * (np.arange(32) > 12))
    pairs = b"left.png,right.png\ndots/0.png,dots/0.png\n"
    got, out, _ = run("batch", "--pairs", "-", "--jobs", 1, *IN_PIXELS, *options, stdin=pairs)
    assert (got, [row["status"] for row in rows(out)]) == (code, statuses)


def test_names_stay_text(folder):
    names = ["=1+1.png", "line\nbreak.png", os.fsdecode(b"caf\xe9.png")]
    for name in names:
        pictures.save(folder / name, pictures.dot(0))
    _, out, _ = run("batch", names[0], *names, "--jobs", 1, *IN_PIXELS, env=os.environ | {"LC_ALL": "C"})
    assert [row["target"] for row in rows(out)] == ["./=1+1.png", *names[1:]]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["batch"], "nothing to compare"),
        (["batch", "empty", "empty"], "no image"),
        (["batch", "dots/0.png", "dots", "empty"], "empty: no image"),
        (["batch", "dots", "dots/0.png"], "folder"),
        (["batch", "absent", "dots"], "absent"),
        (["batch", "--pairs", "-"], "stdin"),
        (["batch", "dots", "--pairs", "-"], "--pairs"),
        (["batch", "dots", "dots", "--resume"], "-o"),
        (["batch", "dots", "dots", "-o", "dots/2.png"], "also an input"),
        (["matrix", "dots", "-o", "dots/2.png"], "also an input"),
        (["matrix", "empty"], "no image"),
    ],
)
def test_a_request_that_cannot_be_meant_is_refused(arguments, words):
    os.mkdir("empty")
    assert words in refusal(*arguments)


def test_a_reader_that_leaves_ends_the_run_quietly():
    process = start("batch", "dots/0.png", *["dots"] * 2000, "--jobs", 2, *IN_PIXELS)
    assert process.stdout.readline().startswith(b"source,") and process.stdout.readline().endswith(b"ok\n")
    process.stdout.close()
    assert process.stderr.read() == b"" and process.wait(PATIENCE) == 141


def test_workers_are_ended_without_other_programs():
    code, out, err = run("batch", "dots", "dots", "--jobs", 2, *IN_PIXELS, env=os.environ | {"PATH": ""})
    assert code == 0 and len(rows(out)) == 3 and len(err.splitlines()) == 1


def test_a_terminal_gets_one_bar_and_a_summary():
    out, shown = on_terminal("batch", "dots", "dots", "--jobs", 1, env=os.environ | {"TERM": "xterm"})
    assert len(rows(out)) == 3 and "of 3 pairs" in shown and "3 ok" in shown


def test_a_matrix_loads_into_pandas_and_scipy():
    code, out, err = run("matrix", "dots", "--units", "pixels")
    table = pd.read_csv(io.StringIO(out), index_col=0)
    assert code == 0 and list(table.index) == list(table.columns) == [f"dots/{k}.png" for k in (0, 2, 9)]
    assert squareform(table).tolist() == [2, 9, 7] and "6 pairs" in err


def test_a_matrix_goes_on_around_a_bad_file_and_solves_both_ways_when_it_must():
    Path("dots/5.png").write_text("?")
    code, _, err = run("matrix", "dots", "--model", "semidiscrete", "-o", "table.npy")
    table = np.load("table.npy")
    assert code == 2 and err.count("dots/5.png") == 1 and "16 pairs" in err
    assert np.isnan(table[2]).all() and np.isnan(table[:, 2]).all() and np.isnan(table).sum() == 7
