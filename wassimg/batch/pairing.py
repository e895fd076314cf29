"""Paths to the pairs that they stand for, in a stable order."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from wassimg.batch.journal import SUFFIX
from wassimg.errors import InputError
from wassimg.options import ReadOptions
from wassimg.reading import count_frames
from wassimg.reading.formats import HEAD_BYTES, extension, identify, is_image_name
from wassimg.reading.sources import open_source

_MOST_EXTENSIONS = 10  # that a summary names


class FileFilter:
    """Says which files in folders are input, and counts those that are of no kind that is read."""

    def __init__(self, is_own: Callable[[str], bool], *, volumes: bool = False) -> None:
        """`is_own` tells the files that the run writes itself."""
        self._is_own, self._volumes, self._passed_over = is_own, volumes, Counter[str]()

    def enters(self, path: str) -> bool:
        """Whether it is a folder of images. With --volume, a folder of DICOM slices is one image instead."""
        return os.path.isdir(path) and not (self._volumes and _holds_slices(path))

    def takes(self, path: str) -> bool:
        if self._is_own(path) or self._is_own(path.removesuffix(SUFFIX)):
            return False
        if not is_image_name(path):
            self._passed_over[extension(path) or "no extension"] += 1
        return is_image_name(path)

    def summary(self) -> str:
        """A clause to add to a sentence; empty if nothing was passed over."""
        count, kinds = self._passed_over.total(), self._passed_over.most_common()
        if not count:
            return ""
        names = [kind for kind, _ in kinds[:_MOST_EXTENSIONS]] + ["..."] * (len(kinds) > _MOST_EXTENSIONS)
        return f"; passed over {count:,} {'file' if count == 1 else 'files'} ({', '.join(names)})"


def pair_paths(paths: Sequence[str], selection: FileFilter) -> list[tuple[str, str]]:
    """Pair the files of two folders by their relative paths, or one image with all that follow it."""
    if len(paths) < 2:
        remedy = "give two folders, an image and its targets, a stack with --frame all, or --pairs FILE"
        raise InputError("nothing to compare", remedy)
    first, *rest = paths
    if not os.path.exists(first):
        raise InputError("no such file or folder", "check the path", first)
    if not selection.enters(first):
        return [(first, target) for target in select_files(rest, selection)]
    if len(rest) > 1 or not selection.enters(rest[0]):
        raise InputError(
            "a folder as source needs exactly one folder as target", "check the paths", f"{rest[-1]}"
        )
    names = sorted({name for folder in paths for name in _walk(folder, selection)})
    if not names:
        raise _no_images(" and ".join(paths), selection)
    return [(os.path.join(first, *name), os.path.join(rest[0], *name)) for name in names]


def select_files(paths: Sequence[str], selection: FileFilter, *, as_series: bool = False) -> list[str]:
    """Folders stand for the images in them, at any depth. In a series, 2.png comes before 10.png."""
    files = []
    for path in paths:
        if not selection.enters(path):
            files.append(path)
        elif names := sorted(_walk(path, selection), key=_natural if as_series else None):
            files += [os.path.join(path, *name) for name in names]
        else:
            raise _no_images(path, selection)
    return files


def _natural(parts: tuple[str, ...]) -> list[tuple[list[str | int], str]]:
    """Return a sort key in which digits count as numbers, and a.png comes before a-2.png."""

    def pieces(name: str) -> list[str | int]:
        texts = re.split(r"([0-9]+)", os.path.splitext(name)[0].casefold())
        return [int(text) if index % 2 else text for index, text in enumerate(texts)]

    return [(pieces(name), name) for name in parts]


def _holds_slices(folder: str) -> bool:
    """Whether a folder has at least two DICOM files of one frame each."""
    try:
        paths = [os.path.join(folder, name) for name in os.listdir(folder) if not name.startswith(".")]
    except OSError:
        return False
    return len(list(islice(filter(_is_slice, paths), 2))) == 2


def _is_slice(path: str) -> bool:
    if not os.path.isfile(path):
        return False
    try:
        with open_source(path) as stream:
            return identify(stream.read(HEAD_BYTES))[0] == "DICOM" and count_frames(path, ReadOptions()) == 1
    except InputError:
        return False


def _no_images(where: str, selection: FileFilter) -> InputError:
    cause = f"no image or number grid found{selection.summary()}"
    return InputError(cause, "check the path, or name the files themselves", where)


def _walk(folder: str, selection: FileFilter, above: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    """Yield the parts of relative paths. A subfolder that cannot be listed comes too, for its error row."""
    real = os.path.realpath(folder)
    if real in above:  # a link to a folder that is being walked
        return
    try:
        names = os.listdir(folder)
    except OSError as error:
        if not above:
            raise InputError(
                f"cannot be listed ({error.strerror})", "check its permissions", folder
            ) from error
        yield ()
        return
    for name in names:
        path = os.path.join(folder, name)
        if name.startswith("."):
            continue
        if selection.enters(path):
            yield from ((name, *below) for below in _walk(path, selection, (*above, real)))
        elif os.path.isdir(path) or selection.takes(path):
            yield (name,)
