"""Paths to the pairs that they stand for, in a stable order."""

import os
from collections.abc import Callable, Iterator, Sequence

from wassimg.batch.outcomes import Pair
from wassimg.errors import InputError
from wassimg.output.files import suffix_of
from wassimg.reading import IMAGE_SUFFIXES

PassOver = Callable[[str], bool]  # says which files in a folder are no input, whatever their names


def pair_paths(paths: Sequence[str], pass_over: PassOver) -> list[Pair]:
    """Two folders give the files of the same relative path; an image gives itself against all that follow."""
    if len(paths) < 2:
        raise InputError("nothing to compare; give two folders, an image and its targets, or --pairs FILE")
    first, *rest = paths
    if not os.path.exists(first):
        raise InputError(f"{first}: no such file or folder; check the path")
    if not os.path.isdir(first):
        return [Pair(first, target) for target in select_files(rest, pass_over)]
    if len(rest) > 1 or not os.path.isdir(rest[0]):
        raise InputError(
            f"{rest[-1]}: a folder as source needs exactly one folder as target; check the paths"
        )
    names = sorted({name for folder in paths for name in _walk(folder, pass_over)})
    if not names:
        raise _no_images(" and ".join(paths))
    return [Pair(os.path.join(first, *name), os.path.join(rest[0], *name)) for name in names]


def select_files(paths: Sequence[str], pass_over: PassOver) -> list[str]:
    """Folders stand for the images in them, at any depth."""
    files = []
    for path in paths:
        if not os.path.isdir(path):
            files.append(path)
        elif names := sorted(_walk(path, pass_over)):
            files += [os.path.join(path, *name) for name in names]
        else:
            raise _no_images(path)
    return files


def _no_images(where: str) -> InputError:
    return InputError(f"{where}: no image or number grid found; check the path, or name the files themselves")


def _walk(folder: str, pass_over: PassOver, above: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    """Yield the parts of relative paths. A subfolder that cannot be listed comes too, for its error row."""
    real = os.path.realpath(folder)
    if real in above:  # a link to a folder that is being walked
        return
    try:
        names = os.listdir(folder)
    except OSError as error:
        if not above:
            raise InputError(
                f"{folder}: cannot be listed ({error.strerror}); check its permissions"
            ) from error
        yield ()
        return
    for name in names:
        path = os.path.join(folder, name)
        if name.startswith("."):
            continue
        if os.path.isdir(path):
            yield from ((name, *below) for below in _walk(path, pass_over, (*above, real)))
        elif suffix_of(name) in IMAGE_SUFFIXES and not pass_over(path):
            yield (name,)
