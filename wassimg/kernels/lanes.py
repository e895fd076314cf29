"""Sixteen floats as one value inside kernels.

numba does not vectorise short loops or searches for a minimum. These operations, and + - * /, map straight
to LLVM vectors, which become whatever the processor has. A scalar operand is repeated in every lane.
"""

from typing import Any

from wassimg.kernels.jit import Intrinsic, helper
from wassimg.kernels.lane_count import LANES as LANES

load = Intrinsic("load")  # (array, start): array.flat[start : start + LANES] of a C-ordered array
store = Intrinsic("store")  # (array, start, lanes)
transpose = Intrinsic("transpose")  # (source, start, stride, target, start, stride): a square of LANES rows
repeat = Intrinsic("repeat")  # (scalar, like): in every lane, with the dtype of the array or lanes `like`
sqrt = Intrinsic("sqrt")
minimum = Intrinsic("minimum")
maximum = Intrinsic("maximum")
if_less = Intrinsic("if_less")  # (a, b, then, otherwise)
at_most = Intrinsic("at_most")  # (a, b): an integer whose bit k says whether a <= b in lane k
first_lane = Intrinsic("first_lane")  # (bits): the position of the lowest set bit
lane = Intrinsic("lane")  # (lanes, index)
total = Intrinsic("total")
least = Intrinsic("least")
_floor = Intrinsic("floor")
_whole_power_of_two = Intrinsic("whole_power_of_two")
_exponent = Intrinsic("exponent")


@helper
def exp2(a: Any) -> Any:
    """Return 2**a to about six digits, for -100 < a < 100."""
    whole = _floor(a + 0.5)
    x = (a - whole) * 0.6931471805599453
    return (1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120)))))) * _whole_power_of_two(
        whole
    )


@helper
def log(a: Any) -> Any:
    """Return the natural logarithm to about six digits, for a > 0."""
    whole = _exponent(a * 1.4142135623730951)
    rest = a * _whole_power_of_two(0 - whole)
    z = (rest - 1) / (rest + 1)
    return whole * 0.6931471805599453 + z * (2 + z * z * (2 / 3 + z * z * (2 / 5 + z * z * (2 / 7))))
