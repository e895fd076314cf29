"""Where two files are put against each other."""

import numpy as np
import pytest
import tifffile
import writers
import xarray
from notes import said

from wassimg import InputError
from wassimg.measures import Geometry
from wassimg.options import CompareOptions
from wassimg.placing import lay_out
from wassimg.placing.reuse import can_mirror, mirror_factor
from wassimg.reading import NamedBytes, load_image

IMAGE, TALL = np.ones((6, 10), "u1"), np.ones((20, 10), "u1")
KILOMETRES = 111.195  # in a degree


def options(units="side", model="discrete", **placing):
    return CompareOptions(model=model, units=units, **placing)


def loaded(*images):
    return [load_image(NamedBytes("file", image) if isinstance(image, bytes) else image) for image in images]


def layout(source, target, units="side", **placing):
    return lay_out(*loaded(source, target), options(units, **placing))


def on_axes(x, y, names=("y", "x"), **attributes):
    return xarray.DataArray(np.ones((len(y), len(x))), [(names[0], y, attributes), (names[1], x, attributes)])


def test_without_coordinates_longer_sides_are_matched():
    found = layout(IMAGE, TALL)
    assert (found.source, found.target) == (Geometry((0.1, 0.1)), Geometry((0.05, 0.05)))
    assert "aspect ratios differ" in said(found)[0]
    found = layout(IMAGE, TALL, "pixels", align="pixels")
    assert (found.source, found.target, said(found)) == (Geometry(), Geometry(), ())


def test_the_same_grid_is_placed_as_plain_pictures_are():
    assert layout(writers.geotiff(IMAGE), writers.geotiff(IMAGE)) == layout(IMAGE, IMAGE)
    oblong = layout(*[writers.geotiff(IMAGE, height=200)] * 2, "pixels")
    assert oblong.source == Geometry() and "taken as square" in said(oblong)[0]


@pytest.mark.parametrize(("units", "length"), [("map", 1), ("pixels", 100), ("side", 1200)])
def test_different_grids_are_placed_by_their_coordinates(units, length):
    files = writers.geotiff(IMAGE, height=200), writers.geotiff(TALL, 500_300, 4_000_050, 50, 25)
    found = layout(*files, units)
    assert found.source == Geometry((100 / length, 200 / length))
    assert found.target == Geometry((50 / length, 25 / length), (300 / length, -50 / length))
    assert ("different grids" in "".join(said(found))) == (units != "map")
    assert layout(*files, units, align="side").target.origin == (0, 0)


def test_pixel_size_replaces_the_files_own():
    assert layout(IMAGE, TALL, "map", pixel_size=(0.5, 2)).target == Geometry((0.5, 2))
    assert layout(IMAGE, TALL, "pixels", pixel_size=(0.5, 2)).target == Geometry((1, 4))
    windows = writers.geotiff(IMAGE), writers.geotiff(IMAGE, 500_300, 3_999_600)
    assert layout(*windows, "map", pixel_size=(1, 2)).target == Geometry((1, 2), (3, 8))


def test_units_are_converted_to_the_sources():
    x, y = np.arange(10.0), np.arange(6.0)
    found = layout(on_axes(x, y, units="km"), on_axes(1000 * x + 3000, 1000 * y, units="metres"), "map")
    assert found.target == Geometry((1, 1), (3, 0)) and found.ruler.unit == "km"


def test_degrees_are_laid_flat_whichever_turn_they_count():
    files = (writers.geotiff(IMAGE, x, y, 1, 1, epsg=4326) for x, y in ((-10, 64), (353, 62)))
    found = layout(*files, "map", model="semidiscrete")
    assert found.target.pixel == pytest.approx((KILOMETRES / 2, KILOMETRES), 1e-5)
    assert found.target.origin == pytest.approx((1.5 * KILOMETRES, 2 * KILOMETRES), 1e-5)
    assert "latitude 60" in said(found)[0]


def test_sky_maps_are_placed_by_reference_pixel_and_point():
    cards = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CDELT1": -1e-3, "CDELT2": 1e-3, "CRVAL2": 60}
    files = writers.fits(IMAGE, **cards, CRVAL1=0.002), writers.fits(IMAGE, **cards, CRVAL1=359.996, CRPIX2=4)
    found = layout(*files, "pixels", model=None)
    assert found.target == Geometry((1, 1), pytest.approx((3, 4), 1e-3)) and found.model == "semidiscrete"


@pytest.mark.parametrize(
    "write",
    [
        lambda x, y: on_axes(x.astype("f4"), y.astype("f4")),
        lambda x, y: on_axes(x.round(4), y.round(4)),
        lambda x, y: writers.esri(
            np.ones((len(y), len(x))), f"xllcenter {x[0]:.6f}\nyllcenter {y[0]:.6f}\ncellsize 0.0083333"
        ),
    ],
)
def test_what_differs_by_the_files_rounding_is_made_equal(write):
    x, y = 170 + np.arange(300) / 120, 40 + np.arange(300) / 120
    found = layout(write(x[:90], y[:70]), write(x[47:], y[11:111]), "pixels")
    assert found.source == Geometry() and found.target.pixel == (1, 1)
    assert found.target.origin == pytest.approx((47, -41), 1e-13)
    assert layout(write(x, y), on_axes(x, y)).alignment == "side"
    assert layout(write(x, y), write(x + 0.1 / 120, y), "pixels").target.origin[0] == pytest.approx(
        0.1, abs=0.01
    )


def test_a_calibration_places_by_size_alone():
    coarse, fine = (
        writers.written(tifffile.imwrite, IMAGE, imagej=True, resolution=(n, n), metadata={"unit": unit})
        for n, unit in ((2, "um"), (4000, "mm"))
    )
    assert layout(coarse, fine, "map").target.pixel == pytest.approx((0.25, 0.25))


@pytest.mark.parametrize(
    ("target", "words"),
    [
        (IMAGE, "--pixel-size"),
        (writers.fits(IMAGE, CTYPE1="RA---TAN", CTYPE2="DEC--TAN", CDELT1=-1, CDELT2=1), "on the sky"),
        (writers.dicom(IMAGE, PixelSpacing=[1, 1], ImagePositionPatient=[0, 0, 0]), "in a patient"),
    ],
    ids=["none", "sky", "patient"],
)
def test_what_cannot_be_placed_is_refused_with_a_remedy_that_works(target, words):
    with pytest.raises(InputError, match=words):
        layout(writers.geotiff(IMAGE), target, "map")
    assert layout(writers.geotiff(IMAGE), target, "map", align="pixels").target == Geometry((100, 100))


def test_the_mirror_factor_is_the_ratio_of_the_sources_units():
    files = loaded(writers.geotiff(IMAGE), writers.geotiff(TALL, width=25, height=10))
    factors = [mirror_factor(*files, options(units)) for units in ("map", "pixels", "side")]
    assert factors == pytest.approx([1, 100 / 25, 1000 / 250])
    assert not can_mirror(options("map", align="pixels")) and not can_mirror(options(target_field="b"))
