"""Wires the commands together, and turns every way of ending into an exit code."""

import gc
import glob
import logging
import os
import sys
import warnings
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

import click

from wassimg import __version__
from wassimg.cli import exits
from wassimg.cli.help import Command
from wassimg.errors import InputError

COMMANDS = ("batch", "compare", "compile", "diff", "matrix", "partition")  # each in the module of its name
COMPLETION = "_WASSIMG_COMPLETE"  # the variable by which a shell asks, under click's usual name
OBJECTS_PER_COLLECTION = 100_000  # more than starting makes, none of which is garbage


class _LazyGroup(Command, click.Group):
    """Imports only the command that is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        self.format_commands(ctx, formatter)
        super().format_options(ctx, formatter)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        for name in [cmd_name] if cmd_name in COMMANDS else COMMANDS:  # all, for click to suggest one
            self.add_command(getattr(import_module(f"wassimg.cli.{name}"), name))
        return super().get_command(ctx, cmd_name)


@click.group(
    cls=_LazyGroup,
    context_settings={"help_option_names": ["-h", "--help"]},
    examples=[
        "wassimg compare a.png b.png",
        "wassimg diff old.png new.png",
        "wassimg batch query.png photos --model discrete --nearest 5",
        "wassimg compare --help",
        f'eval "$({COMPLETION}=bash_source wassimg)"  # Tab completion',
    ],
)
@click.version_option(__version__, message="wassimg %(version)s")
def wassimg() -> None:
    """Measure how far the brightness of one image must move to make another, or find where they differ.

    This is the Wasserstein-1 (earth mover's) distance, and it comes with proven bounds. Images may be
    pictures, maps, volumes or lists of points.

    \b
    Exit codes: 0 done, 1 changed or above --fail-above, 2 error,
    3 requested accuracy not reached, 130 Ctrl-C, 141 closed pipe.
    """


def main() -> NoReturn:
    exits.limit_interrupt_delay()
    warnings.simplefilter("ignore")  # those of other libraries: ours come as notes on a result
    logging.disable()
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # or NumPy starts an idle thread for each core
    exits.leave(run(expand_wildcards(sys.argv[1:]) if os.name == "nt" else sys.argv[1:]))


def expand_wildcards(arguments: list[str]) -> list[str]:
    """Do what the shells of Windows leave to the program. What names a file, or matches none, stays."""
    expanded = []
    for argument in map(os.path.expanduser, arguments):
        matches = [] if os.path.lexists(argument) else glob.glob(argument, recursive=True)
        expanded += sorted(matches) or [argument]
    return expanded


def _complete(request: str) -> int:
    from click.shell_completion import shell_complete

    if shell_complete(wassimg, {}, "wassimg", COMPLETION, request):
        raise InputError(f"{COMPLETION} is {request!r}", "choose bash_source, zsh_source or fish_source")
    return exits.DONE


def run(arguments: list[str]) -> int:
    """Return the exit code."""
    try:
        if request := os.environ.get(COMPLETION):
            return _complete(request)
        with wassimg.make_context("wassimg", arguments) as context:
            return wassimg.invoke(context) or exits.DONE
    except click.exceptions.Exit as ending:
        return ending.exit_code
    except (KeyboardInterrupt, click.Abort):
        return exits.INTERRUPTED
    except BrokenPipeError:
        return exits.CLOSED_PIPE
    except click.exceptions.NoArgsIsHelpError as error:
        lines = error.format_message().splitlines()
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "wassimg"
        lines = [f"error: {error.format_message()}", f"See '{command} --help'."]
    except InputError as error:
        lines = [f"error: {error}"]
    except MemoryError:
        lines = ["error: out of memory; scale the images down, or use fewer --jobs"]
    except Exception as error:
        lines = [
            f"error: unexpected {type(error).__name__}: {error}",
            "This is a fault in wassimg; please report it.",
        ]
    if exits.was_interrupted():
        return exits.INTERRUPTED
    from wassimg.cli import terminal

    with suppress(OSError):
        for line in lines:
            terminal.say(line)
    return exits.ERROR
