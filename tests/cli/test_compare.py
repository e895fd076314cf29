import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pictures
import pytest
from commands import IN_PIXELS, PATIENCE, on_terminal, refusal, run, start
from PIL import Image

import wassimg
from wassimg.kernels import ahead, cache, loader
from wassimg.solving import warm_up


@pytest.fixture(autouse=True)
def images(folder):
    pictures.save(folder / "a.png", pictures.dot(1))
    pictures.save(folder / "b.png", pictures.dot(4))
    for seed in (0, 1):
        pictures.save(folder / f"noise{seed}.png", pictures.noise((20, 20), seed))


def test_the_bare_number_is_all_that_a_script_sees():
    assert run("compare", "a.png", "a.png", "--units", "pixels") == (0, "0.382598\n", "")
    assert run("compare", "a.png", "a.png", "--model", "discrete") == (0, "0\n", "")
    assert run("compare", "-", "b.png", *IN_PIXELS, stdin=Path("a.png").read_bytes()) == (0, "3\n", "")


def test_json_is_one_line_and_diagnostics_go_to_stderr():
    np.save("huge.npy", np.full((4, 4), 1e308))
    code, out, err = run("compare", "a.png", "huge.npy", "--json", "-v")
    record = json.loads(out)
    assert code == 0 and out.count("\n") == 1
    assert list(record) == [
        *("source", "target", "model", "units", "distance", "lower", "upper", "misplaced_mass", "converged"),
        *("seconds", "source_shape", "target_shape", "source_mass", "target_mass"),
    ]
    assert (record["source_shape"], record["source_mass"], record["target_mass"]) == ([8, 16], 255, None)
    assert all(word in err for word in ("evaluations", "proven between", "16x8", "4x4"))
    assert (
        "misplaced" not in err
        and "misplaced" in run("compare", "a.png", "b.png", "-v", "--mass-tol", "0.1")[2]
    )


@pytest.mark.parametrize(
    ("options", "code", "message"),
    [
        (["--fail-above", 9], 0, ""),
        (["--fail-above", 0.1], 1, "over --fail-above"),
        (["--time-limit", 1e-9], 3, "time limit"),
        (["--time-limit", 1e-9, "--fail-above", 0.1], 1, "time limit"),
    ],
)
def test_a_number_is_printed_whatever_the_exit_code(options, code, message):
    got, out, err = run("compare", "noise0.png", "noise1.png", "--units", "pixels", *options)
    assert got == code and float(out) > 0
    assert message in err and bool(err) == bool(message)


def test_the_estimate_decides_if_the_bounds_straddle_the_threshold():
    call = "compare", "noise0.png", "noise1.png", "--time-limit", 1e-9, "--json"
    record = json.loads(run(*call)[1])
    for bound, expected in (("lower", 1), ("upper", 3)):
        code, _, err = run(*call, "--fail-above", (record["distance"] + record[bound]) / 2)
        assert code == expected and "straddle" in err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["a.png", "absent.png", "--fail-above", 0], "absent.png: no such file"),
        (["a.png", "\x1b[2J\n.png"], r"\x1b[2J\n.png"),
        (["a.png"], "TARGET"),
        (["-", "-"], "stdin"),
        (["a.png", "b.png", "--model", "exact"], "--model"),
        (["a.png", "b.png", "--tol", "nan"], "--tol"),
        (["a.png", "b.png", "--fail-above", "nan"], "--fail-above"),
        (["a.png", "b.png", "--plot", "a.png"], "also an input"),
        (["a.png", "b.png", "--weights", "absent/w.npy"], "absent/w.npy"),
        (["a.png", "b.png", "--max-pixels", 5], "--max-pixels"),
    ],
)
def test_errors_exit_2_with_a_short_message(arguments, words):
    assert words in refusal("compare", *arguments)


def test_reading_options_reach_the_reader():
    white = Image.new("L", (16, 8), 255)
    white.save("ink.tif", save_all=True, append_images=[Image.fromarray(255 - pictures.dot(1))])
    np.save("holes.npy", np.where(pictures.dot(6), 0, np.where(pictures.dot(0), np.nan, 1)))
    assert run("compare", "ink.tif", "ink.tif", "--frame", 1, "--invert", *IN_PIXELS) == (0, "0\n", "")
    assert "--frame" in run("compare", "ink.tif", "ink.tif")[2]
    code, out, err = run("compare", "holes.npy", "holes.npy", "--clip", *IN_PIXELS)
    assert (code, out) == (0, "0\n") and "--clip emptied 1 of" in err


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    assert run("compare", "a.png", "b.png", stdout=writer) == (141, "", "")
    os.close(writer)


def test_ctrl_c_exits_130():
    os.mkfifo("slow.png")
    process = start("compare", "slow.png", "noise1.png", "--tol", 1e-12)
    Path("slow.png").write_bytes(Path("noise0.png").read_bytes())  # returns once the command reads it
    process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=PATIENCE) == (b"", b"") and process.returncode == 130


def test_a_terminal_on_stdout_gets_the_number_in_plain_words():
    pictures.save(Path("left.png"), pictures.dot(2)), pictures.save(Path("right.png"), pictures.dot(6))
    call, (ours, theirs) = ("compare", "left.png", "right.png", "--model", "discrete"), os.openpty()
    assert (
        run(*call, stdout=theirs)[2] == "0.25 of the longer side, or 4 pixels; proven between 0.25 and 0.25\n"
    )
    assert os.read(ours, 99) == b"0.25\r\n" and run(*call)[1:] == ("0.25\n", "")
    os.close(ours), os.close(theirs)


def test_a_terminal_gets_a_progress_bar_and_the_floor_note():
    environment = os.environ | {"TERM": "xterm", "NO_COLOR": "1"}
    out, shown = on_terminal("compare", "noise0.png", "noise1.png", env=environment)
    assert float(out) > 0 and "--model discrete" in shown and "0:00:" in shown
    assert "\x1b[3" not in shown and "\x1b[9" not in shown
    assert "--model discrete" not in on_terminal("compare", "a.png", "b.png")[1]


@pytest.mark.parametrize(
    "arguments", [["--help"], ["--version"], ["batch", "-h"], ["compare", "x.png", "y.png"]]
)
def test_nothing_heavy_is_imported_before_a_solve(arguments):
    _, _, imports = run(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    modules = {line.split("|")[-1].strip() for line in imports.splitlines()}
    assert "click" in modules and not modules & {"numba", "scipy", "matplotlib", "rich", "shapely", "loky"}


def test_the_help_explains_the_floor():
    assert "0.382598" in run("compare", "--help")[1]


def test_written_plan_and_weights():
    source, target = (pictures.smooth((16, 16), seed) for seed in (2, 3))
    target[0, 0] = 0
    np.save("source.npy", source)
    np.save("target.npy", target)
    outputs = "--plan", "plan.csv", "--weights", "weights.csv", "--plot", "flow.svg"
    code, out, _ = run("compare", "source.npy", "target.npy", "--units", "pixels", *outputs)
    assert code == 0
    assert Path("plan.csv").read_text().startswith("source_row,source_col,target_row,target_col,mass\n")
    table = np.loadtxt("plan.csv", delimiter=",", skiprows=1)
    pixels, mass = table[:, :4].astype(int), table[:, 4]
    for image, ends, misplaced in ((source, pixels[:, :2], 1e-12), (target, pixels[:, 2:], 0.05)):
        assert np.abs(np.bincount(ends @ (16, 1), mass) - image.ravel() / image.sum()).sum() / 2 <= misplaced
    assert mass @ np.hypot(*(pixels[:, :2] - pixels[:, 2:]).T) == pytest.approx(float(out), rel=0.05)
    expected = wassimg.compare(source, target, units="pixels", mass_tol=0.05, weights=True).weights
    assert np.array_equal(np.loadtxt("weights.csv", delimiter=","), expected, equal_nan=True)
    assert "proven between" in Path("flow.svg").read_text()


def test_a_missing_extra_is_named_before_solving(folder):
    for package, arguments in (
        ("matplotlib", ["compare", "--plot", "p.png"]),
        ("distributed", ["batch", "--scheduler", "x"]),
    ):
        (folder / f"{package}.py").write_text("raise ImportError")
        assert f"pip install {package}" in refusal(*arguments, "a.png", "b.png")


def test_cold_processes_start_together_where_only_a_temporary_folder_is_writable(folder):
    """Files stand where the cache folders would go, which stops even root."""
    package = shutil.copytree(
        Path(wassimg.__file__).parent, folder / "wassimg", ignore=lambda *_: ["__pycache__"]
    )
    for init in package.rglob("__init__.py"):
        (init.parent / "__pycache__").touch()
    # Compiling one kernel shows as much as compiling all, so the folder starts with the others.
    warm_up.prepare("semidiscrete")
    entries = [entry for entry, kinds in warm_up.listed_kernels().items() if "semidiscrete" in kinds]
    missing, *keys = (loader.key_of(*ahead._call_of(entry)) for entry in entries)
    kernels = folder / f"wassimg-kernels-{os.geteuid()}"
    kernels.mkdir(0o700)
    for key in keys:
        shutil.copy(Path(cache.writable_folder(), key), kernels)
    environment = {"HOME": str(folder / "a.png"), "TMPDIR": str(folder), "PATH": os.environ["PATH"]}
    environment |= {name: value for name, value in os.environ.items() if name.startswith("NUMBA_CPU_")}
    call = [sys.executable, "-m", "wassimg", "compare", "a.png", "a.png", "--units", "pixels"]
    processes = [subprocess.Popen(call, env=environment, stdout=subprocess.PIPE, text=True) for _ in range(3)]
    assert [process.communicate(timeout=PATIENCE)[0] for process in processes] == ["0.382598\n"] * 3
    assert (kernels / missing).exists()
