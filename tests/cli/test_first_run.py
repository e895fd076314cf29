"""A first run says that it compiles, in one line, also into a pipe."""

import threading

from wassimg.cli import terminal
from wassimg.kernels import turns
from wassimg.results import COMPILING, Compiling


def test_a_pipe_hears_once_of_compiling_and_of_nothing_else(capfd):
    with terminal.progress_bar("starting") as progress:
        for activity in ("flow", Compiling("10%"), Compiling("20%"), "compiling is only a word here"):
            progress(None, activity)
    assert capfd.readouterr().err == f"{COMPILING}\n"


def test_a_batch_tells_that_its_workers_compile(monkeypatch):
    said, heard = [], threading.Event()
    monkeypatch.setattr(terminal, "WATCH_SECONDS", 0.001)
    monkeypatch.setattr(terminal, "say", lambda line: (said.append(line), heard.set()))
    monkeypatch.setattr(turns, "is_compiling", lambda: True)
    with terminal.progress_bar("0 of 2 pairs", time_left=True):
        assert heard.wait(60)
    assert said == [COMPILING]
