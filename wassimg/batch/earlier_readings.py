"""Which stored results still stand, if an earlier release read or placed their files by other rules.

Edition 1 knew no coordinates, masks or markers. Edition 2 laid every file on a flat, even grid. Edition 3
moved cells further than their rounding, knew no channels of a TIFF and no bounds of cells, and left out
colour and coordinates without a note.
"""

import math
import os
from dataclasses import replace
from typing import Any

from wassimg.batch.outcomes import BatchImage, Outcome, Pair, StackFrame
from wassimg.batch.parcels import Packer
from wassimg.batch.worker import decode_pair
from wassimg.measures import NO_TURN, Measure
from wassimg.options import CompareOptions
from wassimg.placing import Layout, mirror_factor, place, placed_as_first_released, was_not_moved
from wassimg.reading.axis_names import X_DOWN_THE_COLUMN
from wassimg.reading.formats import HEAD_BYTES, identify
from wassimg.reading.sources import open_source

_FORMER_DEFAULTS = {"model": "semidiscrete", "units": "side"}
_WIDEST_GAP = 0.05  # relative; a wider one between points was once called converged


def could_be_same_command(name: str, stored: object, options: CompareOptions) -> bool:
    """Whether an earlier release would have stored this value for the option as it is given now.

    It wrote its defaults out, and kept only the last --frame or --nodata.
    """
    if name in _FORMER_DEFAULTS:
        return getattr(options, name) is None and stored == _FORMER_DEFAULTS[name]
    if name == "nodata":
        return str(stored) in map(str, options.reading.nodata)
    return name == "frame" and options.target_frame is not None and stored == options.target_frame


def reviewed(
    stored: Outcome, edition: int, pair: Pair, packer: Packer, options: CompareOptions
) -> Outcome | None:
    """The outcome with the notes that its files get now, or None if the pair must be solved again.

    Raises `InputError` if it is now refused.
    """
    source, target = decode_pair(packer.pack(pair.source, 0), packer.pack(pair.target, 1), options)
    if isinstance(source, str) or isinstance(target, str) or stored.record is None:
        return None
    placed_source, placed_target, layout = place(source, target, options)
    on_files = tuple(dict.fromkeys((*placed_source.notes, *placed_target.notes, *layout.notes)))
    stands = (
        (layout.model, layout.units) == (stored.record["model"], stored.record["units"])
        and _is_read_as_stored(placed_source, stored.record, "source")
        and _is_read_as_stored(placed_target, stored.record, "target")
        and _transposed_in(on_files) == _transposed_in(stored.notes)
        and not (options.per_area and any(map(_states_areas, (source, target))))
        and was_not_moved(source, target, layout)
        and not _hides_a_gap(stored.record, options.accuracy.tol)
        and not (options.reading.field is not None and any(map(_may_be_tiff, (pair.source, pair.target))))
        and (edition > 2 or placed_as_first_released(source, target, options))
        and (edition > 1 or _needs_no_coordinates(source, target, layout))
    )
    if not stands:
        return None
    on_the_solve = (note for note in stored.notes if note.startswith(f"{source.name} to {target.name}: "))
    mirror = mirror_factor(source, target, options) if pair.wants_mirror else None
    return replace(stored, notes=(*on_files, *on_the_solve), mirror=mirror)


def _is_read_as_stored(image: Measure, record: dict[str, Any], role: str) -> bool:
    """A corrected reading changes an image's shape or its total."""
    total = record[f"{role}_mass"]
    return list(image.shape) == record[f"{role}_shape"] and math.isclose(
        image.total, math.inf if total is None else total, rel_tol=1e-13
    )


def _transposed_in(notes: tuple[str, ...]) -> set[str]:
    """A square table keeps its shape and total when it is transposed, so only its note tells."""
    return {note for note in notes if note.endswith(X_DOWN_THE_COLUMN)}


def _states_areas(image: Measure) -> bool:
    """Its cells were taken to reach halfway to their neighbours, which may give the same total."""
    return image.coordinates is not None and image.coordinates.areas is not None


def _hides_a_gap(record: dict[str, Any], tol: float | None) -> bool:
    is_wide = record["upper"] - record["lower"] > max(_WIDEST_GAP, tol or 0) * record["upper"]
    return bool(is_wide and record["converged"] and record["model"] == "discrete")


def _may_be_tiff(image: BatchImage) -> bool:
    path = image.stack if isinstance(image, StackFrame) else image
    if not (isinstance(path, str) and os.path.isfile(path)):
        return True
    with open_source(path) as stream:
        name = identify(stream.read(HEAD_BYTES))[0]
    return name == "TIFF" or (name == "gzip" and ".tif" in path.lower())


def _needs_no_coordinates(source: Measure, target: Measure, layout: Layout) -> bool:
    if not (source.coordinates or target.coordinates):
        return True
    if layout.alignment != "side":
        return False
    # Two images that are turned over alike, each within the same box, stay as far apart.
    turns = {image.turn if image.coordinates else NO_TURN for image in (source, target)}
    return turns == {NO_TURN} or (len(turns) == 1 and source.shape == target.shape)
