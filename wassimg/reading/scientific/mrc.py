"""MRC and CCP4 maps. mrcfile describes the header; the voxels are one raw array."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from wassimg.errors import InputError
from wassimg.measures import Floats, Turn
from wassimg.measures.coordinates import affine
from wassimg.options import ReadOptions
from wassimg.reading import arrays
from wassimg.reading.axes import without_coordinates
from wassimg.reading.decoding import optional_library
from wassimg.reading.precision import single_rounding
from wassimg.reading.stored import Frames, StoredImage, check_shape
from wassimg.reading.volumes import in_rising_order

_HEADER_BYTES = 1024
_MAPC_AT, _IMOD_STAMP_AT = 64, 152
_IMOD_STAMP, _IMOD_SIGNED_BYTES = 1146047817, 1


@contextmanager
def open_frames(stream: BinaryIO, options: ReadOptions) -> Iterator[Frames]:
    mrcfile = optional_library("mrcfile", "MRC")
    head = stream.read(_HEADER_BYTES)
    # The machine stamp is often wrong, but this field is always 1, 2 or 3.
    byte_order: Any = ">" if head[_MAPC_AT + 3] else "<"
    header = np.frombuffer(head, mrcfile.dtypes.HEADER_DTYPE.newbyteorder(byte_order)).view(np.recarray)[0]
    dtype = _sample_type(mrcfile, header, np.frombuffer(head, f"{byte_order}i4", 2, _IMOD_STAMP_AT))

    lengths = mrcfile.utils.data_shape_from_header(header)
    if len(lengths) == 4 or options.volume:
        shape = (1, *lengths)[-3:]
    else:
        shape = lengths if header.nz > 1 and options.frame is None else lengths[-2:]
    check_shape(shape, options)
    start = _HEADER_BYTES + int(header.nsymbt)
    read_voxels = arrays.raw_frames(stream, start, (*shape, 1), dtype.newbyteorder(byte_order))

    def read(frame: int) -> StoredImage:
        return _located(StoredImage(read_voxels(frame), arrays.white_of(dtype)), header)

    yield Frames(int(header.nz) // (shape[0] if len(shape) == 3 else 1), read)


def _sample_type(mrcfile: Any, header: Any, imod_fields: Any) -> np.dtype:
    stamp, flags = imod_fields
    if header.mode == 0 and stamp == _IMOD_STAMP and not flags & _IMOD_SIGNED_BYTES:
        return np.dtype(np.uint8)
    try:
        dtype = mrcfile.utils.dtype_from_mode(header.mode)
    except ValueError:
        raise InputError(f"is MRC in mode {header.mode}, which is not read", "save it in mode 2") from None
    arrays.check_real(dtype)
    return dtype


def _located(stored: StoredImage, header: Any) -> StoredImage:
    """The columns, rows and sections may each run along any edge of the unit cell."""
    edges = [int(header[key]) - 1 for key in ("mapc", "mapr", "maps")]
    edges = edges if sorted(edges) == [0, 1, 2] else [0, 1, 2]
    steps = _voxel_edges(header)[edges]
    used = steps[: len(stored.shape)]
    if not (np.isfinite(used).all() and used.any(axis=1).all()):
        if len(stored.shape) == 3:
            stored = stored.turned(Turn(tuple(2 - edges.index(edge) for edge in (2, 1, 0))))
        return without_coordinates(stored, "its header gives no voxel size")

    # Microscopists give the first voxel's place as the origin, and crystallographers as starting indices.
    origin = np.array(header.origin.tolist(), np.float64)
    if not (np.isfinite(origin).all() and origin.any()):
        origin = np.array([header.nxstart, header.nystart, header.nzstart]) @ np.nan_to_num(steps)
    rounding = single_rounding(origin, used, stored.shape)
    if len(stored.shape) == 3:
        return in_rising_order(stored, affine(stored.shape, origin, steps, "Å", rounding=rounding))
    basis = np.linalg.qr(steps[np.argsort(edges[:2])].T)[0]  # of the section's own plane
    basis *= np.sign(np.diag(steps[np.argsort(edges[:2])] @ basis))
    return replace(
        stored,
        coordinates=affine(stored.shape, origin @ basis, used @ basis, "Å", None, rounding.mapped(basis)),
    )


def _voxel_edges(header: Any) -> Floats:
    """Along the unit cell's edges a, b and c, with a along x and b in the plane of x and y."""
    sides = np.array(header.cella.tolist(), np.float64) / [header.mx, header.my, header.mz]
    angles = np.array(header.cellb.tolist(), np.float64)
    cos_alpha, cos_beta, cos_gamma = np.sin(np.radians(90 - np.where(angles > 0, angles, 90)))
    sin_gamma = np.sqrt(1 - cos_gamma**2)
    lean = (cos_alpha - cos_beta * cos_gamma) / sin_gamma
    directions = [(1, 0, 0), (cos_gamma, sin_gamma, 0), (cos_beta, lean, np.sqrt(1 - cos_beta**2 - lean**2))]
    return sides[:, None] * np.array(directions)
