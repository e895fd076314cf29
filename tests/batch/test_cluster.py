"""A real Dask scheduler and workers, all on loopback."""

import json
import socket
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pictures
import pytest
from commands import IN_PIXELS, PATIENCE, refusal, rows, run, start, wait_for_lines, wait_until
from distributed import Client

CALL = ["batch", "frames/00.png", "frames", "--json"]
COUNT = 36


@cache
def local_rows():
    """Every cluster's folder has the same images."""
    return run(*CALL)[1]


@pytest.fixture
def cluster(folder):
    """The address, and the scheduler's and two workers' processes. They work where the images are not."""
    for seed in range(COUNT):
        pictures.save(folder / "frames" / f"{seed:02}.png", pictures.smooth((24, 24), seed))
    elsewhere, processes = folder / "elsewhere", []
    elsewhere.mkdir()

    def dask(*arguments):
        local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        call = [sys.executable, "-m", "dask", *arguments, "--scheduler-file", "scheduler.json", *local]
        processes.append(subprocess.Popen(call, cwd=elsewhere, stderr=subprocess.DEVNULL))

    try:
        dask("scheduler", "--port", "0")
        for _ in range(2):
            dask("worker", "--nthreads", "1", "--no-nanny")
        contact = elsewhere / "scheduler.json"
        wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=PATIENCE)
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_digits_of_a_local_run(cluster, folder):
    address, processes = cluster
    process = start(*CALL, "--scheduler", address, "-o", "cluster.jsonl")
    wait_for_lines(folder / "cluster.jsonl", 3)
    processes[1].kill()
    assert Path("cluster.jsonl").read_text().count("\n") < COUNT
    _, err = process.communicate(timeout=PATIENCE)
    assert process.returncode == 0, err
    assert Path("cluster.jsonl").read_text() == local_rows()
    nearest = run(*CALL, "--scheduler", address, "--nearest", 3)[1].splitlines()
    assert nearest == sorted(local_rows().splitlines(), key=lambda row: json.loads(row)["distance"])[:3]


@pytest.mark.parametrize("jobs", [[], ["--jobs", 2]])
def test_a_run_says_that_its_last_worker_is_gone_and_goes_on_with_the_next(cluster, folder, jobs):
    address, processes = cluster
    with open("said", "w") as said:
        process = start(*CALL, "--scheduler", address, "-o", "cluster.jsonl", *jobs, stderr=said)
    wait_for_lines(folder / "cluster.jsonl", 3)
    for worker in processes[1:]:
        worker.kill()
    wait_until(lambda: "no workers left" in Path("said").read_text())
    processes.append(subprocess.Popen(processes[1].args, cwd="elsewhere", stderr=subprocess.DEVNULL))
    assert process.wait(PATIENCE) == 0 and Path("said").read_text().count("no workers") == 1
    assert Path("cluster.jsonl").read_text() == local_rows()


def test_a_cluster_draws_the_report_of_a_local_run_and_takes_frames(cluster):
    call = ["batch", "frames/00.png", "frames/01.png", "frames/02.png", "absent.png", "--report"]
    assert run(*call, "cluster.html", "--scheduler", cluster[0])[:2] == run(*call, "local.html")[:2]
    page = Path("cluster.html").read_text()
    assert page.count("<img") == 7 and page == Path("local.html").read_text()

    np.save("stack.npy", [pictures.dot(column) for column in (0, 2, 7)])
    code, out, _ = run("batch", "stack.npy", "--frame", "all", *IN_PIXELS, "--scheduler", cluster[0])
    assert code == 0 and [row["distance"] for row in rows(out)] == ["2", "5"]


def test_a_lost_scheduler_is_an_error_that_keeps_the_finished_rows(cluster, folder):
    address, processes = cluster
    process = start(*CALL, "--scheduler", address, "-o", "cluster.jsonl")
    wait_for_lines(folder / "cluster.jsonl", 3)
    processes[0].kill()
    _, err = process.communicate(timeout=PATIENCE)
    assert process.returncode == 2 and address in err.decode() and b"Traceback" not in err
    assert "from the earlier run" in run(*CALL, "-o", "cluster.jsonl", "--resume", "--jobs", 1)[2]


def test_an_unreachable_scheduler_costs_no_earlier_results(folder):
    pictures.save(folder / "a.png", pictures.dot(0))
    Path("out.csv").write_text("earlier")
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert "no Dask scheduler" in refusal(
            "batch", "a.png", "a.png", "--scheduler", address, "-o", "out.csv"
        )
    assert Path("out.csv").read_text() == "earlier"


def test_a_cluster_searches_channel_by_channel_as_a_local_run_does(cluster, folder):
    for seed in range(12):
        pictures.save(
            folder / ("new" if seed < 4 else "known") / f"{seed}.png", pictures.noise((6, 6, 3), seed)
        )
    call = "batch", "new", "known", "--nearest", 2, "--field", "all", "--json", *IN_PIXELS
    code, out, err = run(*call, "--scheduler", cluster[0])
    assert code == 0 and len(out.splitlines()) == 24 and out == run(*call, "--jobs", 1)[1], err
