"""What stored numbers mean by CF, HDF5 and ODIM, and what options do that a file may not honour."""

import sys

import h5py
import hdf5plugin
import netCDF4  # noqa: F401  (it warns on import, which no test may)
import numpy as np
import pyproj
import pytest
import writers
import xarray
from notes import said
from scipy.io import savemat
from writers import written

from wassimg import InputError
from wassimg.reading import settle_fields

NAN, PACKED = np.nan, {"scale_factor": np.float32(0.01), "add_offset": np.float32(2)}
# The stored numbers, their attributes, and the values that they mean.
MEANINGS = {
    "two markers": (np.int16([5, 7, 8, 9]), {"missing_value": np.int16([7, 8])}, [5, NAN, NAN, 9]),
    "packed limits": (np.int16([5, 100, 101, -1]), PACKED | {"valid_range": np.int16([0, 100])},
        [2.05, 3, NAN, NAN]),
    "unpacked limits": (np.int16([10, 130, 131, 9]), PACKED | {"valid_range": np.float32([2.1, 3.3])},
        [2.1, 3.3, NAN, NAN]),
    "a falling scale": (np.int16([1, 2, 3, 4]), {"scale_factor": -1.0, "add_offset": 9.0, "valid_max": 7.0},
        [NAN, 7, 6, 5]),
    "never written": (np.int16([5, -32767, 1, 2]), PACKED, [2.05, NAN, 2.01, 2.02]),
    "never written, floats": (np.float32([5, 9.969209968386869e36, 1, NAN]), {}, [5, NAN, 1, NAN]),
    "unsigned": (np.int8([5, -56, -1, -3]), {"_Unsigned": "true", "_FillValue": -1,
        "valid_range": np.int8([0, -6])}, [5, 200, NAN, NAN]),
    "unsigned by its range": (np.int8([5, -56, -1, 1]), {"valid_range": np.int16([0, 250])},
        [5, 200, NAN, 1]),
    "signed": (np.uint8([5, 255, 1, 2]), {"_Unsigned": "false", "add_offset": 1.0}, [6, 0, 2, 3]),
}  # fmt: skip


@pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")
@pytest.mark.parametrize("way", [None, {}, {"mask_and_scale": False}], ids=["path", "xarray", "undecoded"])
@pytest.mark.parametrize("kind", MEANINGS)
def test_by_path_and_through_xarray_alike(load, tmp_path, recwarn, kind, way):
    stored, attributes, meant = MEANINGS[kind]
    (path := tmp_path / "file.nc").write_bytes(
        writers.netcdf({"v": (("y", "x"), stored.reshape(2, 2), attributes)})
    )
    density = load(path if way is None else xarray.load_dataarray(path, **way))
    recwarn.clear()
    np.testing.assert_allclose(density.mass.ravel() * density.total, np.nan_to_num(meant), rtol=1e-6)
    assert np.array_equal(
        np.zeros(4) if density.missing is None else density.missing.ravel(), np.isnan(meant)
    )


def test_xarray_keeps_the_white_of_bytes(reads_as):
    stored = xarray.Dataset({"v": (("y", "x"), np.uint8([[5, 9], [0, 7]]), {"_FillValue": 0})})
    reads_as(xarray.decode_cf(stored), [[250, 246], [0, 248]], invert=True)


def test_flags_among_the_values_are_noted(load):
    ice = writers.netcdf(
        {"v": (("y", "x"), np.uint8([[50, 254], [251, 0]]), {"flag_values": np.uint8([251, 254])})}
    )
    assert "2 pixels hold one of its flag_values" in said(load(ice))[0]
    assert load(ice, nodata=(251, 254)).total == 50


def odim(values, where=(), **what):
    def fill(file):
        file["dataset1/data1/data"], file["dataset1/data1/quality1/data"] = values, np.ones_like(values)
        file.create_group("dataset1/what").attrs.update(gain=0.5, offset=4.0, nodata=255.0, undetect=0.0)
        file.create_group("dataset1/data1/what").attrs.update(quantity=np.bytes_("RATE"), **what)
        file.create_group("where").attrs.update(where)

    return writers.hdf5(fill)


def test_odim_tells_no_data_from_no_echo(reads_as):
    values = np.uint8([[255, 0], [2, 6]])
    density = reads_as(odim(values), [[0, 0], [5, 7]], field="rate")
    assert density.missing.tolist() == [[True, False], [False, False]] and density.total == 12
    reads_as(odim(values, gain=1.0, offset=0.0), [[0, 0], [2, 6]])
    reads_as(odim(values), np.ones((2, 2)), field="dataset1/data1/quality1/data")


def test_odim_lies_on_its_projection(load, monkeypatch):
    definition = "+proj=laea +lat_0=55 +lon_0=10 +ellps=WGS84"
    lon, lat = pyproj.Proj(definition)(-4000, 9000, inverse=True)
    where = {
        "projdef": np.bytes_(definition),
        "xscale": 2000.0,
        "yscale": 1000.0,
        "UL_lon": lon,
        "UL_lat": lat,
    }
    data = odim(np.ones((2, 2), "u1"), where)
    place = load(data).coordinates
    assert place.unit == "m" and place.centres()[1, 0] == pytest.approx([-3000, 7500])
    assert "polar" in said(load(odim(np.ones((2, 2), "u1"), {"rscale": 500.0})))[0]
    monkeypatch.setitem(sys.modules, "pyproj", None)
    assert "pip install pyproj" in said(load(data))[0]


def image(values, **attributes):
    def fill(file):
        file["image"] = values
        file["image"].attrs.update(CLASS=np.bytes_("IMAGE"), **attributes)
        if attributes.get("IMAGE_SUBCLASS") == "IMAGE_INDEXED":
            file["palette"] = np.uint8(255 - np.arange(256))[:, None].repeat(3, 1)
            file["palette"].attrs["CLASS"] = "PALETTE"
            file["image"].attrs.create("PALETTE", [file["palette"].ref], dtype=h5py.ref_dtype)

    return writers.hdf5(fill)


def test_hdf5_images_are_read_as_shown(reads_as, picture):
    reads_as(image(255 - picture, IMAGE_WHITE_IS_ZERO=np.uint8(1)), picture)
    reads_as(image(picture[::-1], DISPLAY_ORIGIN="LL"), picture)
    reads_as(image(255 - picture, IMAGE_SUBCLASS="IMAGE_INDEXED"), picture)
    reads_as(image(picture, IMAGE_SUBCLASS="IMAGE_INDEXED"), picture, raw=True)
    planes = np.stack([picture, 0 * picture, 0 * picture])
    assert said(reads_as(image(planes, INTERLACE_MODE="INTERLACE_PLANE"), picture)) == ()
    assert said(reads_as(image(np.dstack(planes), IMAGE_SUBCLASS="IMAGE_TRUECOLOR"), picture)) == ()


def test_the_fill_value_of_hdf5_marks_what_was_never_written(reads_as):
    def fill(file):
        file.create_dataset("map", (2, 2), "f4", fillvalue=-9999)[0] = 3, 4

    assert reads_as(writers.hdf5(fill), [[3, 4], [0, 0]]).missing[1].all()


def test_a_guess_at_colour_is_noted(load, picture):
    bands = np.dstack([picture] * 3)
    for data in (writers.hdf5(lambda file: file.update(bands=bands)), written(savemat, {"bands": bands})):
        assert "taken to be red, green and blue" in said(load(data))[0]


def test_matlab_4(reads_as, picture):
    reads_as(written(savemat, {"map": picture.astype(float)}, format="4"), picture)


def test_filters_that_h5py_lacks_are_loaded_or_named(reads_as, refused, picture):
    def fill(file):
        dataset = file.create_dataset(
            "map", (6, 10), "u1", chunks=(6, 10), compression=32013, allow_unknown_filter=True
        )
        dataset.id.write_direct_chunk((0, 0), b"packed")

    reads_as(
        writers.hdf5(lambda file: file.create_dataset("map", data=picture, **hdf5plugin.Zstd())), picture
    )
    h5py.h5z.unregister_filter(32013)
    refused(writers.hdf5(fill), "ZFP", "pip install hdf5plugin")


@pytest.mark.parametrize(
    ("head", "word"), [(b"BZh91AY&SY", "bzip2"), (b"\x28\xb5\x2f\xfd", "zstd"), (b"\x5c\x01\0\0", ".hdr")]
)
def test_other_files_are_named(refused, head, word):
    refused(head + bytes(400), word)


def test_field_is_a_channel_only_among_pictures(load, encode, picture):
    colours = np.dstack([255 - picture, picture, 0 * picture])
    for field in (1, "green"):
        photo, other = load(encode(colours, "PNG"), field=field), load(colours, field=field)
        assert [(one.total, said(one)) for one in settle_fields(photo, other)] == [(picture.sum(), ())] * 2
    archive = load(written(np.savez, cold=picture, heat=picture), field=1)
    beside, _ = settle_fields(load(colours, field=1), archive)
    assert beside.total == load(colours).total and "--field" in said(beside)[0]
    for field, cause in ((2, "no mass"), (3, "no single channel")):
        assert settle_fields(load(colours, field=field), archive)[0].total == beside.total
        with pytest.raises(InputError, match=cause):
            settle_fields(load(colours, field=field))


@pytest.mark.parametrize(("option", "value"), [("field", 1), ("raw", True), ("axes", ("a", "b"))])
def test_an_option_that_a_file_cannot_honour_is_noted(reads_as, encode, picture, option, value):
    for data in (picture, encode(picture, "PNG")):
        assert f"--{option} was passed over" in said(reads_as(data, picture, **{option: value}))[0]


def test_missing_cells_are_those_without_data(load):
    density = load([[9, 7, np.nan, -1, 2]], nodata=(9, 7), clip=True)
    assert density.missing.tolist() == [[True, True, True, False, False]]
    assert load(np.uint8([[[5, 0], [5, 255]]])).missing is None  # transparent
