import os
import subprocess
import sys
import time
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from types import SimpleNamespace

import pictures
import pytest

from wassimg.batch import worker
from wassimg.batch.all_pairs import MatrixJob
from wassimg.batch.outcomes import Outcome, Pair, PairDistance
from wassimg.batch.parcels import DECODED_BYTES
from wassimg.batch.pools import BorrowedPool, Pool, ProcessPool
from wassimg.batch.runner import Runner
from wassimg.options import CompareOptions

OPTIONS = CompareOptions(model="discrete", units="pixels")


@pytest.fixture
def dots(tmp_path):
    return [str(pictures.save(tmp_path / f"{column}.png", pictures.dot(column))) for column in range(12)]


def test_a_shared_image_is_decoded_once(dots, monkeypatch):
    decoded, load_image = [], worker.load_image
    monkeypatch.setattr(
        worker, "load_image", lambda file, how: decoded.append(file.name) or load_image(file, how)
    )
    list(Runner(OPTIONS, Pool()).run(MatrixJob(dots, OPTIONS).pairs()))
    assert decoded == dots


def test_tasks_in_flight_are_bounded_and_outcomes_keep_their_order(dots):
    futures, flying = [], []

    class Counting(BorrowedPool):
        def submit(self, *call):
            futures.append(super().submit(*call))
            flying.append(sum(not future.done() for future in futures))
            return futures[-1]

    with ThreadPoolExecutor(2) as executor:
        outcomes = list(Runner(OPTIONS, Counting(executor, 1)).run(Pair(dots[0], dot) for dot in dots * 3))
    assert [outcome.result.distance for _, outcome in outcomes] == pytest.approx([*range(12)] * 3)
    assert max(flying) <= 4


def test_a_pair_that_kills_its_worker_gets_an_error_and_the_rest_go_on(dots):
    solved = Outcome(PairDistance("discrete", "pixels", 0, 0, 0, True, {}))

    def fragile(_source, target, *_):
        return os._exit(9) if target.content.name == dots[5] else solved

    targets = [dots[1]] * 40 + dots  # by then, the pairs travel in blocks
    with ProcessPool(2) as pool:
        outcomes = Runner(OPTIONS, pool, task=fragile).run(Pair(dots[0], dot) for dot in targets)
        assert [outcome.status() for _, outcome in outcomes] == ["ok"] * 45 + ["error"] + ["ok"] * 6


def test_quick_pairs_travel_in_blocks_and_slow_ones_are_handed_back(dots, monkeypatch):
    now, started, sizes = [0.0], [], []
    monkeypatch.setattr(worker, "time", SimpleNamespace(monotonic=lambda: now[0]))

    def task(_source, target, *_):
        started.append(target.content.name)
        now[0] += 1.0 if target.content.name == dots[2] else 1e-3
        return Outcome(target.content.name)

    class Counting(Pool):
        def submit(self, attempt, task, block, options):
            sizes.append(len(block))
            return super().submit(attempt, task, block, options)

    targets = [dots[1]] * 200 + [dots[2]] * 100
    outcomes = Runner(OPTIONS, Counting(), task=task).run(Pair(dots[0], dot) for dot in targets)
    assert [outcome.result for _, outcome in outcomes] == started == targets
    assert max(sizes) in (49, 50) and sizes[-95:] == [1] * 95


def test_a_worker_with_a_full_cache_is_not_taken_for_leaking():
    def fill_cache(size):
        os.kept = b"x" * size if size else getattr(os, "kept", b"")
        time.sleep(1.1 if size else 0)  # loky looks once a second
        return os.getpid()

    with ProcessPool(1) as pool:
        served_by = {pool.submit(fill_cache, size).result() for size in (0, DECODED_BYTES, 0)}
    assert len(served_by) == 1


@pytest.mark.parametrize(("model", "count"), [("discrete", 50 * 51 // 2), ("semidiscrete", 50 * 50)])
def test_a_matrix_lists_each_pair_once(model, count):
    job = MatrixJob(list(map(str, range(50))), CompareOptions(model=model, units="side"))
    names = [pair.names for pair in job.pairs()]
    assert job.count == len(names) == count
    assert len({frozenset(pair) if model == "discrete" else pair for pair in names}) == count


def test_pairs_not_yet_started_are_run_after_all_in_flight_were_lost(dots):
    class BreaksOnce(Pool):
        def __init__(self):
            self.first = []

        def window(self):
            return 3

        def submit(self, *call):
            if len(self.first) == 3:
                return super().submit(*call)
            self.first.append(Future())
            for future in self.first if len(self.first) == 3 else ():
                future.set_exception(BrokenExecutor())
            return self.first[-1]

        def recover(self, _failure):
            return True

    outcomes = Runner(OPTIONS, BreaksOnce()).run(Pair(dots[0], dot) for dot in dots)
    assert [outcome.status() for _, outcome in outcomes] == ["ok"] * 12


SLOW_FEEDER = """
import threading, time
from loky.backend import queues
from wassimg.batch.pools import ProcessPool
feed = queues.Queue._feed
queues.Queue._feed = staticmethod(lambda *arguments: (feed(*arguments), time.sleep(0.2)))
with ProcessPool(2) as pool:
    assert pool.result(pool.submit(abs, -1)) == 1
assert "QueueFeederThread" not in [thread.name for thread in threading.enumerate()]
"""


def test_no_thread_is_left_to_free_semaphores_while_the_process_exits():
    subprocess.run([sys.executable, "-c", SLOW_FEEDER], check=True)
