"""Every example in the README and on the user's pages, run word for word."""

import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import click
import numpy as np
import pytest
from commands import PATIENCE, rows
from inline import invoke

from wassimg.cli.program import wassimg

CHECKOUT = Path(__file__).parents[1]
FOR_DEVELOPERS = "architecture", "benchmarks", "developing", "method"
PAGES = {
    path.stem: path.read_text("utf-8")
    for path in [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").glob("*.md"))]
    if path.stem not in FOR_DEVELOPERS
}
pytestmark = pytest.mark.filterwarnings("error::wassimg.AccuracyWarning")


def find_examples():
    """Name each block of code by its page, its heading and its language."""
    examples = {}
    for page, text in PAGES.items():
        for found in re.finditer(r"^#+ ([^\n]*)|^```(\w*)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
            if found[1]:
                heading = found[1]
            elif "pip install" not in found[3]:
                name = f"{page}: {heading} ({found[2] or 'output'})"
                examples[name] = examples.get(name, "") + found[3]
    return examples


EXAMPLES = find_examples()
UNCLAIMED = {name for name in EXAMPLES if name.endswith(("(sh)", "(python)"))}


def examples(*names):
    """Give a test these examples as `code`. Those that no test takes are run by the last one."""
    UNCLAIMED.difference_update(names)
    return pytest.mark.parametrize("code", [EXAMPLES[name] for name in names], ids=names)


@pytest.fixture(autouse=True)
def checkout(folder):
    shutil.copytree(CHECKOUT / "sample_images", "sample_images")


def run_python(code):
    if "import torch" in code:
        pytest.importorskip("torch", reason="the loss needs PyTorch; run `make torch`")
    exec(code, names := {})
    return names


def run_shell(code, expect=0):
    commands = f'python() {{ "{sys.executable}" "$@"; }}; wassimg() {{ python -m wassimg "$@"; }}\n'
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    with open("out.txt", "w") as out, open("err.txt", "w") as err:
        shell = subprocess.Popen(
            ["bash", "-ec", commands + code], stdout=out, stderr=err, env=os.environ | path, process_group=0
        )
    try:
        assert shell.wait(PATIENCE) == expect, Path("err.txt").read_text()
    finally:
        with suppress(ProcessLookupError):  # whatever the example left in the background
            os.killpg(shell.pid, signal.SIGKILL)
    return Path("out.txt").read_text()


def numbers_in(text):
    return [float(number) for number in re.findall(r"\d[\d.]*", text)]


def targets_in(table):
    return [re.split("[_.]", row["target"])[-2] for row in rows(table)]


@examples("README: wassimg (sh)")
def test_the_readme_opens_with_a_distance_and_a_change(code, capfd):
    distance, change = (invoke(capfd, *line.split()[1:]) for line in code.splitlines())
    assert float(distance[1]) == pytest.approx(40, rel=0.01) and change[0] == 1


def test_the_commands_in_the_readmes_table_parse():
    lines = re.findall(r"\| `wassimg (.*?)` \|", PAGES["README"])
    assert lines
    for name, *words in map(shlex.split, lines):
        wassimg.get_command(click.Context(wassimg), name).make_context(name, words)


@examples("placing: Placing images and choosing units (python)")
def test_a_degree_across_the_date_line(code, capsys):
    run_python(code)
    assert f"# {float(capsys.readouterr().out):.3f}," in code


@examples("recipes: Fitting a position with `scipy.optimize` (python)")
def test_the_fit_finds_a_distant_spot(code, capsys):
    run_python(code)
    assert numbers_in(capsys.readouterr().out) == pytest.approx([90.3, 101.6], abs=0.11)


@examples("recipes: A training loop with PyTorch (python)")
def test_the_loss_trains_where_squares_stall(code, capsys):
    run_python(code)
    assert capsys.readouterr().out == "squares [[8, 9], [23, 8]]\ntransport [[24, 22], [8, 25]]\n"


@examples("recipes: Groups of similar images (sh)")
def test_every_image_gets_a_group(code):
    assert sorted(set(re.findall(r"png +(\d)", run_shell(code)))) == ["1", "2"]


@examples("recipes: Ranking methods against a truth (sh)")
def test_the_median_is_proven_to_remove_salt_better(code):
    best, worst = rows(run_shell(code))
    assert best["group"] == "median" and float(best["upper"]) < float(worst["lower"])


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_the_makefile_fails_until_the_images_agree():
    Path("Makefile").write_text(EXAMPLES["recipes: A gate in a Makefile (make)"])
    for name, column in (("expected", 0), ("rendered", 3)):
        os.mkdir(name)
        np.save(f"{name}/dot.npy", np.eye(1, 8, column))
    run_shell("make || make", expect=2)
    assert rows(Path("rows.csv").read_text())[0]["status"] == "above"
    run_shell("cp expected/* rendered; make")


@examples("diff: Where two pictures differ (sh)")
def test_diff_prints_what_the_manual_shows(code):
    shown = EXAMPLES["diff: Where two pictures differ (output)"]
    assert numbers_in(run_shell(code, expect=1)) == pytest.approx(numbers_in(shown), rel=0.03)


@examples("diff: A gate in CI (sh)")
def test_the_gate_fails_and_leaves_a_report(code):
    assert "order.png differ" in run_shell(code, expect=1)
    assert Path("report.html").exists()


@examples("diff: With pytest (python)")
def test_the_example_for_pytest_passes(code):
    run_python(code)["test_a_new_line_is_the_only_edit_beside_the_total"](Path())


@examples("diff: With git (sh)")
def test_git_lists_the_changes_of_a_picture(code):
    assert "26 down" in run_shell(code)


@examples("batch: Many pairs: collections, series and matrices (sh)", "tables: Pairs (sh)")
def test_batches_list_their_targets(code):
    assert targets_in(run_shell(code)) == ["far", "near"]


@examples("batch: The nearest images (sh)")
def test_the_nearest_come_first(code):
    assert targets_in(run_shell(code)) == ["near", "before"]


@examples("batch: On many machines (sh)")
def test_dask_fills_the_matrix(code):
    with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as other:
        code = code.replace("8786", str(one.getsockname()[1])).replace("8787", str(other.getsockname()[1]))
    run_shell(code)
    assert sorted(np.load("distances.npy")[0] * 256) == pytest.approx([0, 40, 200], rel=0.005)


def test_the_table_of_sites_is_read(capfd):
    Path("sites.csv").write_text(EXAMPLES["tables: Sites (csv)"])
    np.save("even.npy", np.ones((30, 30)))
    assert invoke(capfd, "partition", "even.npy", "sites.csv", "--weights", "weights.csv")[0] == 0
    assert [row["name"] for row in rows(Path("weights.csv").read_text())] == ["St Mary", "North, Annex"]


@pytest.mark.parametrize("name", sorted(UNCLAIMED))
def test_every_other_example_runs(name, capfd):
    code = EXAMPLES[name]
    if name.endswith("(python)"):
        run_python(code)
    elif re.fullmatch(r"(wassimg [^*\n]*\n)+", code):  # these need no shell, and save its start
        for line in code.splitlines():
            status, _, err = invoke(capfd, *line.split()[1:])
            assert status == 0, err
    else:
        run_shell(code)
    assert all(map(os.path.exists, re.findall(r"(?:--plot|-o) (\S+)", code)))
