"""DICOM planes and volumes in the patient, folders of slices, and the rarer encodings."""

import io

import imagecodecs
import numpy as np
import pydicom
import pytest
import writers
from notes import said
from pydicom import uid
from writers import written

VOLUME = np.random.default_rng(9).integers(1, 200, (4, 3, 5)).astype("u2")
PLANE = {"PixelSpacing": [2, 0.5], "ImageOrientationPatient": [1, 0, 0, 0, 1, 0]}


def heights(density):
    return density.coordinates.centres()[:, 0, 0, 2].tolist()


def dose(values, z, offsets):
    return writers.dicom(values, **PLANE, ImagePositionPatient=[5, 7, z], GridFrameOffsetVector=offsets)


def item(**attributes):
    data = pydicom.Dataset()
    for name, value in attributes.items():
        setattr(data, name, value)
    return data


def write_slices(folder, values=VOLUME, positions=None, prefix="", **attributes):
    """Neither the names nor the instance numbers are in the order of the heights."""
    for k, plane in enumerate(values):
        position = [5, 7, 3 * k] if positions is None else positions[k]
        tags = PLANE | {"ImagePositionPatient": position, "InstanceNumber": -k} | attributes
        (folder / f"{prefix}{(3 * k + 1) % len(values)}").write_bytes(writers.dicom(plane, **tags))


def test_a_plane_lies_in_the_patient(load):
    coronal = {"ImagePositionPatient": [101, 9, 50], "ImageOrientationPatient": [1, 0, 0, 0, 0, -1]}
    place = load(writers.dicom(VOLUME[0], PixelSpacing=[3, 2], **coronal)).coordinates
    assert place.unit == "mm" and place.centres()[2, 1].tolist() == [103, 9, 44]
    assert load(dose(VOLUME, 10, [0, 3, 6, 9]), frame=2).coordinates.centres()[0, 0].tolist() == [5, 7, 16]
    assert not load(writers.dicom(VOLUME[0], PixelSpacing=[3, 2])).coordinates.has_position


def test_dose_planes_may_fall_be_uneven_or_be_absolute(reads_as):
    assert heights(reads_as(dose(VOLUME, 10, [10, 13, 16, 19]), VOLUME, volume=True)) == [10, 13, 16, 19]
    assert heights(reads_as(dose(VOLUME, 10, [0, 1, 3, 9]), VOLUME, volume=True)) == pytest.approx(
        [10, 11, 13, 19]
    )
    falling = reads_as(dose(VOLUME[::-1], 19, [0, -3, -6, -9]), VOLUME, volume=True)
    assert heights(falling) == [10, 13, 16, 19]
    np.testing.assert_allclose(falling.turn.undone_in(falling.mass * falling.total), VOLUME[::-1])


def test_an_enhanced_file_has_a_volume_for_each_time(reads_as):
    frames = [(time, k) for k in (2, 0, 3, 1) for time in (1, 2)]
    groups = [
        item(
            PlanePositionSequence=[item(ImagePositionPatient=[0, 0, 2 * k])],
            PixelValueTransformationSequence=[item(RescaleSlope=k + 1, RescaleIntercept=0)],
        )
        for _, k in frames
    ]
    values = np.stack([VOLUME[k] ** time for time, k in frames])
    data = writers.dicom(values, **PLANE, PerFrameFunctionalGroupsSequence=groups)
    later = reads_as(data, VOLUME**2.0 * np.arange(1, 5)[:, None, None], volume=True, frame=1)
    assert heights(later) == [0, 2, 4, 6] and "sorted" in said(later)[0]


def test_a_folder_is_sorted_by_position(reads_as, refused, tmp_path):
    write_slices(tmp_path)
    (tmp_path / "notes.txt").write_text("head first")
    density = reads_as(tmp_path, VOLUME, volume=True)
    assert heights(density) == [0, 3, 6, 9] and "1 of its files" in said(density)[0]


def test_slices_of_a_tilted_gantry_and_sagittal_ones(load, tmp_path):
    positions = [[5, 7 + k, 3 * k] for k in range(4)]
    write_slices(tmp_path, positions=positions)
    np.testing.assert_allclose(load(tmp_path, volume=True).coordinates.centres()[:, 0, 0], positions)
    write_slices(
        tmp_path, positions=[[k, 0, 0] for k in range(4)], ImageOrientationPatient=[0, 1, 0, 0, 0, -1]
    )
    sagittal = load(tmp_path, volume=True)
    np.testing.assert_allclose(sagittal.mass * sagittal.total, VOLUME.transpose(1, 2, 0)[::-1])
    assert (sagittal.coordinates.cells.steps == np.diag([1, 0.5, 2])).all()


def test_what_is_wrong_with_a_folder_is_named(load, reads_as, tmp_path):
    def refusal(**options):
        with pytest.raises(ValueError, match=tmp_path.name) as refused:
            load(tmp_path, **options)
        return str(refused.value)

    assert "without DICOM" in refusal(volume=True) and "--volume" in refusal()
    write_slices(tmp_path, SeriesInstanceUID="1.1", SeriesDescription="T1")
    write_slices(tmp_path, VOLUME[::-1], prefix="b", SeriesInstanceUID="1.2", SeriesDescription="T2")
    assert "--field: 0 'T1', 1 'T2'" in refusal(volume=True)
    reads_as(tmp_path, VOLUME[::-1], volume=True, field="T2")
    assert "5x3x4 voxels" in refusal(volume=True, field=0, max_pixels=59)
    (tmp_path / "copy").write_bytes((tmp_path / "1").read_bytes())
    assert "copies" in refusal(volume=True, field=0)
    (tmp_path / "copy").write_bytes(writers.dicom(VOLUME[0].T.copy(), SeriesInstanceUID="1.1"))
    assert "differ in size" in refusal(volume=True, field=0)
    (tmp_path / "copy").unlink()
    (tmp_path / "1").write_bytes((tmp_path / "1").read_bytes()[:-9])
    assert ": 1: is damaged" in refusal(volume=True, field=0)


@pytest.mark.parametrize("implicit", [True, False])
def test_a_file_without_a_preamble(reads_as, implicit):
    whole = writers.dicom(VOLUME[0])
    reads_as(whole[132:], VOLUME[0])
    data = pydicom.Dataset(pydicom.dcmread(io.BytesIO(whole)))
    reads_as(written(data.save_as, implicit_vr=implicit), VOLUME[0])


def encapsulated(values, syntax, encode, **attributes):
    data = pydicom.dcmread(io.BytesIO(writers.dicom(values, **attributes)))
    data.PixelData = pydicom.encaps.encapsulate([bytes(encode(plane)) for plane in values], has_bot=False)
    data.file_meta.TransferSyntaxUID = syntax
    return written(data.save_as)


@pytest.mark.parametrize("dtype", ["u2", "i2"])
def test_high_throughput_jpeg_2000(reads_as, dtype):
    values = VOLUME.astype(dtype).repeat(16, 1).repeat(16, 2)
    data = encapsulated(
        values, uid.HTJ2KLossless, lambda plane: imagecodecs.htj2k_encode(plane, reversible=True)
    )
    reads_as(data, values[2], frame=2)
    reads_as(data, values, volume=True)


def test_compressed_frames_that_are_cut_short_or_video(refused):
    data = encapsulated(
        VOLUME, uid.JPEGLosslessSV1, lambda p: imagecodecs.jpeg8_encode(p, lossless=True, bitspersample=16)
    )
    refused(data[:-14], "cut short", frame=3)
    refused(encapsulated(VOLUME, uid.MPEG4HP41, bytes), "MPEG-4", "uncompressed")


def test_padding_that_is_stored_without_its_sign(reads_as):
    data = pydicom.dcmread(io.BytesIO(writers.dicom(np.int16([[-2000, 5, 7]]))))
    data.add_new("PixelPaddingValue", "US", 65536 - 2000)
    assert reads_as(written(data.save_as), [[0, 5, 7]]).missing.tolist() == [[True, False, False]]


def test_clip_says_how_much_of_a_ct_it_emptied(load):
    scan = writers.dicom(np.uint16([[200, 300, 1100]]), RescaleSlope=1, RescaleIntercept=-1024)
    density = load(scan, clip=True)
    assert "emptied 2 of its 3 pixels" in said(density)[0] and density.missing is None
