"""What microscopes and scanners say of their values, places, series and channels."""

import nibabel
import numpy as np
import pandas as pd
import pydicom
import pytest
import scipy.io
import tifffile
import writers
import xarray
from notes import said
from writers import written

import wassimg
from wassimg.options import ReadOptions
from wassimg.reading import NamedBytes, Stack

MOVIE = np.random.default_rng(0).integers(1, 99, (3, 2, 5, 6), np.uint16)


def distance(*files, **options):
    return wassimg.compare(
        *(NamedBytes("file", file) for file in files), model="discrete", **options
    ).distance


def imagej(values, lines):
    return written(
        tifffile.imwrite, values, description=f"ImageJ=1.53t\n{lines}\n", metadata=None, resolution=(2, 2)
    )


def test_imagej_signed_values_units_and_origin(reads_as, picture):
    reads_as(imagej(picture + np.uint16(32768), "cf=0\nc0=-32768.0\nc1=1.0"), picture)
    assert "calibration curve" in said(reads_as(imagej(picture, "cf=1"), picture))[0]
    plain, moved = imagej(picture, "unit=\\u00C5"), imagej(picture, "unit=\\u00C5\nxorigin=6\nyorigin=8")
    assert reads_as(plain, picture).coordinates.unit == "Å"
    assert distance(plain, moved, units="map") == pytest.approx(5)
    assert distance(plain, moved, pixel_size=1) == pytest.approx(10)


def test_each_ome_series_has_its_own_pixel(reads_as):
    def write(stream):
        with tifffile.TiffWriter(stream, ome=True) as file:
            for volume, size in zip(MOVIE, (1, 0.1), strict=False):
                file.write(volume, metadata={"axes": "ZYX"} | {f"PhysicalSize{axis}": size for axis in "XYZ"})

    for expected, options in (
        (MOVIE[1, 0], {"frame": 2}),
        (MOVIE[1, 0], {"select": {"series": 1}}),
        (MOVIE[1], {"frame": 1, "volume": True}),
    ):
        assert reads_as(written(write), expected, **options).coordinates.cells.steps[0, 0] == 0.1


def test_a_field_picks_a_channel_and_the_frames_are_its_own(reads_as):
    names = {"Channel": {"Name": ["DAPI", "GFP"]}}
    ome = written(tifffile.imwrite, MOVIE, ome=True, metadata={"axes": "TCYX"} | names)
    hyperstack = written(tifffile.imwrite, MOVIE, imagej=True, metadata={"axes": "TCYX"})
    assert reads_as(ome, MOVIE[2, 1], field="gfp", frame=2).frames == 3
    reads_as(hyperstack, MOVIE[2, 1], field=1, frame=2)
    reads_as(hyperstack, MOVIE[2, 0], select=["t=2"])
    reads_as(hyperstack, MOVIE[1, 0], frame=2)
    with Stack(NamedBytes("movie", hyperstack), ReadOptions()) as stack:
        assert "--field" in said(stack.read(1))[-1]


def test_select_holds_an_axis_fixed(reads_as, refused):
    wind = xarray.DataArray(MOVIE, dims=("time", "level", "y", "x"))
    assert reads_as(wind, MOVIE[2, 1], select={"level": 1}, frame=2).frames == 3
    assert not said(reads_as(wind, MOVIE[1, 1], select=["level=1", "time=1"]))
    assert "passed over" in said(reads_as(wind[0, 0], MOVIE[0, 0], select={"level": 1}))[0]
    refused(wind, "0 to 1", select={"level": 2})
    refused(wind, "time, level", select={"height": 0})
    with Stack(wind, ReadOptions()) as stack:
        assert "--select level=" in said(stack.read(1))[-1]
    with pytest.raises(wassimg.InputError, match="level=1"):
        wassimg.compare(wind, wind, select="level")


def test_the_note_on_further_frames_names_what_picks_among_them(load):
    def note(content):
        return said(load(content))[-1]

    for kind in ("ome", "imagej"):
        for axes, stack in (("CYX", MOVIE[0]), ("TCYX", MOVIE)):
            assert "--field" in note(
                written(tifffile.imwrite, stack, metadata={"axes": axes}, **{kind: True})
            )
    assert "--select level=" in note(xarray.DataArray(MOVIE, dims=("time", "level", "y", "x")))
    pages = note(written(tifffile.imwrite, MOVIE[0]))
    assert "wassimg diff" in pages and "--field" not in pages and "--select" not in pages


def test_select_holds_an_axis_of_a_nifti_fixed(load):
    voxels = np.random.default_rng(0).random((4, 5, 6, 3, 2))
    file = nibabel.Nifti1Image(voxels, np.eye(4)).to_bytes()
    chosen = load(file, select={"u": 1}, frame=2)
    assert chosen.frames == 3 and chosen.total == pytest.approx(voxels[..., 2, 1].sum())
    assert "--select" in said(load(file))[-1]


def test_too_many_frames_are_refused_before_they_are_listed(tmp_path):
    np.save(tmp_path / "long.npy", np.ones((1_000_001, 1, 5), np.uint8))
    with pytest.raises(wassimg.InputError, match="limit of 1,000,000"):
        wassimg.distance_matrix([tmp_path / "long.npy"] * 2, frame="all")
    stack = np.broadcast_to(np.eye(5), (50_000_000, 5, 5))
    with pytest.raises(wassimg.InputError, match="limit of 1,000,000"):
        wassimg.distance_matrix([stack], frame="all")
    with pytest.raises(wassimg.InputError, match="limit of 1,000,000"):
        wassimg.diff(*[xarray.DataArray(stack, dims=("time", "y", "x"))] * 2)
    assert wassimg.compare(stack, stack, frame=49_999_999, model="discrete").distance == 0


@pytest.mark.parametrize("spacing", [4, -4])
def test_spect_is_placed_by_its_detector(load, spacing):
    detector = pydicom.Dataset()
    detector.ImagePositionPatient, detector.ImageOrientationPatient = [1, 2, -300], [1, 0, 0, 0, 1, 0]
    tags = {"PixelSpacing": [1, 1], "ImageType": ["ORIGINAL", "PRIMARY", "RECON TOMO", "EMISSION"]}
    file = writers.dicom(
        MOVIE[:, 0], SpacingBetweenSlices=spacing, DetectorInformationSequence=[detector], **tags
    )
    heights = load(file, volume=True).coordinates.centres()[:, 0, 0, 2]
    assert heights.tolist() == sorted(-300 + spacing * np.arange(3))


def test_slices_that_stray_from_their_line_keep_their_places(load, tmp_path):
    for k, x in enumerate((0, 0.05, 0)):
        place = {"ImagePositionPatient": [x, 0, k], "PixelSpacing": [1, 1]}
        (tmp_path / f"{k}.dcm").write_bytes(writers.dicom(MOVIE[k, 0], **place))
    assert load(tmp_path, volume=True).coordinates.centres()[1, 2, 3].tolist() == [3.05, 2, 1]


def test_an_rt_image_lies_on_its_receptor():
    dots = np.uint8(np.eye(1, 24).reshape(4, 6)), np.uint8(np.eye(1, 24, 13).reshape(4, 6))
    files = (
        writers.dicom(dot, ImagePlanePixelSpacing=[2, 1], RTImagePosition=corner)
        for dot, corner in zip(dots, ([0, 0], [-1, 7]), strict=True)
    )
    assert distance(*files, units="map") == pytest.approx(3)


def test_monochrome1_counts_down_from_full_scale_whatever_its_slope(reads_as, picture):
    file = writers.dicom(picture // 2, photometric="MONOCHROME1", RescaleSlope=2, RescaleIntercept=-7)
    assert reads_as(file, 255 - picture // 2).total == 2 * (255.0 - picture // 2).sum()


def test_mosaics_and_cifti_are_refused(refused, picture):
    refused(writers.dicom(picture, ImageType=["ORIGINAL", "PRIMARY", "M", "MOSAIC"]), "mosaic", "dcm2niix")
    image = nibabel.Nifti2Image(np.ones((1, 1, 1, 1, 1, 8)), np.eye(4))
    image.header.set_intent(3006)
    refused(image.to_bytes(), "CIFTI")


@pytest.mark.parametrize("sform", [0, 1])
def test_a_rounded_quaternion_is_read(load, sform):
    data = nibabel.Nifti1Image(np.ones((2, 3, 4)), np.eye(4)).to_bytes()
    header = nibabel.Nifti1Header(data[:348], check=False)
    header["quatern_c"] = header["quatern_d"] = 0.707107
    header["qform_code"], header["sform_code"] = 1, sform
    assert load(header.binaryblock + data[348:]).shape == ((4, 3, 2) if sform else (3, 4, 2))


def test_coordinates_that_are_not_read_get_a_note(reads_as, picture):
    arrays = {"v": picture, "x": np.arange(10), "y": np.arange(6)}
    frame = pd.DataFrame(picture).rename_axis(index="lon", columns="lat")
    for content in (written(np.savez, **arrays), written(scipy.io.savemat, arrays), frame):
        assert "DataArray" in said(reads_as(content, picture))[0]


def test_a_data_frame_with_longitudes_down_the_side(reads_as, picture):
    field = xarray.DataArray(picture, [("lat", 50.0 - np.arange(6)), ("lon", np.arange(10.0) - 5)])
    assert reads_as(field.T.to_pandas().to_csv(), picture).coordinates.centres()[0, 0].tolist() == [-5, 50]
