"""The task that an executor runs for each pair."""

from wassimg import __version__
from wassimg.batch.outcomes import Outcome
from wassimg.batch.parcels import Parcel, Recent
from wassimg.errors import InputError
from wassimg.measures import Density
from wassimg.options import CompareOptions, ReadOptions
from wassimg.output.reports import comparison_record
from wassimg.placing import mirror_factor
from wassimg.reading import load_image

DECODED_BYTES = 512 << 20

# An image that cannot be read is remembered by its message.
_decoded: Recent[Density | str] = Recent(
    DECODED_BYTES, lambda image: 0 if isinstance(image, str) else image.mass.nbytes
)


def solve_pair(
    source: Parcel, target: Parcel, options: CompareOptions, threads: int, version: str
) -> Outcome:
    if version != __version__:
        raise InputError(
            f"a worker has wassimg {__version__}, not {version}; install the same release everywhere"
        )
    first, second = map(decode, (source, target), options.readings)
    if isinstance(first, str) or isinstance(second, str):
        return Outcome(
            reasons=tuple(dict.fromkeys(image for image in (first, second) if isinstance(image, str)))
        )
    from wassimg.solving.comparison import compare_densities

    try:
        result = compare_densities(first, second, options, threads=threads)
    except InputError as error:
        return Outcome(reasons=(str(error),))
    record = comparison_record(result)
    del record["seconds"]  # the output of a batch is the same on every run
    notes = result.notes
    if not result.converged:
        notes = (*notes[:-1], f"{first.name} to {second.name}: {notes[-1]}")
    return Outcome(record, notes, mirror=mirror_factor(first, second, options))


def decode(parcel: Parcel, reading: ReadOptions) -> Density | str:
    """The image, or why it cannot be read."""
    content = parcel.content
    if isinstance(content, Density):
        return content

    def load() -> Density | str:
        try:
            return load_image(content, reading)
        except InputError as error:
            return str(error)

    return _decoded.get((parcel.digest, content.name, reading), load)
