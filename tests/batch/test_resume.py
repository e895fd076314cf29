import hashlib
import json
import os
import re
import resource
import signal
from pathlib import Path

import pictures
import pytest
from commands import PATIENCE, refusal, rows, run, start, wait_for_lines

BATCH = ["batch", "frames/00.png", "frames", "--model", "discrete"]
MATRIX = ["matrix", *(f"frames/0{k}.png" for k in range(10))]


@pytest.fixture(autouse=True)
def frames(folder):
    for seed in range(60):
        pictures.save(folder / "frames" / f"{seed:02}.png", pictures.smooth((24, 24), seed))


def resumed(call):
    """Return how many results were kept, having checked the output against an unbroken run."""
    code, _, err = run(*call, "-o", "out.csv", "--resume", "--jobs", 1)
    assert code == 0 and Path("out.csv").read_text() == run(*call, "--jobs", 2)[1]
    return int(err.split("(")[1].split()[0]) if "earlier run" in err else 0


@pytest.mark.parametrize(
    ("call", "ending"), [(BATCH, signal.SIGKILL), (BATCH, signal.SIGINT), (MATRIX, signal.SIGKILL)]
)
def test_a_stopped_run_loses_nothing_and_leaves_no_workers(folder, call, ending):
    for seed in range(60, 300):  # so many that the run cannot end before the signal comes
        pictures.save(folder / "frames" / f"{seed}.png", pictures.smooth((24, 24), seed))
    call = call if call is BATCH else [*call, *(f"frames/{k}.png" for k in range(10, 24))]
    process = start(*call, "-o", "out.csv", "--jobs", 2, start_new_session=True)
    wait_for_lines(folder / "out.csv.resume", 15)
    (os.killpg if ending == signal.SIGINT else os.kill)(process.pid, ending)  # a terminal signals the group
    _, err = process.communicate(timeout=PATIENCE)  # returns when no worker holds the pipes
    if ending == signal.SIGINT:
        assert process.returncode == 130 and b"Traceback" not in err
    finished = Path("out.csv.resume").read_bytes().count(b"\n") - 1
    assert 14 <= finished < 300 and resumed(call) == finished


@pytest.mark.parametrize("call", [BATCH, MATRIX])
def test_a_second_writer_is_refused_and_harms_nothing(folder, call):
    first = start(*call, "-o", "out.csv", "--jobs", 1)
    wait_for_lines(folder / "out.csv.resume", 3)
    first.send_signal(signal.SIGSTOP)
    try:
        for second in ([*BATCH, "--units", "pixels"], [*MATRIX, "--resume"]):
            assert re.search("out.csv.*another run", refusal(*second, "-o", "out.csv"))
    finally:
        first.send_signal(signal.SIGCONT)
    assert first.wait(PATIENCE) == 0 and resumed(call) == (60 if call is BATCH else 55)
    assert sorted(os.listdir()) == ["frames", "out.csv", "out.csv.resume"]


def test_a_full_disk_leaves_whole_rows():
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))

    run(*BATCH[:2], "frames/01.png", "--model", "discrete")  # compile while files may still be large
    code, _, err = run(*BATCH, "-o", "out.csv", "--jobs", 1, preexec_fn=limit_files)
    assert code == 2 and "cannot be written" in err and "--resume" in err
    written = Path("out.csv").read_text()
    assert written.endswith("ok\n") and resumed(BATCH) >= len(rows(written)) > 0


def test_torn_rows_and_changed_files_are_redone(folder):
    run(*BATCH, "-o", "out.csv", "--jobs", 1)
    for path in (folder / "out.csv", folder / "out.csv.resume"):
        path.write_bytes(path.read_bytes()[:-9])
    before = os.stat("frames/07.png")
    pictures.save(folder / "frames/07.png", pictures.noise((24, 24), 0))
    os.utime("frames/07.png", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert resumed(BATCH) == 58


def test_results_of_another_request_are_refused_and_kept():
    call = [*BATCH[:2], "frames/01.png", "-o", "out.csv"]
    run(*call)
    before = [Path(name).read_bytes() for name in ("out.csv", "out.csv.resume")]
    for option in (["--model", "discrete"], ["--tol", 0.1], ["--invert"], ["--units", "pixels"]):
        assert option[0] in refusal(*call, "--resume", *option)
    assert before == [Path(name).read_bytes() for name in ("out.csv", "out.csv.resume")]
    assert run(*call, "--resume", "--fail-above", 0)[0] == 1
    Path("out.csv.resume").write_text('{"wassimg_resume": 99, "options": {}}\n')
    assert "later release" in refusal(*call, "--resume")
    os.remove("out.csv.resume")
    assert "cannot be resumed" in refusal(*call, "--resume")


def test_an_output_inside_a_compared_folder_is_not_compared(folder):
    pictures.save(folder / "few/a.png", pictures.dot(0))
    for _ in range(2):
        assert run("batch", "few/a.png", "few", "-o", "few/out.csv", "--resume")[0] == 0
    assert len(rows(Path("few/out.csv").read_text())) == 1


def test_format_1_stays_readable():
    """Users have such files. Add a test for a new format; never change this one."""
    Path("a.csv").write_bytes(b"1,0\n")
    digest = hashlib.sha256(b"1,0\n").hexdigest()[:32]
    options = {"model": "semidiscrete", "units": "side", "coarsen": "blocks", "tol": None, "mass_tol": None}
    options |= {"time_limit": None, "invert": False, "clip": False, "frame": None, "max_pixels": 120000000}
    result = {"model": "semidiscrete", "units": "side", "distance": 7.5, "lower": 7.0, "upper": 8.0}
    result |= {"misplaced_mass": 0.0, "converged": True, "source_shape": [1, 2], "target_shape": [1, 2]}
    result |= {"source_mass": 1.0, "target_mass": 1.0}
    lines = (
        {"wassimg_resume": 1, "options": options},
        {"pair": ["a.csv", "a.csv", digest, digest], "result": result, "notes": []},
    )
    Path("out.csv.resume").write_text("".join(json.dumps(line) + "\n" for line in lines))
    assert run("batch", "a.csv", "a.csv", "-o", "out.csv", "--resume")[0] == 0
    assert Path("out.csv").read_text().splitlines()[1] == "a.csv,a.csv,7.5,7,8,ok"
