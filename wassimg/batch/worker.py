"""The tasks that an executor runs for a pair: its distance, a lower bound on that, or its differences."""

from dataclasses import asdict
from typing import cast

from wassimg import __version__
from wassimg.batch.caches import Recent
from wassimg.batch.outcomes import Outcome
from wassimg.batch.parcels import DECODED_BYTES, Parcel
from wassimg.differences.options import DiffOptions
from wassimg.errors import InputError
from wassimg.measures import Measure
from wassimg.options import CompareOptions
from wassimg.output.reports import comparison_record, levels_record
from wassimg.placing import mirror_factor, place
from wassimg.placing.resizing import resized_if_plain
from wassimg.reading import NamedBytes, load_image, settle_fields
from wassimg.system.imports import importing

# An image that cannot be read is remembered by its message.
_decoded: Recent[Measure | str] = Recent(
    DECODED_BYTES, lambda image: 0 if isinstance(image, str) else image.mass.nbytes
)


def solve_pair(
    source: Parcel, target: Parcel, options: CompareOptions, threads: int, version: str, wants_mirror: bool
) -> Outcome:
    images = _images(source, target, options, version)
    if isinstance(images, Outcome):
        return images
    first, second = images
    with importing():
        from wassimg.solving.comparison import compare_placed

    try:
        first_placed, second_placed, layout = place(first, second, options)
        result = compare_placed(first_placed, second_placed, layout, options, threads=threads)
    except InputError as error:
        return Outcome(reasons=(str(error),))
    record = comparison_record(result)
    del record["seconds"]  # the output of a batch is the same on every run
    record |= levels_record(result, timed=False) if options.method == "thesis" else {}
    # A note on the files is told once for all their pairs. A note on the solve must name its pair.
    on_files = {*first_placed.notes, *second_placed.notes, *layout.notes}
    notes = (note if note in on_files else f"{first.name} to {second.name}: {note}" for note in result.notes)
    mirror = mirror_factor(first, second, options) if wants_mirror else None
    return Outcome(record, tuple(notes), mirror=mirror)


def bound_pair(
    source: Parcel, target: Parcel, options: CompareOptions, _threads: int, version: str, _mirror: bool
) -> Outcome:
    """The record has only `lower`, a bound that needs no solve."""
    if isinstance(images := _images(source, target, options, version), Outcome):
        return images
    with importing():
        from wassimg.solving.projections import projection_bound

    try:
        first, second, layout = place(*images, options)
    except InputError as error:
        return Outcome(reasons=(str(error),))
    lower = projection_bound(first, second, layout, options.mass_cost)
    return Outcome({"lower": lower}, (*first.notes, *second.notes, *layout.notes))


def diff_pair(
    source: Parcel, target: Parcel, options: DiffOptions, threads: int, _version: str, _mirror: bool
) -> Outcome:
    with importing():
        from wassimg.differences.pages import difference_of

    old, new = (cast("NamedBytes", parcel.content) for parcel in (source, target))
    try:
        result = difference_of(old, new, options, threads)
    except InputError as error:
        return Outcome(reasons=(str(error),))
    regions = [
        {key: value for key, value in asdict(one).items() if value is not None} for one in result.regions
    ]
    return Outcome({"score": result.score, "regions": regions, "converged": result.converged}, result.notes)


def _images(
    source: Parcel, target: Parcel, options: CompareOptions, version: str
) -> tuple[Measure, Measure] | Outcome:
    """Both images, or the outcome of a pair that cannot be read."""
    if version != __version__:
        raise InputError(
            f"a worker has wassimg {__version__}, not {version}; install the same release everywhere"
        )
    first, second = decode_pair(source, target, options)
    if isinstance(first, str) or isinstance(second, str):
        return Outcome(
            reasons=tuple(dict.fromkeys(image for image in (first, second) if isinstance(image, str)))
        )
    return first, second


def decode_pair(source: Parcel, target: Parcel, options: CompareOptions) -> tuple[Measure | str, ...]:
    """The two images as they are compared. In place of one that cannot be read is the reason."""
    first, second = (decode(parcel, options, side) for side, parcel in enumerate((source, target)))
    if isinstance(first, str) or isinstance(second, str):
        return first, second
    try:
        return settle_fields(first, second)
    except InputError as error:
        return str(error), str(error)


def decode(parcel: Parcel, options: CompareOptions, side: int) -> Measure | str:
    """The image, or why it cannot be read."""
    content, reading = parcel.content, options.readings[side]
    if isinstance(content, Measure):
        return content

    def load() -> Measure | str:
        try:
            return resized_if_plain(load_image(content, reading), options)
        except InputError as error:
            return str(error)

    return _decoded.get((parcel.digest, content.name, reading, options if options.resize else None), load)
