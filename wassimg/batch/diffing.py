"""The task that an executor runs for a pair of `diff`."""

from typing import cast

from wassimg.batch.caches import Recent
from wassimg.batch.outcomes import Outcome
from wassimg.batch.parcels import Parcel
from wassimg.batch.worker import Wishes
from wassimg.differences.options import DiffOptions, RunOptions
from wassimg.reading import NamedBytes
from wassimg.results import Difference
from wassimg.system.imports import importing

# Pairs of equal files, which need decoding only once in a run. Their notes name the first such pair.
_copies: Recent[tuple[tuple[str, str], Outcome[Difference]]] = Recent(0, lambda _: 0)


def options_for(source: Parcel, target: Parcel, options: DiffOptions) -> DiffOptions:
    names = source.content.name, target.content.name
    return options.for_pair(*names) if isinstance(options, RunOptions) else options


def diff_pair(source: Parcel, target: Parcel, options: DiffOptions, wishes: Wishes) -> Outcome[Difference]:
    with importing():
        from wassimg.differences.pages import difference_of

    old, new = (cast("NamedBytes", parcel.content) for parcel in (source, target))
    options = options_for(source, target, options)

    def compare() -> Outcome[Difference]:
        result, on_input, on_solve = difference_of(old, new, options, wishes.threads)
        return Outcome(result, on_input + on_solve)

    if source.digest != target.digest:
        return compare()
    names, outcome = _copies.get((source.digest, options), lambda: ((old.name, new.name), compare()))
    return compare() if outcome.notes and names != (old.name, new.name) else outcome
