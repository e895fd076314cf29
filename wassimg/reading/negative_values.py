"""The refusals of values that cannot be masses. Clipping is no remedy for decibels."""

import numpy as np

from wassimg.errors import InputError
from wassimg.options import ReadOptions
from wassimg.reading.stored import Samples

_CONVERT = (
    "are they decibels or logarithms? Then convert decibels to power with 10 ** (values / 10), or natural "
    "logarithms with exp(values)"
)
_CLIP = "--clip makes negative, NaN and infinite values empty, and --nodata V those of one value"


def check_not_logarithms(values: Samples) -> None:
    """Refuse values of which some are negative and none is positive."""
    if (values < 0).any() and not (values > 0).any():
        cause = f"has no value above 0, and some down to {np.nanmin(values):g}"
        raise InputError(cause, _CONVERT)


def unusable_error(cause: str, values: Samples, options: ReadOptions) -> InputError:
    """Return the refusal of negative, NaN or infinite numbers among the `values` that are data."""
    if not options.may_be_empty:  # else an image that --clip leaves empty is of use
        check_not_logarithms(values)
    if 2 * np.count_nonzero(values < 0) <= np.count_nonzero(values):
        return InputError(cause, option=_CLIP)
    return InputError(cause, option=f"most are negative: {_CONVERT}. If not, {_CLIP}")
