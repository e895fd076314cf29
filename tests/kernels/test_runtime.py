import signal
import subprocess
import sys

import numpy as np
import pictures
import pytest

import wassimg
from wassimg.kernels.workers import TimeIsUp, Workers


def test_ctrl_c_comes_out_of_a_solve_as_itself():
    """It mostly arrives while a kernel runs, and is raised inside numba's own wrapper."""
    source, target = pictures.noise((200, 200), 0), pictures.noise((200, 200), 1)
    wassimg.compare(source[:40, :40], target[:40, :40], tol=1e-3)  # the compiler swallows some interrupts
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for delay in np.linspace(0.1, 0.4, 6):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, delay)
                wassimg.compare(source, target, tol=1e-9, time_limit=20)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


def test_outcomes_keep_their_order_and_failures_their_kind():
    with Workers(3) as workers:
        assert workers.map(lambda k: k * k, range(100)) == [k * k for k in range(100)]
        with pytest.raises(ZeroDivisionError):
            workers.map(lambda k: 1 / (k - 50), range(100))
        workers.deadline = 0
        with pytest.raises(TimeIsUp):
            workers.map(abs, range(100))


@pytest.mark.parametrize("threads", [1, 2])
def test_a_job_beside_the_main_one_returns_its_outcome_or_its_failure(threads):
    squares = []
    with Workers(threads) as workers:

        def main():
            squares[:] = workers.map(lambda k: k * k, range(5))

        assert workers.beside(main, lambda: workers.map(abs, [-1, -2])) == [1, 2] and squares[-1] == 16
        for jobs in ((main, lambda: 1 / 0), (lambda: 1 / 0, main)):
            with pytest.raises(ZeroDivisionError):
                workers.beside(*jobs)
        assert workers.map(abs, [-3]) == [3]


LATE_NUMBA = """
import numpy as np, wassimg
image = np.zeros((40, 40))
image[5:9, 5:9] = 1
kept = wassimg.compare(image, image.T[::-1], model="discrete"), wassimg.partition(image, [[5, 5], [8, 8.0]])
import numba
del kept
"""


def test_numba_can_free_what_kernels_allocated_before_its_import():
    """Python's development mode checks which allocator a block came from. The first run fills the cache."""
    for flags in ([], ["-X", "dev"]):
        subprocess.run([sys.executable, *flags, "-c", LATE_NUMBA], check=True)
