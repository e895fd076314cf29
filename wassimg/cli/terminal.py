"""The standard streams: results on stdout, and all else on stderr."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from wassimg.errors import InputError, Message
from wassimg.output.files import own_descriptor, write_errors
from wassimg.output.text import printable
from wassimg.reading import NamedBytes
from wassimg.results import COMPILING, Compiling, Progress
from wassimg.system.imports import importing

WATCH_SECONDS = 1.0


def emit(line: bytes) -> None:
    if sys.stdout is None:
        raise BrokenPipeError
    if is_watched() and stdout_is_terminal():  # as text, which a progress bar knows to print above itself
        print(line.decode(errors="backslashreplace"), end="", flush=True)
        return
    with write_errors("stdout"), open(1, "wb", closefd=False) as stream:  # keeps nothing back if it fails
        stream.write(line)


def say(line: str) -> None:
    if sys.stderr:
        print(printable(line), file=sys.stderr, flush=True)


def note(text: Message | str) -> None:
    say(f"note: {text}")


def aside(text: str) -> None:
    """Say something that helps a person to read the result, in faint letters where a terminal has them."""
    is_faint = is_watched() and not os.environ.get("NO_COLOR") and os.environ.get("TERM", "dumb") != "dumb"
    if sys.stderr:
        print(("\x1b[2m{}\x1b[0m" if is_faint else "{}").format(printable(text)), file=sys.stderr, flush=True)


def is_watched() -> bool:
    return os.isatty(2)


def stdout_is_terminal() -> bool:
    return os.isatty(1)


def name_shown(output: str | None) -> Callable[[str], str]:
    """How a name goes into a table: as it is, unless a terminal would obey it."""
    descriptor = own_descriptor(output) if output else 1
    return printable if descriptor is not None and os.isatty(descriptor) else str


def file_or_stdin(path: str) -> str | NamedBytes:
    if path != "-":
        return path
    if not sys.stdin or sys.stdin.isatty():
        raise InputError(
            "stdin: nothing is piped in", "pipe a file to the command, or name one in place of -"
        )
    return NamedBytes("stdin", sys.stdin.buffer.read())


@contextmanager
def progress_bar(activity: str, *, time_left: bool = False) -> Iterator[Progress]:
    """Show progress on a terminal until the work is done. A pipe hears only of compiling, in one line."""
    if not is_watched():
        with _compiling_announced(by_other_processes=time_left) as announce:
            yield announce
        return
    from rich import progress
    from rich.console import Console
    from rich.text import Text

    from wassimg.kernels.turns import is_compiling

    class Activity(progress.ProgressColumn):
        """Looks at each refresh whether any process compiles, since the workers of a batch cannot tell."""

        def render(self, task: progress.Task) -> Text:
            is_untold = is_compiling() and not isinstance(task.description, Compiling)
            return Text(COMPILING if is_untold else task.description)

    clock = progress.TimeRemainingColumn() if time_left else progress.TimeElapsedColumn()
    columns = progress.BarColumn(), clock, Activity()
    console = Console(stderr=True, soft_wrap=True)
    with progress.Progress(
        *columns, console=console, transient=True, redirect_stdout=stdout_is_terminal()
    ) as bar:
        task = bar.add_task(activity, total=1)

        def show(done: float | None, activity: str) -> None:
            if time_left and done is not None and bar.finished and done < 1:  # a new stage, with its own pace
                bar.reset(task)
            bar.update(task, completed=done, description=activity)

        yield show


@contextmanager
def _compiling_announced(*, by_other_processes: bool) -> Iterator[Progress]:
    """The workers of a batch cannot tell when they compile, so a thread looks at the cache for them."""
    is_over, untold = threading.Event(), [COMPILING]

    def announce(done: float | None, activity: str) -> None:
        if isinstance(activity, Compiling):
            with suppress(IndexError):
                say(untold.pop())

    def watch() -> None:
        while untold and not is_over.wait(WATCH_SECONDS):
            with importing():
                from wassimg.kernels.turns import is_compiling
            if is_compiling():
                announce(None, COMPILING)

    if by_other_processes:
        with suppress(RuntimeError):  # no thread can be started
            threading.Thread(target=watch, daemon=True).start()
    try:
        yield announce
    finally:
        is_over.set()
