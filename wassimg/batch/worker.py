"""The tasks that an executor runs for a pair: its distance, or a lower bound on that."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

from wassimg import __version__
from wassimg.batch.caches import Recent
from wassimg.batch.outcomes import Outcome, PairDistance
from wassimg.batch.parcels import DECODED_BYTES, Parcel
from wassimg.errors import InputError, Messages
from wassimg.measures import Measure
from wassimg.options import CompareOptions
from wassimg.output.reports import comparison_record, levels_record
from wassimg.placing import place
from wassimg.placing.resizing import resized_if_plain
from wassimg.placing.reuse import mirror_factor, problem_digest
from wassimg.reading import load_image, settle_fields
from wassimg.system.imports import importing


class Wishes(NamedTuple):
    """What the runner asks of one task."""

    threads: int = 1
    mirror: bool = False  # whether to find the factor for the distance the other way
    digest: bool = False  # whether to make the digest for FILE.resume
    version: str = __version__  # the runner's


class Decoded(NamedTuple):
    """An image, or the reason why it cannot be read."""

    image: Measure | None
    reasons: Messages = ()


class UnreadablePair(InputError):
    """Either file may have a reason of its own."""

    reasons: Messages


Task = Callable[[Parcel, Parcel, Any, Wishes], Outcome[Any]]

_decoded: Recent[Decoded] = Recent(DECODED_BYTES, lambda one: one.image.mass.nbytes if one.image else 0)


def attempt(task: Task, source: Parcel, target: Parcel, options: Any, wishes: Wishes) -> Outcome[Any]:
    """Run a task, and turn its refusal of the pair into an outcome."""
    if wishes.version != __version__:
        cause = f"a worker has wassimg {__version__}, not {wishes.version}"
        raise InputError(cause, "install the same release everywhere")
    try:
        return task(source, target, options, wishes)
    except InputError as error:
        return Outcome(reasons=error.reasons if isinstance(error, UnreadablePair) else (error.message,))


def solve_pair(
    source: Parcel, target: Parcel, options: CompareOptions, wishes: Wishes
) -> Outcome[PairDistance]:
    first, second = decode_pair(source, target, options)
    with importing():
        from wassimg.solving.comparison import compare_placed

    placed = place(first, second, options)
    result, on_input, on_solve = compare_placed(*placed, options, threads=wishes.threads)
    record = comparison_record(result)
    del record["seconds"]  # the output of a batch is the same on every run
    record |= levels_record(result, timed=False) if options.method == "thesis" else {}
    # A note on the files is told once for all their pairs. A note on the solve must name its pair.
    notes = (*on_input, *(note.about(f"{first.name} to {second.name}") for note in on_solve))
    mirror = mirror_factor(first, second, options) if wishes.mirror else None
    problem = problem_digest(*placed) if wishes.digest else ""
    return Outcome(PairDistance.of(record), notes, mirror=mirror, problem=problem)


def bound_pair(source: Parcel, target: Parcel, options: CompareOptions, _: Wishes) -> Outcome[float]:
    """Compute a lower bound on the distance, without a solve."""
    first, second, layout = place(*decode_pair(source, target, options), options)
    with importing():
        from wassimg.solving.projections import projection_bound

    lower = projection_bound(first, second, layout, options.mass_cost)
    return Outcome(lower, (*first.notes, *second.notes, *layout.notes))


def decode_pair(source: Parcel, target: Parcel, options: CompareOptions) -> tuple[Measure, Measure]:
    """Return the two images as they are compared, or raise `InputError`."""
    first, second = (decode(parcel, options, side) for side, parcel in enumerate((source, target)))
    if not (first.image and second.image):
        reasons = tuple(dict.fromkeys(first.reasons + second.reasons))
        error = UnreadablePair.of(reasons[0])
        error.reasons = reasons
        raise error
    return cast("tuple[Measure, Measure]", settle_fields(first.image, second.image))


def decode(parcel: Parcel, options: CompareOptions, side: int) -> Decoded:
    content, reading = parcel.content, options.readings[side]
    if isinstance(content, Measure):
        return Decoded(content)

    def load() -> Decoded:
        try:
            return Decoded(resized_if_plain(load_image(content, reading), options))
        except InputError as error:
            return Decoded(None, (error.message,))

    return _decoded.get((parcel.digest, content.name, reading, options if options.resize else None), load)
