import gc
import os
import signal

import numpy as np
import pictures
import pytest

import wassimg
from wassimg.transport.runtime import jit
from wassimg.transport.runtime.workers import TimeIsUp, Workers


def test_each_kernel_is_compiled_for_one_set_of_types():
    """Cold processes could mix up the cache files of two, and lanes are loaded as if in C order."""
    source, target = pictures.smooth((70, 80), 0), pictures.smooth((70, 80), 1)
    frozen = source[::2, ::3].T
    frozen.flags.writeable = False
    for model in ("semidiscrete", "discrete"):
        wassimg.compare(source, target, model=model, coarsen="lloyd", weights=True)
        wassimg.compare(frozen, target[:9, :11], model=model, plan=True)
    wassimg.partition(frozen, [[1, 2], [20, 9]], extent=(0, 30, 0, 10))
    kernels = [thing for thing in gc.get_objects() if type(thing) is jit.kernel]
    versions = [version for kernel in kernels for version in kernel.versions.values()]
    assert len(versions) > 30
    assert [version for version in versions if len(version.signatures) > 1] == []


def test_a_temporary_cache_that_others_can_write_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr(jit.tempfile, "gettempdir", lambda: str(tmp_path))
    folder = jit._private_temporary_folder()
    os.chmod(folder, 0o777)
    with pytest.raises(PermissionError):
        jit._private_temporary_folder()


def test_kernels_run_with_no_cache_folder_at_all(tmp_path, monkeypatch):
    monkeypatch.setattr(jit.tempfile, "gettempdir", lambda: str(tmp_path / "absent"))
    nowhere = {}
    exec("def first(values): return values[0]", nowhere)  # numba finds no folder for code without a file
    assert jit.kernel(nowhere["first"])(np.array([7.0])) == 7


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
