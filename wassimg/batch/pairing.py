"""Paths to the pairs that they stand for, in a stable order."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from wassimg.batch.journal import SUFFIX
from wassimg.errors import InputError, Message
from wassimg.options import ReadOptions
from wassimg.reading import count_frames
from wassimg.reading.formats import HEAD_BYTES, extension, identify, is_image_name
from wassimg.reading.sources import open_source

STEM = "stem"  # the rule of --pair-by that is no pattern
_MOST_EXTENSIONS = 10  # that a summary names

Parts = tuple[str, ...]  # of a path within a folder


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


def pair_paths(
    paths: Sequence[str], selection: FileFilter, pair_by: str | None = None
) -> list[tuple[str, str]]:
    """Pair the files of a folder with those of each further one, or one image with all that follow it."""
    return [pair for _, pairs in paired_by_folder(paths, selection, pair_by) for pair in pairs]


def paired_by_folder(
    paths: Sequence[str], selection: FileFilter, pair_by: str | None
) -> list[tuple[str | None, list[tuple[str, str]]]]:
    """Return the pairs of `pair_paths` under their folder of targets, or under None for a single source."""
    first, rest = split_paths(paths)
    if not selection.enters(first):
        if pair_by is not None:
            raise InputError("is no folder, but --pair-by pairs the files of folders", "leave it out", first)
        return [(None, [(first, target) for target in select_files(rest, selection)])]
    if stray := next((path for path in rest if not selection.enters(path)), None):
        remedy = "check the paths, or add --nearest to search these targets for each source"
        raise InputError("a folder as source needs folders as targets", remedy, stray)

    key_of, sources = _key_function(pair_by), dict[Parts, Parts]()
    for name in sorted(_walk(first, selection)):
        if (other := sources.setdefault(key := key_of(first, name), name)) != name:
            both = f"{os.path.join(first, *other)} and {os.path.join(first, *name)}"
            cause = f"are both sources for {key[-1]!r} by --pair-by {pair_by}"
            raise InputError(cause, "move one away, or give a pattern that tells them apart", both)
    return [(folder, _pair_folders(first, sources, folder, selection, key_of)) for folder in rest]


def split_paths(paths: Sequence[str]) -> tuple[str, Sequence[str]]:
    """Return the path of the source, which must exist, and those of the targets."""
    if len(paths) < 2:
        remedy = "give two folders, an image and its targets, a stack with --frame all, or --pairs FILE"
        raise InputError("nothing to compare", remedy)
    if not os.path.exists(paths[0]):
        raise InputError("no such file or folder", "check the path", paths[0])
    return paths[0], paths[1:]


def _pair_folders(
    first: str, sources: dict[Parts, Parts], second: str, selection: FileFilter,
    key_of: Callable[[str, Parts], Parts],
) -> list[tuple[str, str]]:  # fmt: skip
    """A file without a partner is paired with its own name in the other folder, which is then missing."""
    keys = {name: key_of(second, name) for name in sorted(_walk(second, selection))}
    names = [(sources.get(key, name), name) for name, key in keys.items()]
    names += [(sources[key], sources[key]) for key in sources.keys() - keys.values()]
    if not names:
        raise _no_images(f"{first} and {second}", selection)
    return [(os.path.join(first, *source), os.path.join(second, *target)) for source, target in sorted(names)]


def _key_function(pair_by: str | None) -> Callable[[str, Parts], Parts]:
    """Return the function that gives a folder's file the key by which it is paired."""
    if pair_by is None:
        return lambda _, name: name
    pattern = None if pair_by == STEM else _compiled(pair_by)

    def key_of(folder: str, name: Parts) -> Parts:
        path, own = os.path.join(folder, *name), name[-1]
        if os.path.isdir(path) and not (pattern and os.access(path, os.R_OK)):  # of slices, or unreadable
            return name
        if pattern is None:
            return *name[:-1], own[: len(own) - len(extension(own))]
        found = pattern.search(own)
        if key := next(filter(None, found.groups() if found else ()), None):
            return *name[:-1], key
        cause = f"--pair-by {pair_by} finds nothing in this name"
        raise InputError(cause, "widen the pattern, or move the file away", path)

    return key_of


def _compiled(pair_by: str) -> re.Pattern[str]:
    remedy = (
        r"give stem, or a pattern with parentheses round the part that the names share, as in 'case(\d+)'"
    )
    try:
        pattern = re.compile(pair_by)
    except (re.error, OverflowError, RecursionError) as error:
        raise InputError(f"--pair-by {pair_by} is no regular expression ({error})", remedy) from None
    if not pattern.groups:
        raise InputError(f"--pair-by {pair_by} has no group", remedy)
    return pattern


def none_paired(
    first: str, second: str, pairs: Sequence[tuple[str, str]], pair_by: str | None
) -> Message | None:
    """Return the one error that stands for all of two folders' missing files, if none has a partner."""
    if any(os.path.lexists(source) and os.path.lexists(target) for source, target in pairs):
        return None
    remedy = "--pair-by stem leaves out the extensions, and --pair-by REGEX pairs by a part of the names"
    if pair_by is not None:
        remedy = "check the sub-folders, or give --pair-by a pattern for the part that the names share"
    return Message("none paired", "no file pairs up by its name", remedy, f"{first} and {second}")


def lone_files(
    first: str, second: str, pairs: Sequence[tuple[str, str]], pair_by: str
) -> Iterator[tuple[Message, tuple[str, str]]]:
    """Yield an error for each file without a partner, since the other name in its pair is only a guess."""
    for source, target in pairs:
        if (has_source := os.path.lexists(source)) != os.path.lexists(target):
            file, folder = (source, second) if has_source else (target, first)
            cause = f"has no partner in {folder} by --pair-by {pair_by}"
            yield Message("no partner", cause, "check the names there", file), (source, target)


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
