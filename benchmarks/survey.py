"""Time, memory, error and gap by size, beside the peers."""

import statistics
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from benchmarks import images
from benchmarks.measuring import Measurement, Pair, measure, print_table
from benchmarks.solvers import EXACT, SOLVERS

SIDES = 32, 64, 128, 512, 1024
DOTMARK_SIDES = 32, 64, 128, 512
COLOURS = "#1f6fb2", "#2a9d78", "#c9821b", "#b5482e", "#777777"

Times = dict[str, dict[int, float]]  # by solver and side
PairMaker = Callable[[int], Iterable[Pair]]


def run(dotmark: Path | None, plot: Path | None) -> None:
    families: dict[str, tuple[PairMaker, tuple[int, ...]]] = {
        "Distant images": (images.distant_pairs, SIDES),
        "Nearly identical images": (images.similar_pairs, SIDES),
        "Digits": (images.digit_pairs, (28,)),
    }
    if dotmark:
        families["DOTmark"] = (lambda side: images.dotmark_pairs(dotmark, side), DOTMARK_SIDES)
    times: dict[str, Times] = {title: {} for title in families}
    for title, (make, sides) in families.items():
        print(f"\n### {title}")
        header = "side", "solver", "median s", "worst s", "peak MB", "worst error", "worst gap"
        print_table(header, (row for side in sides for row in _rows(list(make(side)), side, times[title])))
    if plot:
        _draw({title: times[title] for title, (_, sides) in families.items() if len(sides) > 1}, plot)


def _rows(pairs: list[Pair], side: int, times: Times) -> Iterator[list[str]]:
    found = {name: measure(solver, pairs) for name, (solver, longest) in SOLVERS.items() if side <= longest}
    for name, runs in found.items():
        seconds = [run.seconds for run in runs]
        times.setdefault(name, {})[side] = statistics.median(seconds)
        gaps = [run.answer.gap for run in runs if run.answer.gap is not None]
        yield [
            str(side),
            name + ("" if all(run.answer.converged for run in runs) else " (unconverged)"),
            f"{statistics.median(seconds):.2g}",
            f"{max(seconds):.2g}",
            f"{max(run.megabytes for run in runs):.0f}",
            _worst_error(runs, found[EXACT]) if EXACT in found and "semi" not in name else "",
            f"{100 * max(gaps):.1f} %" if gaps else "",
        ]


def _worst_error(runs: list[Measurement], exact: list[Measurement]) -> str:
    errors = [
        abs(run.answer.distance / truth.answer.distance - 1) for run, truth in zip(runs, exact, strict=True)
    ]
    return f"{100 * max(errors):.2f} %"


def _draw(times: dict[str, Times], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.2 * len(times), 4.2), layout="constrained")
    panels = figure.subplots(1, len(times), sharey=True)
    for axes, (title, by_solver) in zip(panels, times.items(), strict=True):
        for colour, (name, by_side) in zip(COLOURS, by_solver.items(), strict=True):
            axes.loglog(list(by_side), list(by_side.values()), "o-", color=colour, label=name)
        axes.set(title=title, xlabel="side in pixels")
        axes.set_xticks(SIDES, map(str, SIDES))
        axes.minorticks_off()
        axes.grid(color="0.92")
    panels[0].set_ylabel("median seconds")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    figure.savefig(path, dpi=100, metadata={"Software": None})
