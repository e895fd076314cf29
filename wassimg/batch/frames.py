"""The images and pairs that stacks stand for when frames are asked for."""

import os
from collections.abc import Iterable, Sequence
from itertools import pairwise, product

from wassimg.batch.fields import by_field
from wassimg.batch.outcomes import BatchImage, InputFile, Pair, StackFrame, name_of
from wassimg.batch.parcels import Packer
from wassimg.errors import InputError
from wassimg.options import CompareOptions

SOURCE, TARGET = 0, 1

FilePair = tuple[str, str, str | None]  # source, target and group


def frames_of(path: InputFile, side: int, options: CompareOptions, packer: Packer) -> list[BatchImage]:
    """The images that a file gives as a source or a target. A single picture keeps its plain name."""
    if options.all_frames:
        count = packer.count_frames(path, side)
        return [path] if count == 1 else [StackFrame.of_file(path, index) for index in range(count)]
    index = options.readings[side].frame
    return [path if options.target_frame is None or index is None else StackFrame.of_file(path, index)]


def pair_frames(files: Sequence[FilePair], options: CompareOptions, packer: Packer) -> list[Pair]:
    """Each field goes with its like, frame k with frame k, and a single picture with every frame.

    Files that cannot be paired get an error row, so that the others go on.
    """
    pairs = []
    for source, target, group in files:
        try:
            pairs += [
                Pair(*images, group=group)
                for first, second in by_field((source, target), options, packer)
                for images in _frame_by_frame(first, second, options, packer)
            ]
        except InputError as error:
            if len(files) == 1:
                raise
            are_there = os.path.lexists(source) and os.path.lexists(target)
            pairs.append(Pair(source, target, refusal=error.message if are_there else None, group=group))
    return pairs


def _frame_by_frame(
    source: InputFile, target: InputFile, options: CompareOptions, packer: Packer
) -> Iterable[tuple[BatchImage, BatchImage]]:
    sources, targets = frames_of(source, SOURCE, options, packer), frames_of(target, TARGET, options, packer)
    if len(sources) == 1 or len(targets) == 1:
        return product(sources, targets)
    if len(sources) != len(targets):
        raise InputError(
            f"{name_of(source)} has {len(sources):,} frames and {name_of(target)} has {len(targets):,}",
            "--frame all needs equally many, or a single picture. `wassimg matrix --frame all` compares "
            "all with all",
        )
    return zip(sources, targets, strict=True)


def consecutive_frames(paths: Iterable[InputFile], options: CompareOptions, packer: Packer) -> list[Pair]:
    """Each frame of each file goes with the next."""
    pairs = []
    for path in paths:
        frames = frames_of(path, SOURCE, options, packer)
        if len(frames) < 2:
            raise InputError(
                "has only one frame", "name a stack, or a second file to compare it with", name_of(path)
            )
        pairs += [Pair(*neighbours) for neighbours in pairwise(frames)]
    return pairs
