"""PBM, PGM, PPM and PFM. Pillow rounds their samples to 8 or 16 bits and sees only the first image."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from wassimg.options import ReadOptions
from wassimg.reading.formats import HEAD_BYTES
from wassimg.reading.stored import Frames, StoredImage, check_size

_COMMENT = rb"#[^\r\n]*+"
_FIELD = rb"(?:\s|" + _COMMENT + rb")++([-+.\deE]++)"
_HEADER = re.compile(rb"\s*P(?:([14])%b%b|([2356fF])%b%b%b)(?:%b)?(?:\r\n|\s)" % (*[_FIELD] * 5, _COMMENT))
_PLAIN, _BITMAP, _FLOAT, _COLOUR = "123", "14", "fF", "36F"


@dataclass(frozen=True)
class _PnmHeader:
    kind: str  # the character after the P
    columns: int
    rows: int
    scale: float  # the white value; for floats, its sign gives the byte order
    start: int  # of the samples in the file

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.rows, self.columns, 3 if self.kind in _COLOUR else 1

    @property
    def dtype(self) -> np.dtype:
        if self.kind in _FLOAT:
            return np.dtype("<f4" if self.scale < 0 else ">f4")
        return np.dtype("u1" if self.scale < 256 else ">u2")

    @property
    def binary_length(self) -> int:
        if self.kind in _BITMAP:
            return self.rows * ((self.columns + 7) // 8)
        return self.rows * self.columns * self.shape[2] * self.dtype.itemsize


@contextmanager
def open_frames(stream: BinaryIO, options: ReadOptions) -> Iterator[Frames]:
    headers: list[_PnmHeader] = []
    position = 0
    while header := _header_at(stream, position):
        if len(headers) == (options.frame or 0):  # at once: behind gzip, passing over a frame unpacks it
            check_size(header.rows, header.columns, options)
        headers.append(header)
        if header.kind in _PLAIN:
            break
        position = header.start + header.binary_length
    if not headers:
        raise ValueError("incomplete header")
    if headers[-1].kind not in _PLAIN:
        stream.seek(position)
        if stream.read(HEAD_BYTES).strip():
            raise ValueError("more data than the header announces")

    def read(frame: int) -> StoredImage:
        check_size(headers[frame].rows, headers[frame].columns, options)
        stream.seek(headers[frame].start)
        return _stored(stream, headers[frame])

    yield Frames(len(headers), read)


def _header_at(stream: BinaryIO, position: int) -> _PnmHeader | None:
    stream.seek(position)
    match = _HEADER.match(stream.read(HEAD_BYTES))
    if match is None:
        return None
    kind, columns, rows, *scale = (field.decode() for field in match.groups() if field)
    header = _PnmHeader(
        kind, int(columns), int(rows), float(scale[0]) if scale else 1, position + match.end()
    )
    if min(header.rows, header.columns) < 0 or not (kind in _FLOAT or 1 <= header.scale <= 65535):
        raise ValueError("impossible header")
    return header


def _stored(stream: BinaryIO, header: _PnmHeader) -> StoredImage:
    if header.kind in _PLAIN:
        text = re.sub(_COMMENT, b"", stream.read())
        if header.kind in _BITMAP:
            samples = np.frombuffer(b"".join(text.split()), np.uint8) - ord("0")
        else:
            samples = np.array(text.split(), np.uint32)
        if samples.size != np.prod(header.shape):
            raise ValueError(f"{samples.size} values where the header announces {np.prod(header.shape)}")
    else:
        data = stream.read(header.binary_length)
        if len(data) < header.binary_length:
            raise ValueError("less data than the header announces")
        samples = np.frombuffer(data, header.dtype)
        if header.kind in _BITMAP:
            samples = np.unpackbits(samples.reshape(header.rows, -1), axis=1, count=header.columns)
    samples = samples.reshape(header.shape)
    if header.kind in _FLOAT:
        return StoredImage(samples[::-1], white=None)  # PFM stores the bottom row first
    if samples.max() > header.scale:
        raise ValueError("a value above the header's maximum")
    white = int(header.scale)
    return StoredImage(samples, white, min_is_white=header.kind in _BITMAP, bits=white.bit_length())
