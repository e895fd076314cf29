"""A DICOM file's header, and its pixel data a frame at a time."""

import io
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any, BinaryIO

import numpy as np

from wassimg.errors import InputError
from wassimg.options import ReadOptions
from wassimg.reading.decoding import optional_library
from wassimg.reading.formats import HEAD_BYTES
from wassimg.reading.stored import Samples, check_bulk
from wassimg.system.imports import importing

_DEFLATED = b"1.2.840.10008.1.2.1.99"
_META_START = 144  # after the preamble, and the element that gives the length of the rest
_PIECE_BYTES = 1 << 14  # inflates to 17 MB at most
_KEYWORDS = {0x08: "FloatPixelData", 0x09: "DoubleFloatPixelData", 0x10: "PixelData"}  # in group 7FE0
_END_OF_FRAMES = b"\xfe\xff\xdd\xe0\0\0\0\0"
_EXPLICIT_TYPES = (b"OB", b"OW", b"OF", b"OD", b"UN")
# pydicom needs further packages for these: 12-bit and lossless JPEG, JPEG-LS, and high-throughput JPEG 2000.
_CODECS = {
    f"1.2.840.10008.1.2.4.{number}": codec
    for codec, numbers in (("jpeg8", (51, 57, 70)), ("jpegls", (80, 81)), ("jpeg2k", (201, 202, 203)))
    for number in numbers
}


class DicomFile:
    def __init__(self, stream: BinaryIO, options: ReadOptions) -> None:
        pydicom = optional_library("pydicom", "DICOM")
        _check_deflated(stream, options)
        stream.seek(0)
        self.header = pydicom.dcmread(stream, stop_before_pixels=True, force=True)
        meta = self.header.file_meta
        if "TransferSyntaxUID" not in meta:  # as in files without a preamble
            is_implicit, uid = self.header.original_encoding[0], pydicom.uid
            meta.TransferSyntaxUID = uid.ImplicitVRLittleEndian if is_implicit else uid.ExplicitVRLittleEndian
        self._syntax = meta.TransferSyntaxUID
        self._stream = self.header.buffer if self._syntax == _DEFLATED.decode() else stream
        self.frames = int(self.header.get("NumberOfFrames") or 1)

        element = self._stream.read(8)
        self._keyword = _KEYWORDS.get(sum(element[2:4])) if len(element) == 8 else None  # either byte order
        is_explicit = element[4:6] in _EXPLICIT_TYPES and element[6:] == b"\0\0"
        self._type = element[4:6].decode() if is_explicit else "OW"
        self._start = self._stream.tell() + 4 * is_explicit
        self._codestreams: Iterator[bytes] = iter(())
        self._next_frame = self.frames

    @property
    def has_pixels(self) -> bool:
        return self._keyword is not None

    def samples(self, frame: int) -> Samples:
        from pydicom import encaps, pixels

        codec = _CODECS.get(self._syntax)
        if codec and (self.header.SamplesPerPixel == 1 or codec == "jpeg2k"):
            return _decompressed(self._codestream(frame), codec, self.header)
        decoder = _decoder(self._syntax)
        described = pixels.as_pixel_options(self.header, pixel_keyword=self._keyword, pixel_vr=self._type)
        if self._syntax.is_encapsulated:
            described |= {"number_of_frames": 1}
            described.pop("extended_offsets", None)
            return decoder.as_array(encaps.encapsulate([self._codestream(frame)]), index=0, **described)[0]
        if self._start + pixels.utils.get_expected_length(self.header) > self._stream.seek(0, io.SEEK_END):
            raise ValueError("less data than the header announces")
        self._stream.seek(self._start)
        return decoder.as_array(self._stream, index=frame, **described)[0]

    def _codestream(self, frame: int) -> bytes:
        """Many files have no table of their frames, so going on from the last one spares a search."""
        from pydicom import encaps

        if frame < self._next_frame:
            self._stream.seek(self._start)
            self._codestreams = encaps.generate_frames(self._stream, number_of_frames=self.frames)
            self._next_frame = 0
        skipped, self._next_frame = frame - self._next_frame, frame + 1
        codestream = next(islice(self._codestreams, skipped, None), None)
        if codestream is None or self._has_ended_early():
            raise ValueError("fewer frames than the header announces")
        return codestream

    def _has_ended_early(self) -> bool:
        """Some codecs would fill in what is missing."""
        place = self._stream.tell()
        self._stream.seek(place - len(_END_OF_FRAMES))
        around = self._stream.read(len(_END_OF_FRAMES) + 1)
        self._stream.seek(place)
        return len(around) <= len(_END_OF_FRAMES) and _END_OF_FRAMES[:4] not in around


def _decoder(syntax: Any) -> Any:
    from pydicom import pixels

    try:
        decoder = pixels.get_decoder(syntax)
    except NotImplementedError:
        raise InputError(f"is DICOM in {syntax.name}, which is not read", "export it uncompressed") from None
    if not decoder.is_available:
        raise InputError(f"is DICOM in {syntax.name}, which needs a decoder", "pip install python-gdcm")
    return decoder


def _check_deflated(stream: BinaryIO, options: ReadOptions) -> None:
    """pydicom inflates such a file whole before it tells anything."""
    stream.seek(0)
    head = stream.read(HEAD_BYTES)
    end = _META_START + int.from_bytes(head[_META_START - 4 : _META_START], "little")
    if _DEFLATED not in head[:end]:
        return
    inflater, size = zlib.decompressobj(-zlib.MAX_WBITS), 0
    stream.seek(end)
    while piece := stream.read(_PIECE_BYTES):
        size += len(inflater.decompress(piece))
    check_bulk(size, options)


def _decompressed(codestream: bytes, codec: str, header: Any) -> Samples:
    with importing():
        import imagecodecs

    size = 1 if header.BitsStored <= 8 else 2
    shape = (header.Rows, header.Columns, header.SamplesPerPixel)[: 2 + (header.SamplesPerPixel > 1)]
    room = bytearray(int(np.prod(shape)) * size)  # a codestream that needs more is refused
    samples = getattr(imagecodecs, f"{codec}_decode")(codestream, out=room)
    if samples.shape != shape:
        raise ValueError("its pixel data have another size than its header")
    if header.PixelRepresentation == 0 or samples.dtype.kind == "i":
        return samples
    unused = 8 * samples.itemsize - header.BitsStored  # the codestream has no sign
    return (samples << unused).view(f"i{samples.itemsize}") >> unused
