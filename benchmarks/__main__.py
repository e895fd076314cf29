from pathlib import Path

import click

from benchmarks import (
    batches,
    command,
    differences,
    geometries,
    kinds,
    nearest,
    series,
    similar,
    small_images,
    supports,
    survey,
    tasks,
    tolerances,
)

PARTS = (
    "command",
    "kinds",
    "similar",
    "survey",
    "geometries",
    "supports",
    "tolerances",
    "tasks",
    "batches",
    "diff",
    "nearest",
    "small",
    "series",
)


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
@click.option(
    "--dotmark",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="A folder of DOTmark classes, each with files such as data64_1001.csv.",
)
@click.option("--plot", type=click.Path(path_type=Path), help="Draw the survey's times here.")
def main(parts: tuple[str, ...], dotmark: Path | None, plot: Path | None) -> None:
    """Print Markdown tables for these parts, or for all. Keep the machine idle meanwhile."""
    runs = {
        "command": command.run,
        "kinds": kinds.run,
        "similar": similar.run,
        "survey": lambda: survey.run(dotmark, plot),
        "geometries": geometries.run,
        "supports": supports.run,
        "tolerances": tolerances.run,
        "tasks": tasks.run,
        "batches": batches.run,
        "diff": differences.run,
        "nearest": nearest.run,
        "small": small_images.run,
        "series": series.run,
    }
    for part in parts or PARTS:
        runs[part]()


if __name__ == "__main__":
    main()
