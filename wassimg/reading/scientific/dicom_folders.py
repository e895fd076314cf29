"""A folder of DICOM slices as a volume. The files' names say nothing about their order."""

import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from wassimg.errors import InputError, Message
from wassimg.options import ReadOptions
from wassimg.reading.decoding import decoding
from wassimg.reading.fields import choose
from wassimg.reading.formats import HEAD_BYTES, identify
from wassimg.reading.scientific.dicom import stored_plane
from wassimg.reading.scientific.dicom_pixels import DicomFile
from wassimg.reading.scientific.dicom_places import Plane, volumes_of
from wassimg.reading.sources import errors_named, open_source
from wassimg.reading.stored import Frames, StoredImage, check_frames, check_size


def frames_in(folder: str | os.PathLike, options: ReadOptions) -> Frames:
    paths = _files_in(folder)
    series: dict[str, list[tuple[str, Plane]]] = defaultdict(list)
    for path in filter(_is_dicom, paths):
        with _opened(path, options) as file:
            if file.has_pixels:
                check_size(file.header.Rows, file.header.Columns, options)
                check_frames(file.frames)
                planes = [(path, Plane(file.header, frame)) for frame in range(file.frames)]
                series[str(file.header.get("SeriesInstanceUID") or "")] += planes
            elif "Rows" in file.header:
                raise ValueError("its pixels are missing")
    if not series:
        raise InputError("is a folder without DICOM images", "name the folder that has the slices, or a file")
    found = list(series.values())
    with decoding("DICOM"):
        titles = [_title(one[0][1].header) for one in found]
        chosen = found[choose(titles, options.field, "DICOM scan") if len(found) > 1 else 0]
        chosen.sort(key=lambda item: _order_in_time(item[1]))

        def read_plane(index: int) -> StoredImage:
            path, plane = chosen[index]
            with _opened(path, options) as file:
                return stored_plane(file, plane.frame)

        volumes = volumes_of([plane for _, plane in chosen], read_plane, options)
    skipped = len(paths) - len({path for one in found for path, _ in one})
    notes = (
        (Message("not DICOM", "of its files are no DICOM images, and were passed over", tally=skipped),)
        if skipped
        else ()
    )

    def read(frame: int) -> StoredImage:
        with decoding("DICOM"):
            return replace(volumes.read(frame), has_fields=len(found) > 1).noting(*notes)

    return volumes._replace(read=read)


def _files_in(folder: str | os.PathLike) -> list[str]:
    try:
        with os.scandir(os.fsdecode(folder)) as entries:
            return sorted(
                entry.path for entry in entries if entry.is_file() and not entry.name.startswith(".")
            )
    except OSError as error:
        raise InputError(f"cannot be listed ({error.strerror})", "check its permissions") from error


def _is_dicom(path: str) -> bool:
    with errors_named(os.path.basename(path)), open_source(path) as stream:
        head = stream.read(HEAD_BYTES)
    with suppress(InputError):
        return identify(head)[0] == "DICOM"
    return False


@contextmanager
def _opened(path: str, options: ReadOptions) -> Iterator[DicomFile]:
    with errors_named(os.path.basename(path)), open_source(path) as stream, decoding("DICOM"):
        yield DicomFile(stream, options)


def _title(header: Any) -> str:
    keys = ("SeriesDescription", "Modality", "SeriesInstanceUID")
    return str(next(filter(None, map(header.get, keys)), ""))


def _order_in_time(plane: Plane) -> tuple[int, ...]:
    keys = ("TemporalPositionIdentifier", "InstanceNumber")
    return (*(int(plane.header.get(key) or 0) for key in keys), plane.frame)
