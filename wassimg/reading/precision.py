"""The rounding that stored coordinates really have. Integers and short numbers have none."""

import numpy as np
from numpy.typing import ArrayLike

from wassimg.measures.coordinates import CoordinateRounding, Floats
from wassimg.reading.stored import Samples

SINGLE = 2.0**-24  # half of a float32's last bit, as a share of the number
FEWEST_ROUNDED = 8  # numbers in a list; fewer may fit a grid within their last digit by chance

_MOST_DECIMALS = 15
_FEWEST_CUT_DECIMALS, _FEWEST_CUT_DIGITS = 3, 4  # of a number that does not count as short


def last_digit(values: Floats) -> float:
    """What the last decimal is worth that any of the values needs; 0 if they need all."""
    few = values[:: 1 + values.size // 4096]  # rules most decimals out at little cost
    for decimals in range(_MOST_DECIMALS):
        if all((np.round(some, decimals) == some).all() for some in (few, values)):
            return 10.0**-decimals
    return 0.0


def printed_rounding(numbers: ArrayLike) -> float:
    """Half of the last decimal of numbers that were evidently cut, as 0.9766 was, but not 0.25 or 0.03125."""
    values = np.ravel(numbers).astype(np.float64)
    digit = last_digit(values)
    decimals = round(-np.log10(digit)) if digit else 0
    is_long = decimals >= _FEWEST_CUT_DECIMALS and abs(values).max() >= 10 ** (_FEWEST_CUT_DIGITS - 1) * digit
    return digit / 2 if is_long and (values * 2**decimals % 1).any() else 0.0


def list_rounding(values: Samples) -> tuple[float, float]:
    """Of one coordinate of many cells: a fixed part, and a share of each value."""
    known = values[np.isfinite(values)]
    if values.dtype.kind != "f" or not (known % 1).any():
        return 0.0, 0.0
    if values.dtype.itemsize < 8:
        return 0.0, float(np.finfo(values.dtype).eps) / 2
    if known.size < FEWEST_ROUNDED:
        return 0.0, 0.0
    is_widened = (known.astype(np.float32) == known).all() and (known * 2**10 % 1).any()
    return (0.0, SINGLE) if is_widened else (printed_rounding(known), 0.0)


def axis_rounding(values: Samples) -> float:
    """An axis is computed from its ends, so all its cells have the rounding of the largest."""
    fixed, share = list_rounding(values)
    return fixed + share * 2.0 ** (int(np.frexp(abs(values.astype(np.float64)).max())[1]) - 1)


def header_rounding(origin: ArrayLike, steps: ArrayLike) -> CoordinateRounding:
    """Of a grid whose header gives one point, and the vectors from a cell to the next."""
    of_each, vectors = np.vectorize(printed_rounding, otypes=[np.float64]), np.array(steps, np.float64)
    rates = of_each(vectors) / np.linalg.norm(vectors, axis=1, keepdims=True)
    return CoordinateRounding(of_each(origin), rates.max(axis=0), np.array(origin, np.float64))


def single_rounding(origin: Floats, steps: Floats, shape: tuple[int, ...]) -> CoordinateRounding:
    """The same if the header is in single precision."""
    return CoordinateRounding(SINGLE * (abs(origin) + np.array(shape[::-1]) @ abs(steps)))
