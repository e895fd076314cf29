"""Animated PNG, put together as the PNG specification says. Pillow blends alpha as if it were a colour."""

import struct
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wassimg.reading.stored import Frames, Samples, StoredImage

_CLEAR, _RESTORE = 1, 2  # what becomes of a patch's area before the next frame, unless it stays
_OVER = 1  # a patch is blended over the canvas; otherwise it replaces it


@dataclass(frozen=True)
class Chunk:
    kind: bytes
    body: bytes

    @cached_property
    def checksum(self) -> bytes:
        return zlib.crc32(self.body, zlib.crc32(self.kind)).to_bytes(4)

    def as_stored(self) -> tuple[bytes, ...]:
        return len(self.body).to_bytes(4), self.kind, self.body, self.checksum


class _Patch(NamedTuple):
    """The rectangle that a frame draws."""

    width: int
    height: int
    left: int
    top: int
    disposal: int
    blending: int
    data: list[bytes]

    @property
    def area(self) -> tuple[slice, slice]:
        return np.s_[self.top : self.top + self.height, self.left : self.left + self.width]


def frames_of(chunks: list[Chunk], decode: Callable[[list[Chunk], int, int], StoredImage]) -> Frames:
    """Return the frames of an animation, to which the image for other viewers need not belong.

    `decode` reads a still image of a width and a height from its chunks between the header and the end.
    """
    width, height = struct.unpack_from(">II", chunks[0].body)
    shared = [chunk for chunk in chunks[1:] if chunk.kind not in (b"acTL", b"fcTL", b"IDAT", b"fdAT")]
    patches = _patches(chunks, width, height)
    canvas: Samples | None = None  # what the frame `upcoming` is drawn on: colour, alpha and any indices
    upcoming = 0

    def read(frame: int) -> StoredImage:
        nonlocal canvas, upcoming
        if frame < upcoming:
            canvas, upcoming = None, 0
        for patch in patches[upcoming : frame + 1]:
            stored = decode(
                [*shared, *(Chunk(b"IDAT", part) for part in patch.data)], patch.width, patch.height
            )
            new, channels = _planes(stored), stored.colour.shape[-1]
            canvas = np.zeros((height, width, new.shape[-1]), new.dtype) if canvas is None else canvas
            shown = canvas.copy()
            shown[patch.area] = _over(new, canvas[patch.area], channels) if patch.blending == _OVER else new
            if patch.disposal != _RESTORE:
                canvas[patch.area] = 0 if patch.disposal == _CLEAR else shown[patch.area]
            upcoming += 1
        indices = None if stored.indices is None else shown[..., -1]
        colour, alpha = shown[..., :channels], shown[..., channels]
        is_opaque = stored.alpha is None and alpha.min() == stored.white
        return replace(
            stored, colour=colour, alpha=None if is_opaque else alpha, indices=indices, is_described=True
        )

    return Frames(len(patches), read)


def _patches(chunks: list[Chunk], width: int, height: int) -> list[_Patch]:
    patches: list[_Patch] = []
    for kind, body in ((chunk.kind, chunk.body) for chunk in chunks):
        if kind == b"fcTL":
            patches.append(_Patch._make([*struct.unpack(">4x4I4xBB", body), []]))
        elif patches and kind in (b"IDAT", b"fdAT"):
            patches[-1].data.append(body[4:] if kind == b"fdAT" else body)  # after its sequence number
    if any(patch.left + patch.width > width or patch.top + patch.height > height for patch in patches):
        raise ValueError("a frame lies outside the picture")
    return patches


def _planes(stored: StoredImage) -> Samples:
    alpha = np.full(stored.shape, stored.white, stored.colour.dtype) if stored.alpha is None else stored.alpha
    return np.dstack([stored.colour, alpha] + ([] if stored.indices is None else [stored.indices]))


def _over(new: Samples, old: Samples, channels: int) -> Samples:
    """Blend by Porter and Duff's "over". An index is that of the upper pixel, unless that is transparent."""
    alpha, white = new[..., channels], np.iinfo(new.dtype).max
    blended = np.where(alpha[..., None] > 0, new, old)
    partly = (alpha > 0) & (alpha < white)
    upper, lower = new[partly], old[partly]
    cover = upper[:, [channels]] / white
    through = lower[:, [channels]] / white * (1 - cover)
    colour = (upper[:, :channels] * cover + lower[:, :channels] * through) / (cover + through)
    blended[partly, : channels + 1] = np.rint(np.hstack([colour, white * (cover + through)]))
    return blended
