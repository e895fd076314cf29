"""The command line: the only code that prints or exits."""

from wassimg.cli.program import main

__all__ = ["main"]
