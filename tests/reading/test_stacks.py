"""A stack is opened once, and each frame costs about its own bytes."""

import io
import pickle
import tracemalloc
from contextlib import nullcontext

import mrcfile
import netCDF4
import nibabel
import numpy as np
import pytest
import writers
from PIL import Image, ImageFile
from pydicom import uid
from scipy.io import savemat
from writers import written

from wassimg.options import ReadOptions
from wassimg.reading import NamedBytes, Stack, count_frames, opening

FRAMES = np.random.default_rng(6).integers(1, 128, (40, 47, 51), np.uint8)


class Counted(io.BytesIO):
    bytes_read = 0

    def read(self, size=-1):
        data = super().read(size)
        self.bytes_read += len(data)
        return data

    def readinto(self, buffer):
        self.bytes_read += (count := super().readinto(buffer))
        return count


def records(path, names=("v",)):
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        for name, length in zip(("time", "y", "x"), (None, *FRAMES.shape[1:]), strict=True):
            file.createDimension(name, length)
        if len(names) > 1:
            file.createVariable("time", "i2", ("time",))[:] = np.arange(len(FRAMES))
        file.createVariable("v", "i1", ("time", "y", "x"))[:] = FRAMES
    return path.read_bytes()


def animation(kind):
    first, *others = map(Image.fromarray, FRAMES)
    return written(first.save, kind, save_all=True, append_images=others)


def sections(path):
    mrcfile.write(path, FRAMES.view("i1"))
    return path.read_bytes()


def chunked(chunks):
    return writers.hdf5(lambda file: file.create_dataset("v", data=FRAMES, chunks=chunks, compression="gzip"))


BY_FRAME = {
    "npy": lambda _: written(np.save, FRAMES),
    "NetCDF 3": lambda _: writers.netcdf(
        {"v": (("time", "y", "x"), FRAMES.view("i1"), {})}, "NETCDF3_CLASSIC"
    ),
    "NetCDF 3, one record variable": records,
    "NetCDF 3, padded records": lambda path: records(path, ("time", "v")),
    "HDF5": lambda _: chunked((1, 47, 51)),
    "MATLAB 7.3": lambda _: writers.matlab73(v=np.moveaxis(FRAMES, 0, 2)),
    "DICOM": lambda _: writers.dicom(FRAMES),
    "DICOM, RLE": lambda _: writers.dicom(FRAMES, uid.RLELossless),
    "NIfTI": lambda _: nibabel.Nifti1Image(FRAMES[:, None].T, np.eye(4)).to_bytes(),
    "MRC": sections,
}
IN_ORDER = {
    "npz": lambda _: written(np.savez_compressed, FRAMES),
    "gzip": lambda _: writers.gzipped(written(np.save, FRAMES)),
    "HDF5, chunks through time": lambda _: chunked((16, 8, 8)),
    "MATLAB": lambda _: written(savemat, {"v": np.moveaxis(FRAMES, 0, 2)}),
    "GIF": lambda _: animation("GIF"),
    "PNG": lambda _: animation("PNG"),
    "PGM": lambda _: b"".join(b"P5 51 47 255\n" + frame.tobytes() for frame in FRAMES),
}


@pytest.mark.parametrize("kind", BY_FRAME | IN_ORDER)
def test_all_frames_cost_about_the_file(kind, tmp_path, monkeypatch):
    data = (BY_FRAME | IN_ORDER)[kind](tmp_path / "stack")
    stream = Counted(data)
    monkeypatch.setattr(ImageFile, "MAXBLOCK", 1024)  # Pillow reads so far ahead for each frame
    monkeypatch.setattr(opening, "open_source", lambda _: nullcontext(stream))
    with Stack("stack", ReadOptions()) as stack:
        assert len(stack) == len(FRAMES)
        for k in [*range(len(FRAMES)), 3]:
            density = stack.read(k)
            np.testing.assert_allclose(density.mass.squeeze() * density.total, FRAMES[k])
            if k == 0 and kind in BY_FRAME:
                assert stream.bytes_read < len(data) / 4
    assert stream.bytes_read < 4 * len(data)


def test_frames_are_counted_named_and_shipped():
    assert (count_frames(FRAMES), count_frames(FRAMES[0])) == (40, 1)
    with Stack(NamedBytes("run", written(np.save, -1.0 * FRAMES)), ReadOptions()) as stack:
        with pytest.raises(ValueError, match=r"^run\[2\]: has no value above 0"):
            stack.read(2, "run[2]")
        with pytest.raises(ValueError, match="0 to 39"):
            stack.read(40)
    with Stack(FRAMES, ReadOptions()) as stack:
        assert len(pickle.dumps(stack.read(5))) < 1.1 * 8 * FRAMES[5].size


def test_the_last_frame_behind_gzip_takes_little_memory(load):
    data = writers.gzipped(written(np.save, np.ones((400, 512, 512), "u1")))
    tracemalloc.start()
    load(data, frame=399)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


def test_tiny_chunks_are_read_in_pieces_or_refused(reads_as, refused):
    values = np.tile(FRAMES[:2], (1, 2, 2))
    reads_as(
        writers.hdf5(lambda file: file.create_dataset("v", data=values, chunks=(1, 1, 2))), values[1], frame=1
    )
    refused(
        writers.hdf5(lambda file: file.create_dataset("v", (9000, 9000), "u1", chunks=(1, 1))),
        "chunks",
        "--max-pixels",
    )


def test_a_frame_of_netcdf_3_whose_time_comes_last_is_read_in_pieces(reads_as, monkeypatch):
    values = np.random.default_rng(0).integers(1, 99, (40, 30, 500)).astype("i4")
    file = writers.netcdf({"v": (("y", "x", "time"), values, {})}, "NETCDF3_CLASSIC")
    monkeypatch.setattr("wassimg.reading.scientific.netcdf3._MOST_KEPT_BYTES", 1 << 17)
    reads_as(file, values[..., 7], frame=7, max_pixels=1200)
    tracemalloc.start()
    try:
        reads_as(file, values[..., 8], frame=8)
        assert tracemalloc.get_traced_memory()[1] < values.nbytes / 4
    finally:
        tracemalloc.stop()
