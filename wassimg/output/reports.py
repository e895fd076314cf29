"""One result as a JSON record, a caption or a table of diagnostics."""

from typing import Any

from wassimg.output.encodings import finite_or_none
from wassimg.output.text import lower_bound, number, upper_bound
from wassimg.results import Bounded, Comparison

_UNIT_NAMES = {"side": "of the longer side", "pixels": "pixels", "map": "map units"}
_PRICED_UNIT_NAMES = _UNIT_NAMES | {"side": "longer sides"}
_FATES = "moved_mass", "destroyed_mass", "created_mass"
_LEVEL_ROW = "{:>11} {:>13} {:>12} {:>12} {:>10} {:>8}"
_WEIGHTS_LAG = (
    "the misplaced mass does not affect the bounds: the distance converges much sooner than the weights do"
)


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


def caption(result: Bounded, quantity: str, map_unit: str = "") -> str:
    bounds = f"proven between {lower_bound(result.lower)} and {upper_bound(result.upper)}"
    unit = map_unit or _UNIT_NAMES[result.units]
    if isinstance(result, Comparison) and result.mass_cost is not None:
        length = map_unit or _PRICED_UNIT_NAMES[result.units]
        unit = f"mass \N{MULTIPLICATION SIGN} {length} at a mass cost of {number(result.mass_cost)}"
    return f"{quantity} {number(result.distance)} {unit}, {bounds}"


def fates(record: dict[str, Any]) -> str:
    """What becomes of the mass, by the record of a comparison with a mass cost."""
    return "mass moved {}, destroyed {}, created {}".format(*(number(record[name]) for name in _FATES))


def diagnostics(result: Bounded, quantity: str) -> list[str]:
    lines = [_LEVEL_ROW.format("sites", "raster", "evaluations", "value", "misplaced", "seconds")]
    lines += [
        _LEVEL_ROW.format(
            f"{level.sites:,}",
            "x".join(map(str, level.raster[::-1])),
            level.evaluations,
            number(level.value),
            f"{level.misplaced_mass:.2%}",
            f"{level.seconds:.3f}",
        )
        for level in result.levels
    ]
    summary = [
        caption(result, quantity),
        f"misplaced mass {result.misplaced_mass:.2%}, {result.seconds:.3f} s",
    ]
    if isinstance(result, Comparison) and result.mass_cost is not None:
        summary.insert(1, fates(comparison_record(result)))
    lag = [_WEIGHTS_LAG] if result.misplaced_mass else []
    return [*lines, *summary, *lag] if result.levels else summary
