"""One result as a JSON record, a caption or a table of diagnostics."""

from collections.abc import Collection
from dataclasses import asdict
from typing import Any

from wassimg.output.encodings import finite_or_none
from wassimg.output.text import lower_bound, number, upper_bound
from wassimg.results import Bounded, Comparison, LevelReport

_UNIT_NAMES = {"side": "of the longer side", "pixels": "pixels", "map": "map units"}
_PRICED_UNIT_NAMES = _UNIT_NAMES | {"side": "longer sides"}
_FATES = "moved_mass", "destroyed_mass", "created_mass"
_ROW = "{0:>11} {1:>13} {2:>12} {3:>12} {5:>8}"
_ROW_WITH_MISPLACED = "{0:>11} {1:>13} {2:>12} {3:>12} {4:>10} {5:>8}"


def bounded_record(result: Bounded) -> dict[str, Any]:
    names = "units", "distance", "lower", "upper", "misplaced_mass", "converged", "seconds"
    return {name: getattr(result, name) for name in names}


def comparison_record(result: Comparison) -> dict[str, Any]:
    priced = () if result.mass_cost is None else ("mass_cost", *_FATES)
    return {
        "model": result.model,
        **bounded_record(result),
        "source_shape": list(result.source_shape),
        "target_shape": list(result.target_shape),
        "source_mass": finite_or_none(result.source_mass),
        "target_mass": finite_or_none(result.target_mass),
        **{name: getattr(result, name) for name in priced},
    }


def levels_record(result: Bounded, *, timed: bool = True) -> dict[str, Any]:
    rows = [asdict(level) | {"raster": list(level.raster)} for level in result.levels]
    return {"levels": [{name: row[name] for name in row if timed or name != "seconds"} for row in rows]}


def caption(result: Bounded, quantity: str, map_unit: str = "") -> str:
    return f"{quantity} {number(result.distance)} {_unit(result, map_unit)}, {_bounds(result)}"


def plain_words(result: Comparison, map_unit: str, pixel: float | None) -> str:
    """The distance with its unit, the same in the source's pixels of that width, and its bounds."""
    words = f"{number(result.distance)} {_unit(result, map_unit)}"
    if pixel and result.units != "pixels":
        cells = "voxels" if len(result.source_shape) > 2 else "pixels"
        mass = "" if result.mass_cost is None else "mass \N{MULTIPLICATION SIGN} "
        words += f", or {result.distance / pixel:.4g} {mass}{cells}"
    return f"{words}; {_bounds(result)}"


def quantity_in(units: Collection[str], mass_cost: float | None, map_unit: str = "") -> str:
    """What the distances of many pairs measure, given the units that they have."""
    if len(units) != 1:
        return "distance"
    mass = "" if mass_cost is None else "mass \N{MULTIPLICATION SIGN} "
    if not mass and min(units) == "side":
        return "distance as a share of the longer side"
    return f"distance in {mass}{map_unit or _PRICED_UNIT_NAMES[min(units)]}"


def _bounds(result: Bounded) -> str:
    return f"proven between {lower_bound(result.lower)} and {upper_bound(result.upper)}"


def _unit(result: Bounded, map_unit: str) -> str:
    unit = map_unit or _UNIT_NAMES[result.units]
    if isinstance(result, Comparison) and result.mass_cost is not None:
        length = map_unit or _PRICED_UNIT_NAMES[result.units]
        unit = f"mass \N{MULTIPLICATION SIGN} {length} at a mass cost of {number(result.mass_cost)}"
    return unit


def fates(record: dict[str, Any]) -> str:
    """What becomes of the mass, by the record of a comparison with a mass cost."""
    return "mass moved {}, destroyed {}, created {}".format(*(number(record[name]) for name in _FATES))


def level_line(level: LevelReport | None, *, wants_cells: bool) -> str:
    """Return a level's row in the table of -v, or for None the heading.

    Misplaced mass is left out unless cells were asked for, since no bound depends on it.
    """
    row = ("sites", "raster", "evaluations", "value", "misplaced", "seconds")
    if level:
        raster, misplaced = "x".join(map(str, level.raster[::-1])), _percentage(level.misplaced_mass)
        counts = f"{level.sites:,}", raster, str(level.evaluations)
        row = (*counts, number(level.value), misplaced, f"{level.seconds:.3f}")
    return (_ROW_WITH_MISPLACED if wants_cells else _ROW).format(*row)


def diagnostics(result: Bounded, quantity: str, *, wants_cells: bool) -> list[str]:
    """Return the lines of -v that follow the table of levels."""
    lines = [caption(result, quantity)]
    if isinstance(result, Comparison) and result.mass_cost is not None:
        lines.append(fates(comparison_record(result)))
    misplaced = f"misplaced mass {_percentage(result.misplaced_mass)}, " if wants_cells else ""
    return [*lines, f"{misplaced}solved in {result.seconds:.3f} s"]


def _percentage(share: float) -> str:
    return f"{100 * share:.1e}%" if 0 < share < 1e-4 else f"{share:.2%}"
