"""The layout of --help: options under headings by purpose, and examples at the end."""

from collections.abc import Sequence
from typing import Any

import click


class Flag(click.Option):
    def __init__(self, *arguments: Any, heading: str, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.heading = heading


class Command(click.Command):
    def __init__(self, *arguments: Any, examples: Sequence[str], **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.examples = examples

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        from wassimg.options.declaring import HEADINGS  # which --version need not wait for

        groups: dict[str, list[tuple[str, str]]] = {heading: [] for heading in HEADINGS}
        for option in self.get_params(ctx):
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx)):
                other = "Other options" if any(groups[heading] for heading in HEADINGS) else "Options"
                groups.setdefault(getattr(option, "heading", other), []).append(record)
        for heading, rows in groups.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows, col_max=24)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Examples"):
            for example in self.examples:  # not wrapped, so that they can be pasted
                formatter.write(f"{'':{formatter.current_indent}}{example}\n")
