"""The pairs of a series that comes as one file for each time."""

import os
from collections.abc import Sequence

from wassimg.batch.frames import SOURCE, TARGET, frames_of
from wassimg.batch.outcomes import BatchImage, InputFile, Pair, name_of
from wassimg.batch.parcels import Packer
from wassimg.errors import InputError
from wassimg.options import CompareOptions
from wassimg.reading.stored import TOO_MANY_FRAMES


def consecutive_files(paths: Sequence[InputFile], options: CompareOptions, packer: Packer) -> list[Pair]:
    """Each image goes with the next. With all frames, the last of a file goes with the first of the next."""
    sources, targets = (
        [image for path in paths for image in images_of(path, side, options, packer)]
        for side in (SOURCE, TARGET)
    )
    if len(paths) == 1 and isinstance(paths[0], str) and not os.path.exists(paths[0]):
        raise InputError("no such file or folder", "check the path", paths[0])
    if len(sources) < 2:
        found = f"{name_of(paths[0])}: is only one image" if paths else "nothing to compare"
        raise InputError(found, "give --consecutive several files or a folder, or a stack with --frame all")
    if len(sources) != len(targets):
        raise InputError("the two fields have different numbers of frames", "give --field once")
    return list(map(Pair, sources, targets[1:]))


def images_of(path: InputFile, side: int, options: CompareOptions, packer: Packer) -> list[BatchImage]:
    """Return a file's frames. One that cannot be read counts as one image, and gets its error later."""
    try:
        return frames_of(path, side, options, packer)
    except InputError as error:
        if error.message.kind == TOO_MANY_FRAMES:  # its first frame would stand for it without an error
            raise
        return [path]
