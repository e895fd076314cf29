"""The task that an executor runs for a pair of `diff`."""

from typing import cast

from wassimg.batch.outcomes import Outcome
from wassimg.batch.parcels import Parcel
from wassimg.batch.worker import Wishes
from wassimg.differences.options import DiffOptions, RunOptions
from wassimg.reading import NamedBytes
from wassimg.results import Difference
from wassimg.system.imports import importing


def options_for(source: Parcel, target: Parcel, options: DiffOptions) -> DiffOptions:
    names = source.content.name, target.content.name
    return options.for_pair(*names) if isinstance(options, RunOptions) else options


def diff_pair(source: Parcel, target: Parcel, options: DiffOptions, wishes: Wishes) -> Outcome[Difference]:
    with importing():
        from wassimg.differences.pages import difference_of

    old, new = (cast("NamedBytes", parcel.content) for parcel in (source, target))
    result, on_input, on_solve = difference_of(old, new, options_for(source, target, options), wishes.threads)
    return Outcome(result, on_input + on_solve)
