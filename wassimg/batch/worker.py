"""What an executor runs: a task for each of a block of pairs, which gives its distance or a lower bound."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

from wassimg import __version__
from wassimg.batch.caches import Recent
from wassimg.batch.outcomes import Outcome, PairDistance
from wassimg.batch.parcels import DECODED_BYTES, Parcel
from wassimg.errors import InputError, Message, Messages
from wassimg.measures import Geometry, Measure
from wassimg.options import CompareOptions
from wassimg.output.reports import comparison_record, levels_record
from wassimg.placing import Layout
from wassimg.placing.resizing import resized_if_plain
from wassimg.placing.reuse import mirror_factor, place_one_of_many, problem_digest
from wassimg.reading import load_image, settle_fields
from wassimg.results import Answer, Comparison
from wassimg.system.imports import importing

MOST_BLOCK_SECONDS = 0.25  # after which a worker starts no further pair of its block
SMALL_IMAGE_BYTES = 16 << 20  # that stay decoded, however many images they are
BYTES_BESIDE_MASSES = 2 << 10  # roughly, for a decoded image
FLOOR_NOTE = Message(
    "floor",
    "in the semidiscrete model even equal images are 0.38 pixel apart, which is most of a small distance",
    "with --model discrete they are 0",
)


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

    @property
    def size(self) -> int:
        image = self.image
        arrays = (image.mass, image.unseen.colour, image.unseen.alpha) if image else ()
        return BYTES_BESIDE_MASSES + sum(array.nbytes for array in arrays if array is not None)


class ReadyPair(NamedTuple):
    """A pair that lacks only its solve. A task leaves a small one so, for the block's compiled loop."""

    images: tuple[Measure, Measure]  # as they were read
    placed: tuple[Measure, Measure, Layout]
    wishes: Wishes


class Attempt(NamedTuple):
    """What comes back for a block."""

    outcomes: list[Outcome[Any]]  # of its first pairs: all, unless they were slow
    seconds: float


class UnreadablePair(InputError):
    """Either file may have a reason of its own."""

    reasons: Messages


Task = Callable[[Parcel, Parcel, Any, Wishes], Outcome[Any] | ReadyPair]
Block = Sequence[tuple[Parcel, Parcel, Wishes]]

_decoded: Recent[Decoded] = Recent(DECODED_BYTES, lambda one: one.size, spare_bytes=SMALL_IMAGE_BYTES)


def attempt(task: Task, block: Block, options: Any) -> Attempt:
    """Run a task on the pairs of a block, and turn its refusal of one into an outcome."""
    if (version := block[0][2].version) != __version__:
        raise InputError(
            f"a worker has wassimg {__version__}, not {version}", "install the same release everywhere"
        )
    start, found = time.monotonic(), []
    for source, target, wishes in block:
        found.append(_or_refusal(task, source, target, options, wishes))
        if time.monotonic() - start > MOST_BLOCK_SECONDS:
            break
    solved = iter(_solved_together([one for one in found if isinstance(one, ReadyPair)], options))
    outcomes = [next(solved) if isinstance(one, ReadyPair) else one for one in found]
    return Attempt(outcomes, time.monotonic() - start)


def _or_refusal(work: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return work(*arguments)
    except InputError as error:
        return Outcome(reasons=error.reasons if isinstance(error, UnreadablePair) else (error.message,))


def solve_pair(
    source: Parcel, target: Parcel, options: CompareOptions, wishes: Wishes
) -> Outcome[PairDistance] | ReadyPair:
    """Compute the distance, or leave a small pair to be solved with the others of its block."""
    images = decode_pair(source, target, options)
    with importing():
        from wassimg.solving.small_pairs import is_small

    pair = ReadyPair(images, place_one_of_many(*images, options), wishes)
    return pair if is_small(*pair.placed, options) else _solved_alone(pair, options)


def _solved_alone(pair: ReadyPair, options: CompareOptions) -> Outcome[PairDistance]:
    with importing():
        from wassimg.solving.comparison import compare_placed

    return _outcome(pair, compare_placed(*pair.placed, options, threads=pair.wishes.threads), options)


def _solved_together(pairs: list[ReadyPair], options: CompareOptions) -> list[Outcome[PairDistance]]:
    if not pairs:
        return []
    with importing():
        from wassimg.solving.small_pairs import compare_small

    answers = compare_small([pair.placed for pair in pairs], options)
    return [
        _outcome(pair, answer, options) if answer else _or_refusal(_solved_alone, pair, options)
        for pair, answer in zip(pairs, answers, strict=True)
    ]


def _outcome(pair: ReadyPair, answer: Answer[Comparison], options: CompareOptions) -> Outcome[PairDistance]:
    (first, second), (result, on_input, on_solve) = pair.images, answer
    record = comparison_record(result)
    del record["seconds"]  # the output of a batch is the same on every run
    record |= levels_record(result, timed=False) if options.method == "thesis" else {}
    # A note on the files is told once for all their pairs. A note on the solve must name its pair.
    notes = (*on_input, *(note.about(f"{first.name} to {second.name}") for note in on_solve))
    grid = pair.placed[2].target
    if result.model == "semidiscrete" and options.method != "thesis" and isinstance(grid, Geometry):
        notes += (FLOOR_NOTE,) if result.distance < max(grid.pixel) else ()
    mirror = mirror_factor(first, second, options) if pair.wishes.mirror else None
    problem = problem_digest(*pair.placed) if pair.wishes.digest else ""
    return Outcome(PairDistance.of(record), notes, mirror=mirror, problem=problem)


def bound_pair(source: Parcel, target: Parcel, options: CompareOptions, _: Wishes) -> Outcome[float]:
    """Compute a lower bound on the distance, without a solve."""
    first, second, layout = place_one_of_many(*decode_pair(source, target, options), options)
    with importing():
        from wassimg.solving.projections import projection_bound

    lower = projection_bound(first, second, layout, options.mass_cost)
    return Outcome(lower, (*first.notes, *second.notes, *layout.notes))


def decode_pair(source: Parcel, target: Parcel, options: CompareOptions) -> tuple[Measure, Measure]:
    """Return the two images as they are compared, or raise `InputError`."""
    first, second = decode(source, options, 0), decode(target, options, 1)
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
    if parcel.field is not None:
        reading = replace(reading, field=parcel.field)

    def load() -> Decoded:
        try:
            return Decoded(resized_if_plain(load_image(content, reading), options))
        except InputError as error:
            return Decoded(None, (error.message,))

    return _decoded.get((parcel.digest, content.name, reading, options if options.resize else None), load)
