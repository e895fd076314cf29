"""Wires the commands together, and turns every way of ending into an exit code."""

import gc
import logging
import os
import sys
import warnings
from contextlib import suppress
from typing import NoReturn

import click

from wassimg import __version__
from wassimg.cli import exits, terminal
from wassimg.cli.batch import batch
from wassimg.cli.compare import compare
from wassimg.cli.matrix import matrix
from wassimg.cli.partition import partition
from wassimg.errors import InputError


@click.group(
    commands=[compare, partition, batch, matrix], context_settings={"help_option_names": ["-h", "--help"]}
)
@click.version_option(__version__, message="wassimg %(version)s")
def wassimg() -> None:
    """How far apart two grayscale images are: the Wasserstein-1 (earth mover's) distance, with proven bounds.

    \b
    Exit codes: 0 done, 1 above --fail-above, 2 error,
    3 requested accuracy not reached, 130 Ctrl-C, 141 closed pipe.
    """


def main() -> NoReturn:
    exits.limit_interrupt_delay()
    warnings.simplefilter("ignore")  # those of other libraries: ours come as notes on a result
    logging.disable()
    code = _run(sys.argv[1:])
    if code == exits.CLOSED_PIPE:  # or Python would try the pipe again as it leaves
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    gc.freeze()  # or Python would spend a tenth of a second sweeping up after numba
    sys.exit(code)


def _run(arguments: list[str]) -> int:
    try:
        with wassimg.make_context("wassimg", arguments) as context:
            return wassimg.invoke(context) or exits.DONE
    except click.exceptions.Exit as request:
        return request.exit_code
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
    with suppress(OSError):
        for line in lines:
            terminal.say(line)
    return exits.ERROR
