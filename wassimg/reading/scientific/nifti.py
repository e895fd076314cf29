"""NIfTI 1 and 2 in a single file. nibabel interprets the header; the voxels are one raw array."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from wassimg.errors import InputError, Message
from wassimg.measures import Turn
from wassimg.measures.coordinates import System, affine, cell_size
from wassimg.options import ReadOptions
from wassimg.reading import arrays
from wassimg.reading.axes import without_coordinates
from wassimg.reading.decoding import optional_library
from wassimg.reading.precision import SINGLE, single_rounding
from wassimg.reading.stored import Frames, StoredImage, check_shape, no_data_note, split_alpha
from wassimg.reading.volumes import in_rising_order

_UNITS = {1: "m", 2: "mm", 3: "µm"}  # by the three lowest bits of xyzt_units
_FURTHER_AXES = ("time", "u", "v", "w")  # as the standard calls them, the fastest first
_CIFTI_INTENTS = range(3000, 3100)
_QUATERNION = ("quatern_b", "quatern_c", "quatern_d")


@contextmanager
def open_frames(stream: BinaryIO, options: ReadOptions) -> Iterator[Frames]:
    nibabel = optional_library("nibabel", "NIfTI")
    head = stream.read(nibabel.Nifti2Header.sizeof_hdr)
    kind = nibabel.Nifti2Header if head[4:7] == b"n+2" else nibabel.Nifti1Header
    header = kind(head[: kind.sizeof_hdr])
    # The header's own check turns a voxel size of 0 into 1.
    voxel = abs(kind(head[: kind.sizeof_hdr], check=False)["pixdim"][1:4]).astype(np.float64)

    if int(header["intent_code"]) in _CIFTI_INTENTS:
        cause = "is CIFTI, which lists points of surfaces and voxels in no spatial order"
        raise InputError(cause, "save its volume as NIfTI with wb_command -cifti-separate")
    lengths = (*header.get_data_shape(), 1, 1)
    shape, dtype, channels = lengths[2::-1], header.get_data_dtype(), 1
    if colours := dtype.names:  # RGB or RGBA
        dtype, channels = np.dtype(np.uint8), len(colours)
    arrays.check_real(dtype)
    check_shape(shape, options)
    start = max(header.get_data_offset(), kind.single_vox_offset)
    scale, offset = header.get_slope_inter() if channels == 1 else (None, None)
    read_voxels = arrays.raw_frames(stream, start, (*shape, channels), dtype)

    def read(frame: int) -> StoredImage:
        colour, alpha = split_alpha(read_voxels(frame))
        hidden = np.isnan(colour[..., 0])  # as statistical maps are outside their mask
        stored = StoredImage(
            colour, arrays.white_of(dtype), alpha, hidden, notes=no_data_note(hidden, "are NaN"),
            scale=scale or 1.0, offset=offset or 0.0, turn=Turn((2, 1, 0)),  # its own indices run x, y, z
        )  # fmt: skip
        return _located(stored, header, voxel)

    further = tuple(zip(_FURTHER_AXES, header.get_data_shape()[3:], strict=False))
    yield Frames(math.prod(lengths[3:]), read, axes=further[::-1])


def _qform(header: Any) -> Any:
    """Rounding can make the quaternion of a half turn longer than 1, which nibabel refuses."""
    header, length = header.copy(), math.hypot(*(float(header[key]) for key in _QUATERNION))
    for key in _QUATERNION if length > 1 else ():
        header[key] = header[key] / length
    try:
        return header.get_qform() if length < 1.001 else np.full((4, 4), np.nan)
    except ValueError:
        return np.full((4, 4), np.nan)


def _located(stored: StoredImage, header: Any, voxel: Any) -> StoredImage:
    """The standard's three methods, in its order of preference: sform, qform, and the voxel size alone."""
    unit = _UNITS.get(int(header["xyzt_units"]) & 7, "")
    is_thin = np.array(stored.shape[::-1]) == 1
    voxel = np.where(is_thin & ~(voxel > 0), 1.0, voxel)
    has_size = bool((np.isfinite(voxel) & (voxel > 0)).all())
    matrices = [header.get_sform()] if header["sform_code"] else []
    matrices += [_qform(header)] if header["qform_code"] and has_size else []
    for matrix in matrices:
        origin, steps = matrix[:3, 3], matrix[:3, :3].T
        if np.isfinite(matrix).all() and np.linalg.matrix_rank(steps) == 3:
            rounding = single_rounding(origin, steps, stored.shape)
            return in_rising_order(
                stored, affine(stored.shape, origin, steps, unit, System.nifti(), rounding)
            )
    if not has_size:
        return without_coordinates(stored, "its header gives no voxel size")
    stored = replace(stored, coordinates=cell_size(stored.shape, voxel.tolist(), unit, SINGLE))
    note = Message("singular affine", "its affine cannot be inverted, so only its voxel size was used")
    return stored.noting(note) if matrices else stored
