"""Outputs with names such as /dev/stdout, where the shell has opened a regular file."""

import os
from pathlib import Path

import pictures
import pytest
from commands import IN_PIXELS, on_terminal, refusal, run

BATCH = ["batch", "0.png", "2.png", *IN_PIXELS]
ROWS = "source,target,distance,lower,upper,status\n0.png,2.png,2,2,2,ok\n"


@pytest.fixture(autouse=True)
def dots(folder):
    for column in (0, 2):
        pictures.save(folder / f"{column}.png", pictures.dot(column))


@pytest.mark.parametrize("mode", ["a", "w"])
@pytest.mark.parametrize(
    ("call", "name"),
    [
        (["compare", "0.png", "2.png", *IN_PIXELS, "--plan"], "/dev/stdout"),
        (["matrix", "0.png", "2.png", "--jobs", 1, "-o"], "link.csv"),
        ([*BATCH, "-o"], "/dev/fd/1"),
    ],
)
def test_a_log_gets_what_a_pipe_would_and_keeps_the_rest(call, name, mode):
    os.symlink("/dev/stdout", "link.csv")
    with open("log", mode) as log:
        print("earlier", file=log, flush=True)
        assert run(*call, name, stdout=log)[0] == 0
        print("later", file=log)
    assert Path("log").read_text() == f"earlier\n{run(*call, name)[1]}later\n"
    assert Path("log").read_text().count("\n") >= 4
    assert sorted(os.listdir()) == ["0.png", "2.png", "link.csv", "log"]


@pytest.mark.parametrize("where", ["/dev/fd", "/proc/self/fd", "/proc/{pid}/fd"])
def test_any_descriptor_is_added_to(where):
    where = where.format(pid=os.getpid())
    if not os.path.isdir(where):
        pytest.skip(f"this system has no {where}")
    Path("log").write_text("earlier\n")
    with open("log", "a") as log:
        assert run(*BATCH, "-o", f"{where}/{log.fileno()}", pass_fds=[log.fileno()])[:2] == (0, "")
    assert Path("log").read_text() == "earlier\n" + ROWS


@pytest.mark.parametrize("name", ["/dev/stdin", "/dev/fd/3", "/dev/fd/99"])
def test_a_descriptor_that_was_not_handed_over_for_writing_is_refused(name):
    assert f"{name}: is not open for writing" in refusal(*BATCH, "-o", name)


def test_a_descriptor_cannot_be_resumed():
    with open("log", "w") as log:
        assert "-o FILE" in refusal(*BATCH, "-o", "/dev/stdout", "--resume", stdout=log)


def test_a_terminal_behind_a_descriptor_gets_names_as_text():
    os.rename("2.png", "\x1b[31m.png")
    _, shown = on_terminal("batch", "0.png", "\x1b[31m.png", *IN_PIXELS, "-o", "/dev/stderr")
    assert r"\x1b[31m.png" in shown and "\x1b[31m.png" not in shown
