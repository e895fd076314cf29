"""Paths to the pairs that they stand for, in a stable order."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from wassimg.batch.journal import SUFFIX
from wassimg.batch.outcomes import Pair
from wassimg.errors import InputError
from wassimg.reading.formats import extension, is_image_name

_MOST_EXTENSIONS = 10  # that a summary names


class Selection:
    """Says which files in folders are input, and counts those that are of no kind that is read."""

    def __init__(self, is_own: Callable[[str], bool]) -> None:
        """`is_own` tells the files that the run writes itself."""
        self._is_own, self._passed_over = is_own, Counter[str]()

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


def pair_paths(paths: Sequence[str], selection: Selection) -> list[Pair]:
    """Two folders give the files of the same relative path; an image gives itself against all that follow."""
    if len(paths) < 2:
        raise InputError("nothing to compare; give two folders, an image and its targets, or --pairs FILE")
    first, *rest = paths
    if not os.path.exists(first):
        raise InputError(f"{first}: no such file or folder; check the path")
    if not os.path.isdir(first):
        return [Pair(first, target) for target in select_files(rest, selection)]
    if len(rest) > 1 or not os.path.isdir(rest[0]):
        raise InputError(
            f"{rest[-1]}: a folder as source needs exactly one folder as target; check the paths"
        )
    names = sorted({name for folder in paths for name in _walk(folder, selection)})
    if not names:
        raise _no_images(" and ".join(paths), selection)
    return [Pair(os.path.join(first, *name), os.path.join(rest[0], *name)) for name in names]


def select_files(paths: Sequence[str], selection: Selection) -> list[str]:
    """Folders stand for the images in them, at any depth."""
    files = []
    for path in paths:
        if not os.path.isdir(path):
            files.append(path)
        elif names := sorted(_walk(path, selection)):
            files += [os.path.join(path, *name) for name in names]
        else:
            raise _no_images(path, selection)
    return files


def _no_images(where: str, selection: Selection) -> InputError:
    return InputError(
        f"{where}: no image or number grid found{selection.summary()}; "
        f"check the path, or name the files themselves"
    )


def _walk(folder: str, selection: Selection, above: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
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
            yield from ((name, *below) for below in _walk(path, selection, (*above, real)))
        elif selection.takes(path):
            yield (name,)
