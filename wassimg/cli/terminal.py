"""The standard streams: results on stdout, and all else on stderr."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from wassimg.errors import InputError, Message
from wassimg.output.files import own_descriptor, write_errors
from wassimg.output.text import printable
from wassimg.reading import NamedBytes
from wassimg.results import Progress, no_progress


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
    """Shown on a terminal only, and gone when the work is done."""
    if not is_watched():
        yield no_progress
        return
    from rich import progress
    from rich.console import Console
    from rich.text import Text

    from wassimg.kernels.turns import is_compiling

    class Activity(progress.ProgressColumn):
        """Looks at each refresh whether any process compiles, since the workers of a batch cannot tell."""

        def render(self, task: progress.Task) -> Text:
            is_untold = is_compiling() and not task.description.startswith("compiling")
            return Text("compiling, on first use only" if is_untold else task.description)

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
