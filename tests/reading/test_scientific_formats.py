"""One picture in every format, and each format's own scale, markers, frames and limits."""

import io
import random
import subprocess
import sys
import zipfile

import h5py
import imagecodecs
import netCDF4  # noqa: F401  (it warns on import, which no test may)
import numpy as np
import pillow_heif
import pydicom
import pytest
import tifffile
import writers
import xarray
from astropy.io import fits
from notes import said
from PIL import Image, PngImagePlugin
from pydicom import uid
from scipy import sparse
from scipy.io import savemat
from writers import written

from wassimg import InputError


def gridded(values, kind="NETCDF4", **attributes):
    rows, columns = values.shape
    axes = {"y": (("y",), np.arange(rows) * 2.0, {}), "x": (("x",), np.arange(columns) * 2.0, {})}
    return writers.netcdf(axes | {"rain": (("time", "y", "x"), values[None, ::-1], attributes)}, kind)


def heic(*pictures, mode="L", **keywords):
    file = pillow_heif.HeifFile()
    for picture in pictures:
        file.add_frombytes(mode, picture.shape[1::-1], picture.tobytes())
    return written(file.save, quality=-1, chroma=444, **keywords)


FORMATS = {
    "npy with unit axes": lambda p: written(np.save, p[None, None]),
    "npz": lambda p: written(np.savez_compressed, heat=p, x=np.arange(3), title="run"),
    "MATLAB": lambda p: written(savemat, {"map": p, "n": 3, "title": "run"}, do_compression=True),
    "MATLAB sparse": lambda p: written(savemat, {"map": sparse.csc_array(p.astype(float))}),
    "MATLAB 7.3": lambda p: writers.matlab73(map=p),
    "NetCDF 3": lambda p: gridded(p.astype("i2"), "NETCDF3_CLASSIC"),
    "NetCDF 3, 64 bits": lambda p: gridded(p.view("i1"), "NETCDF3_64BIT_OFFSET", _Unsigned="true"),
    "NetCDF 4": gridded,
    "HDF5": lambda p: writers.hdf5(lambda file: file.create_dataset("run/map", data=p, compression="gzip")),
    "FITS": writers.fits,
    "FITS, unsigned": lambda p: writers.fits(p.astype("u2")[None, None]),
    "FITS, tiled": lambda p: written(fits.HDUList([fits.PrimaryHDU(), fits.CompImageHDU(p[::-1])]).writeto),
    "DICOM": writers.dicom,
    "DICOM, RLE": lambda p: writers.dicom(p, uid.RLELossless),
    "DICOM, deflated": lambda p: writers.dicom(p, uid.DeflatedExplicitVRLittleEndian),
    "ESRI": writers.esri,
    "points": writers.points,
    "GeoTIFF": writers.geotiff,
    "PNG": lambda p: written(Image.fromarray(p).save, "PNG"),
    "PGM": lambda p: written(Image.fromarray(p).save, "PPM"),
    "JPEG 2000": lambda p: written(Image.fromarray(p).save, "JPEG2000"),
    "JPEG 2000 codestream": lambda p: imagecodecs.jpeg2k_encode(p, level=0, codecformat="j2k"),
    "JPEG XL": lambda p: imagecodecs.jpegxl_encode(p, lossless=True),
    "JPEG XL container": lambda p: imagecodecs.jpegxl_encode(p, lossless=True, usecontainer=True),
    "AVIF": lambda p: imagecodecs.avif_encode(p, level=100),
    "HEIC": heic,
}


@pytest.mark.parametrize("pack", [bytes, writers.gzipped])
@pytest.mark.parametrize("kind", FORMATS)
def test_one_picture_in_every_format(reads_as, refused, picture, kind, pack, tmp_path):
    data = pack(FORMATS[kind](picture))
    assert reads_as(data, picture, max_pixels=60).total == picture.sum()
    (tmp_path / "file").write_bytes(data)
    reads_as(tmp_path / "file", picture)
    refused(data, "--max-pixels", max_pixels=59)
    refused(data, "no frame 1", frame=1)


@pytest.mark.parametrize("pack", [bytes, writers.gzipped])
@pytest.mark.parametrize("kind", sorted(FORMATS.keys() - {"points"}))
def test_a_file_cut_short_is_refused(refused, kind, pack):
    data = pack(FORMATS[kind](np.random.default_rng(0).integers(0, 256, (90, 90), np.uint8)))
    refused(data[: len(data) * 2 // 3])


def test_a_program_that_met_a_cut_hdf5_file_ends_cleanly(folder):
    data = writers.gzipped(FORMATS["HDF5"](np.random.default_rng(0).integers(0, 256, (300, 300), np.uint8)))
    (folder / "cut.gz").write_bytes(data[: len(data) * 2 // 3])
    call = [sys.executable, "-c", "import wassimg; wassimg.compare('cut.gz', 'cut.gz')"]
    ended = subprocess.run(call, capture_output=True, text=True)
    assert ended.returncode == 1 and "InputError" in ended.stderr


@pytest.mark.parametrize("kind", ["npz", "NetCDF 3", "FITS", "DICOM", "ESRI", "points"])
def test_damage_raises_nothing_but_input_error(load, picture, kind):
    whole, rng = FORMATS[kind](picture), random.Random(5)
    for _ in range(100):
        data = bytearray(whole)
        data[rng.randrange(min(len(data), 700))] = rng.randrange(256)
        try:
            assert load(bytes(data), max_pixels=10_000).mass.sum() == pytest.approx(1)
        except InputError as refusal:
            assert "\n" not in str(refusal)


@pytest.mark.parametrize(
    ("bits", "encode"),
    [
        (12, lambda p: imagecodecs.jpeg2k_encode(p, level=0, bitspersample=12)),
        (12, lambda p: imagecodecs.jpeg2k_encode(np.dstack([p] * 3), level=0, bitspersample=12)),
        (12, lambda p: imagecodecs.jpegxl_encode(p, lossless=True, bitspersample=12)),
        (16, lambda p: imagecodecs.jpegxl_encode(p, lossless=True)),
        (10, lambda p: imagecodecs.avif_encode(p, level=100, bitspersample=10)),
        (12, lambda p: imagecodecs.avif_encode(p, level=100, bitspersample=12)),
        (10, lambda p: heic(p << 6, mode="L;16")),
        (12, lambda p: writers.dicom(p, BitsStored=12, HighBit=11)),
        (16, writers.fits),
    ],
)
def test_deep_pictures_keep_their_bits_and_their_white(reads_as, picture, bits, encode):
    deep = picture.astype("u2") * 3 + 1
    assert reads_as(encode(deep), deep).depth == bits
    reads_as(encode(deep), 2**bits - 1 - deep, invert=True)


@pytest.mark.parametrize("shape", [(8, 8), (16, 32), (30, 40), (9, 600), (9000, 3)])
def test_the_size_of_jpeg_xl_is_known_in_advance(refused, shape):
    data = imagecodecs.jpegxl_encode(np.ones(shape, "u1"), effort=1)
    refused(data, f"{shape[1]}x{shape[0]}", max_pixels=1)


@pytest.mark.parametrize(
    "encode", [heic, lambda p, **exif: written(Image.fromarray(p).save, "AVIF", quality=100, **exif)]
)
def test_phone_pictures_are_turned_once(reads_as, picture, encode):
    exif = Image.Exif()
    exif[274] = 6
    reads_as(encode(np.rot90(picture).copy(), exif=exif.tobytes()), picture, atol=3e-4)


STACKS = {
    "npz": lambda s: written(np.savez, s[None]),
    "MATLAB": lambda s: written(savemat, {"series": np.moveaxis(s, 0, 2)}),
    "MATLAB 7.3": lambda s: writers.matlab73(series=np.moveaxis(s, 0, 2)),
    "NetCDF": lambda s: writers.netcdf({"v": (("time", "level", "y", "x"), s[:, None], {})}),
    "NetCDF, time last": lambda s: writers.netcdf({"v": (("lon", "lat", "time"), s.T, {})}),
    "FITS": writers.fits,
    "DICOM": writers.dicom,
    "HEIC": lambda s: heic(*s),
    "JPEG XL": lambda s: imagecodecs.jpegxl_encode(s[..., None].repeat(3, 3), lossless=True),
    "xarray": lambda s: xarray.DataArray(s, dims=("time", "y", "x")),
}


@pytest.mark.parametrize("kind", STACKS)
def test_frame_picks_the_slice(reads_as, refused, picture, kind):
    stack = np.stack([np.roll(picture, shift) for shift in range(5)])
    data = STACKS[kind](stack)
    assert said(reads_as(data, stack[3], frame=3)) == ()
    refused(data, "0 to 4", frame=5)
    if kind == "npz":
        refused(data, "--frame")
    else:
        assert "5 frames" in said(reads_as(data, stack[0]))[0]


@pytest.mark.parametrize("shape", [(1, 1, 6, 10), (1, 6, 10, 1), (6, 1, 10), (1, 6, 10, 1, 1)])
def test_axes_of_length_one_are_dropped(reads_as, picture, shape):
    reads_as(np.ma.masked_less(picture.reshape(shape), 99), picture * (picture >= 99))


SEVERAL = {
    "npz": lambda a, b: written(np.savez, cold=a, heat=b),
    "MATLAB": lambda a, b: written(savemat, {"cold": a, "heat": b}),
    "NetCDF": lambda a, b: writers.netcdf(
        {
            "y": (("y",), -np.arange(6.0), {"bounds": "y_ends"}),
            "y_ends": (("y", "two"), np.ones((6, 2)), {}),
            "lon": (("y", "x"), a, {}),
            "cold": (("y", "x"), a, {"coordinates": "lon"}),
            "heat": (("y", "x"), b, {}),
        }
    ),
    "HDF5": lambda a, b: writers.hdf5(lambda file: file.update({"run/cold": a, "run/heat": b})),
    "FITS": lambda a, b: written(
        fits.HDUList([fits.PrimaryHDU(a), fits.ImageHDU(b[::-1], name="heat")]).writeto
    ),
    "xarray": lambda a, b: xarray.Dataset({"cold": (("y", "x"), a), "heat": (("y", "x"), b)}),
}


@pytest.mark.parametrize("kind", SEVERAL)
def test_field_picks_by_name_or_position(reads_as, refused, picture, kind):
    data = SEVERAL[kind](255 - picture, picture)
    for field in ("heat", "1", 1):
        reads_as(data, picture, field=field)
    for field in (None, "warmth", 2, -1):
        refused(data, "--field", "HEAT" if kind == "FITS" else "heat", field=field)


def test_field_picks_a_band_and_is_idle_on_a_picture(reads_as, picture):
    bands = writers.geotiff(
        np.stack([255 - picture, 0 * picture, picture]), photometric="minisblack", planarconfig="separate"
    )
    assert said(reads_as(bands, picture, field=2)) == ()
    reads_as(FORMATS["PNG"](picture), picture, field="heat")


def holed(picture, marker, dtype):
    return np.where(picture < 60, marker, picture.astype(float)).astype(dtype)


def with_mask(picture):
    stream = io.BytesIO()
    with tifffile.TiffWriter(stream) as file:
        file.write(picture)
        file.write(picture[::2, ::2], subfiletype=1)
        file.write(picture >= 60, subfiletype=4, photometric="mask")
    return stream.getvalue()


LARGEST = np.finfo("f4").max
MARKED = {
    "fill value": lambda p: gridded(holed(p, -1, "i2"), _FillValue=-1),
    "NaN as fill value": lambda p: gridded(holed(p, np.nan, "f4"), _FillValue=np.nan),
    "default fill": lambda p: gridded(holed(p, 9.969209968386869e36, "f4"), "NETCDF3_CLASSIC"),
    "missing value": lambda p: gridded(holed(p, 999.9, "f4"), missing_value=999.9),
    "valid range": lambda p: gridded(holed(p, 300, "i2"), valid_range=np.int16([0, 255])),
    "BLANK": lambda p: writers.fits(holed(p, 999, "i2"), BLANK=999),
    "FITS NaN": lambda p: writers.fits(holed(p, np.nan, "f4")),
    "padding": lambda p: writers.dicom(holed(p, 999, "u2"), PixelPaddingValue=999),
    "ESRI": lambda p: writers.esri(holed(p, 999, "i2"), "cellsize 1\nNODATA_value 999"),
    "rounded tag": lambda p: writers.geotiff(holed(p, LARGEST, "f4"), tags=[(42113, "s", 0, "3.402823e+38")]),
    "tag rounded up": lambda p: writers.geotiff(
        holed(p, -LARGEST, "f4"), tags=[(42113, "s", 0, "-3.40283e+38")]
    ),
    "mask page": with_mask,
    "xarray": lambda p: (
        xarray.decode_cf(xarray.Dataset({"v": (("y", "x"), holed(p, -1, "i2"), {"_FillValue": -1})})).v
    ),
}


@pytest.mark.parametrize("kind", MARKED)
def test_a_files_own_marker_counts(reads_as, picture, kind):
    assert "left empty" in said(reads_as(MARKED[kind](picture), holed(picture, 0, float)))[0]


GDAL_SCALING = '<Item name="SCALE" sample="0" role="scale">0.5</Item><Item sample="0" role="offset">7</Item>'


@pytest.mark.parametrize(
    "encode",
    [
        lambda p: gridded(p, scale_factor=0.5, add_offset=7.0),
        lambda p: gridded(p, "NETCDF3_CLASSIC", scale_factor=0.5, add_offset=7.0),
        lambda p: writers.fits(p, BSCALE=0.5, BZERO=7),
        lambda p: writers.dicom(p, RescaleSlope=0.5, RescaleIntercept=7),
        lambda p: writers.geotiff(p, tags=[(42112, "s", 0, f"<GDALMetadata>{GDAL_SCALING}</GDALMetadata>")]),
    ],
)
def test_scale_and_offset_come_after_nodata(reads_as, picture, encode):
    values = np.where(picture < 60, 0, picture / 2 + 7)
    density = reads_as(encode(holed(picture, 999, "i2")), values, nodata=999)
    assert (density.total, density.depth) == (values.sum(), None)


@pytest.mark.parametrize(
    ("syntax", "encode"),
    [
        (uid.JPEGLSLossless, imagecodecs.jpegls_encode),
        (uid.JPEGLosslessSV1, lambda p: imagecodecs.jpeg8_encode(p, lossless=True, bitspersample=16)),
    ],
)
def test_compressed_ct_with_a_preamble_like_a_tiff(reads_as, picture, syntax, encode):
    values = picture.astype("i2") - 100
    data = pydicom.dcmread(io.BytesIO(writers.dicom(values, RescaleSlope=1, RescaleIntercept=100)))
    data.PixelData = pydicom.encaps.encapsulate([bytes(encode(values.view("u2")))])
    data.file_meta.TransferSyntaxUID, data.preamble = syntax, b"II*\0".ljust(128, b"\0")
    reads_as(written(data.save_as), picture)


def test_dose_scaling_and_inverted_gray(reads_as, picture):
    assert reads_as(writers.dicom(picture, DoseGridScaling=0.25), picture).total == picture.sum() / 4
    reads_as(writers.dicom(255 - picture, photometric="MONOCHROME1"), picture)


@pytest.mark.parametrize("kind", ["PNG", "GIF", "TIFF", "BMP"])
def test_raw_and_nodata_speak_of_a_palettes_indices(reads_as, encode, picture, kind):
    image = Image.fromarray(picture)
    colours = np.random.default_rng(0).integers(0, 256, (256, 3), np.uint8)
    image.putpalette(colours.tobytes())
    data, marker = encode(image, kind, optimize=False), picture[0, 0]
    assert said(reads_as(data, picture, raw=True)) == ()
    shown = reads_as(data, (colours @ [0.299, 0.587, 0.114])[picture] * (picture != marker), nodata=marker)
    assert ("--raw" in "".join(said(shown))) == (kind == "TIFF")


def test_raw_holds_for_later_frames_of_a_gif(reads_as, encode, picture):
    frames, palette = (
        [Image.fromarray(values) for values in (255 - picture, picture)],
        random.Random(1).randbytes(768),
    )
    for frame in frames:
        frame.putpalette(palette)
    data = encode(frames[0], "GIF", save_all=True, append_images=frames[1:], optimize=False, palette=palette)
    reads_as(data, picture, raw=True, frame=1)


def test_nodata_in_text_arrays_and_shallow_png(reads_as, png_from_chunks):
    reads_as("5,-9999\n7,8\n", [[5, 0], [7, 8]], nodata=-9999)
    reads_as(np.float32([[5, 0.1]]), [[1, 0]], nodata=0.1)
    reads_as([[5, np.nan]], [[1, 0]], nodata=np.nan)
    reads_as(np.uint8([[5, 255]]), [[5, 255]], nodata=-1)
    assert reads_as(png_from_chunks(2, 1, 4, b"\0\x3f"), [[1, 0]], nodata=15).depth == 4


@pytest.mark.parametrize(("dtype", "depth"), [("?", 1), ("u1", 8), ("i2", 16), ("f4", None)])
def test_depth(load, dtype, depth):
    values = np.ones((2, 2), dtype)
    assert (
        load(values).depth == load(written(tifffile.imwrite, values, photometric="minisblack")).depth == depth
    )


def test_long_metadata_is_no_damage(reads_as, encode, picture):
    notes = PngImagePlugin.PngInfo()
    notes.add_text("workflow", "x" * 2_000_000, zip=True)
    notes.add_itxt("XML:com.adobe.xmp", "x" * 2_000_000, zip=True)
    reads_as(encode(picture, "PNG", pnginfo=notes, icc_profile=bytes(2_000_000)), picture)
    turned = PngImagePlugin.PngInfo()
    turned.add_itxt("XML:com.adobe.xmp", 'tiff:Orientation="3"', zip=True)
    reads_as(encode(picture, "PNG", pnginfo=turned), picture[::-1, ::-1])


@pytest.mark.parametrize("way", ["link", "virtual", "external"])
def test_hdf5_leads_to_no_other_file(refused, picture, tmp_path, way):
    other, raw = tmp_path / "other.h5", tmp_path / "other.raw"
    other.write_bytes(FORMATS["HDF5"](picture))
    raw.write_bytes(picture.tobytes())
    with h5py.File(tmp_path / "file.h5", "w") as file:
        if way == "link":
            file["map"] = h5py.ExternalLink(other, "run/map")
            file["alias"] = h5py.SoftLink("/map")
        elif way == "virtual":
            layout = h5py.VirtualLayout(picture.shape, "u1")
            layout[:] = h5py.VirtualSource(other, "run/map", picture.shape)
            file.create_virtual_dataset("map", layout)
        else:
            file.create_dataset("map", picture.shape, "u1", external=[(raw, 0, picture.size)])
    refused((tmp_path / "file.h5").read_bytes(), "links" if way == "link" else "other files")


def test_size_is_checked_before_decoding(refused):
    def chunked(shape, chunks):
        return writers.hdf5(lambda file: file.create_dataset("map", shape, "u1", chunks=chunks))

    refused(chunked((10**6, 10**6), (64, 64)), "1000000x1000000")
    refused(chunked((10**5, 30, 30), (10**5, 30, 30)), "one piece", max_pixels=900)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive, archive.open("a.npy", "w") as member:
        np.lib.format.write_array_header_1_0(
            member, {"descr": "<f8", "fortran_order": False, "shape": (10**5,) * 2}
        )
    refused(stream.getvalue(), "100000x100000")
    refused("x,y,v\n0,0,1\n1,1,1\n9,9,1\n", "10x10", max_pixels=50)
    refused(writers.gzipped(b"P5 60000 60000 255\n" + bytes(10**6)), "60000x60000")
    refused(writers.gzipped((b"0," * 999 + b"1\n") * 2000), "unpacks", max_pixels=1000)
    refused(writers.gzipped(b" " * 2**25), "unpacks", max_pixels=1000)


def test_the_checksum_of_gzip_is_verified(refused, picture):
    data = writers.gzipped(FORMATS["PNG"](picture) + bytes(10**4))
    refused(data[:-8] + bytes(4) + data[-4:], "damaged")


@pytest.mark.parametrize(
    ("kind", "module"),
    [("HDF5", "h5py"), ("FITS", "astropy.io.fits"), ("DICOM", "pydicom"), ("HEIC", "pillow_heif")],
)
def test_a_missing_library_is_named(refused, picture, monkeypatch, kind, module):
    data = FORMATS[kind](picture)
    monkeypatch.setitem(sys.modules, module, None)
    refused(data, f"pip install {module.partition('.')[0].replace('_', '-')}")
