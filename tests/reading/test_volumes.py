"""One volume in every format and order of axes."""

import tempfile
from itertools import permutations
from pathlib import Path

import mrcfile
import netCDF4  # noqa: F401  (it warns on import, which no test may)
import nibabel
import numpy as np
import pytest
import writers
import xarray
from notes import said
from scipy.io import savemat
from writers import written

VOLUME = np.random.default_rng(8).integers(1, 200, (3, 4, 5)).astype("u2")
VOXEL, FIRST = np.array([0.5, 2, 3]), np.array([10.0, -8, 30])  # x, y, z
CENTRES = FIRST + VOXEL * np.moveaxis(np.indices(VOLUME.shape)[::-1], 0, -1)
AFFINE = nibabel.affines.from_matvec(np.diag(VOXEL), FIRST)
AXES = {name: FIRST[k] + VOXEL[k] * np.arange(VOLUME.shape[2 - k]) for k, name in enumerate("xyz")}
ORDERS = list(permutations(range(3)))


def mrc(values, voxel=VOXEL, **fields):
    with tempfile.TemporaryDirectory() as folder:
        with mrcfile.new(Path(folder, "map.mrc"), np.ascontiguousarray(values)) as file:
            file.voxel_size = tuple(voxel)
            for name, value in fields.items():
                file.header[name] = value
        return Path(folder, "map.mrc").read_bytes()


def nifti(values=VOLUME.T, affine=AFFINE, **fields):
    data = nibabel.Nifti1Image(values, affine).to_bytes()
    header = nibabel.Nifti1Header(data[:348])
    for name, value in fields.items():
        header[name] = value
    return header.binaryblock + data[348:]


def netcdf(values, dimensions="zyx", kind="NETCDF4", axes=AXES):
    scales = {name: ((name,), centres, {"units": "mm"}) for name, centres in axes.items()}
    return writers.netcdf(scales | {"v": (tuple(dimensions), values, {})}, kind)


PLACED = {
    "NIfTI": nifti,
    "NIfTI 2, big-endian": lambda: nibabel.Nifti2Image(
        VOLUME.T, AFFINE, nibabel.Nifti2Header(endianness=">")
    ).to_bytes(),
    "NIfTI, gzipped": lambda: writers.gzipped(nifti()),
    "MRC": lambda: mrc(VOLUME, origin=tuple(FIRST)),
    "MRC, big-endian": lambda: mrc(VOLUME.astype(">u2"), origin=tuple(FIRST)),
    "MRC, starting indices": lambda: mrc(VOLUME, nxstart=20, nystart=-4, nzstart=10),
    "NetCDF 3": lambda: netcdf(VOLUME.astype("i2"), kind="NETCDF3_CLASSIC"),
    "NetCDF 4": lambda: netcdf(VOLUME),
    "xarray": lambda: xarray.DataArray(VOLUME, AXES, ("z", "y", "x")),
    "RT Dose": lambda: writers.dicom(
        VOLUME, PixelSpacing=[2, 0.5], ImagePositionPatient=list(FIRST), GridFrameOffsetVector=[0, 3, 6]
    ),
}
BARE = {
    "array": lambda: VOLUME,
    "npy": lambda: written(np.save, VOLUME),
    "npy in Fortran order": lambda: written(np.save, np.asfortranarray(VOLUME)),
    "npz": lambda: written(np.savez_compressed, VOLUME[None]),
    "HDF5": lambda: writers.hdf5(lambda file: file.update(dose=VOLUME)),
    "MATLAB": lambda: written(savemat, {"dose": np.moveaxis(VOLUME, 0, 2)}),
    "MATLAB 7.3": lambda: writers.matlab73(dose=np.moveaxis(VOLUME, 0, 2)),
    "DICOM": lambda: writers.dicom(VOLUME),
}


@pytest.mark.parametrize("kind", PLACED | BARE)
def test_one_volume_in_every_format(reads_as, refused, kind):
    data = (PLACED | BARE)[kind]()
    density = reads_as(data, VOLUME, volume=True, max_pixels=60)
    assert density.total == VOLUME.sum()
    if kind in PLACED:
        np.testing.assert_allclose(density.coordinates.centres(), CENTRES)
    refused(data, "5x4x3 voxels", "--max-pixels 60", volume=True, max_pixels=59)
    refused(data, "no frame 1", volume=True, frame=1)
    if isinstance(data, bytes):
        refused(data[: len(data) - 40], volume=True)


def assert_canonical(density, stored):
    """`stored` is the array as the format's own library gives it."""
    np.testing.assert_allclose(density.mass * density.total, VOLUME)
    np.testing.assert_allclose(density.coordinates.centres(), CENTRES)
    np.testing.assert_allclose(density.turn.undone_in(density.mass * density.total), stored)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("signs", [(1, 1, 1), (-1, 1, 1), (1, -1, -1)])
def test_every_order_of_axes(load, order, signs):
    image = nibabel.Nifti1Image(VOLUME.T, AFFINE).as_reoriented(np.c_[order, signs])
    assert_canonical(load(image.to_bytes()), image.get_fdata())

    array = xarray.DataArray(VOLUME, AXES, ("z", "y", "x"))
    array = array[tuple(slice(None, None, sign) for sign in signs)].transpose(*(array.dims[k] for k in order))
    assert_canonical(load(array, volume=True), array.values)
    file = netcdf(array.values, array.dims, axes={name: array[name].values for name in "xyz"})
    assert_canonical(load(file, volume=True), array.values)


@pytest.mark.parametrize("order", ORDERS)
def test_mrc_in_every_order_of_axes(load, reads_as, order):
    stored, edges = VOLUME.transpose(order), [2 - axis for axis in order[::-1]]
    fields = dict(zip(("mapc", "mapr", "maps"), np.add(edges, 1), strict=True)) | {"mx": 5, "my": 4, "mz": 3}
    fields |= dict(zip(("nxstart", "nystart", "nzstart"), (FIRST / VOXEL)[edges], strict=True))
    assert_canonical(load(mrc(stored, cella=(2.5, 8, 9), **fields)), stored)
    assert "no voxel size" in said(reads_as(mrc(stored, cella=(0, 0, 0), **fields), VOLUME))[0]


def test_the_angles_of_a_crystals_cell(load):
    a, b, c = load(mrc(VOLUME, (1, 1, 1), cellb=(80, 100, 120))).coordinates.cells.steps
    np.testing.assert_allclose(np.degrees(np.arccos([b @ c, a @ c, a @ b])), [80, 100, 120])


def test_frame_picks_a_section_or_a_volume_of_mrc(reads_as):
    section = reads_as(mrc(VOLUME, origin=tuple(FIRST)), VOLUME[2], frame=2)
    np.testing.assert_allclose(section.coordinates.centres(), CENTRES[2, ..., :2])
    reads_as(mrc(VOLUME[1]), VOLUME[1])
    reads_as(mrc(np.stack([VOLUME[::-1], VOLUME])), VOLUME, frame=1)


def test_imod_bytes_have_no_sign(reads_as, refused):
    data = mrc(VOLUME.astype("u1").view("i1"))
    refused(data, "voxels", "at slice 0", "--clip")
    reads_as(data[:152] + b"IMOD" + data[156:], VOLUME)


def test_an_oblique_affine_places_each_voxel_as_nibabel_does(load):
    turned = nibabel.affines.from_matvec(nibabel.eulerangles.euler2mat(1.3, 0.2, 2.9)) @ AFFINE
    expected = nibabel.affines.apply_affine(turned, np.moveaxis(np.indices(VOLUME.T.shape), 0, -1))
    for codes in ({}, {"sform_code": 0, "qform_code": 1}):
        density = load(nifti(affine=turned, **codes))
        np.testing.assert_allclose(density.coordinates.centres(), density.turn.done_to(expected), atol=1e-4)


def test_nifti_without_an_affine_or_a_voxel_size(load):
    sized = load(nifti(sform_code=0, xyzt_units=3)).coordinates
    assert not sized.has_position and sized.unit == "µm" and (sized.cells.steps == np.diag(VOXEL)).all()
    assert load(nifti()).coordinates.unit == ""
    bare = load(nifti(sform_code=0, qform_code=1, pixdim=[1, 0, 0, 0, 0, 0, 0, 0]))
    assert bare.coordinates is None and "no voxel size" in said(bare)[0]
    assert "cannot be inverted" in said(load(nifti(srow_x=[0, 0, 0, 0])))[0]


def test_nifti_values_and_time_points(reads_as, refused):
    assert reads_as(nifti(scl_slope=2, scl_inter=5), 2 * VOLUME + 5).total == (2 * VOLUME + 5).sum()
    masked = reads_as(nifti(np.where(VOLUME < 50, np.nan, VOLUME).T), VOLUME * (VOLUME >= 50))
    assert np.array_equal(masked.missing, VOLUME < 50)
    run = nifti(np.stack([VOLUME[::-1], VOLUME]).T)
    assert reads_as(run, VOLUME, frame=1).frames == 2
    refused(nifti(VOLUME.T.astype("c8")), "complex")


def test_axes_before_a_volume_count_frames(reads_as):
    run = np.stack([VOLUME[::-1], VOLUME])
    assert "2 frames" in said(reads_as(run, run[0], volume=True))[0]
    reads_as(run, VOLUME, volume=True, frame=1)
    reads_as(netcdf(np.moveaxis(run, 0, 3), ["z", "y", "x", "time"]), VOLUME, volume=True, frame=1)


def test_a_stack_names_volume_and_a_picture_refuses_it(load, refused, encode, picture):
    assert "--volume" in said(load(netcdf(VOLUME)))[-1]
    refused(VOLUME, "--volume")
    refused(encode(picture, "PNG"), "--volume", volume=True)


def test_depth_counts_downwards(reads_as):
    array = xarray.DataArray(VOLUME, AXES, ("z", "y", "x"))
    depths = array.assign_coords(z=("z", -AXES["z"], {"positive": "down"}))
    np.testing.assert_allclose(reads_as(depths, VOLUME, volume=True).coordinates.centres(), CENTRES)
