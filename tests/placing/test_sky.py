"""FITS images against POT on the angles that astropy gives."""

import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.wcs import WCS
from writers import written

import wassimg

A, B = VALUES = np.random.default_rng(3).random((2, 6, 8)) ** 3
POINTING = {
    "CTYPE1": "RA---TAN",
    "CTYPE2": "DEC--TAN",
    "CRVAL1": 0.1,
    "CRVAL2": 62.0,
    "CRPIX1": 4,
    "CRPIX2": 3,
}
SCALE = {"CDELT1": -0.05, "CDELT2": 0.05}
KINDS = {
    "CROTA": SCALE | {"CROTA2": 20.0},
    "PC": SCALE | {"PC1_1": 0.8, "PC1_2": -0.6, "PC2_1": 0.6, "PC2_2": 0.8},
    "sheared CD": {"CD1_1": -0.05, "CD1_2": 0.02, "CD2_1": 0.001, "CD2_2": 0.04},
    "arcseconds": {"CDELT1": -90, "CDELT2": 90, "CUNIT1": "arcsec", "CUNIT2": "arcsec",
        "CRVAL1": 360, "CRVAL2": 223200},
    "SIP": SCALE | {"CTYPE1": "RA---TAN-SIP", "CTYPE2": "DEC--TAN-SIP", "A_ORDER": 2,
        "B_ORDER": 2, "A_2_0": 0.02, "B_1_1": 0.03},
    "TPV": SCALE | {"CTYPE1": "RA---TPV", "CTYPE2": "DEC--TPV", "PV1_1": 1.0, "PV2_1": 1.0, "PV1_4": 0.2},
    "slant SIN": SCALE | {"CTYPE1": "RA---SIN", "CTYPE2": "DEC--SIN", "PV2_1": 0.1, "PV2_2": 0.4,
        "CRPIX1": 200},
    "swapped axes": SCALE | {"CTYPE1": "DEC--TAN", "CTYPE2": "RA---TAN", "CRVAL1": 62.0, "CRVAL2": 0.1},
    "B1950": SCALE | {"RADESYS": "FK4", "EQUINOX": 1950.0},
    "another equinox": SCALE | {"RADESYS": "FK5", "EQUINOX": 2025.0},
    "galactic": SCALE | {"CTYPE1": "GLON-CAR", "CTYPE2": "GLAT-CAR", "CRVAL1": 117.0, "CRVAL2": 0.0},
    "the whole sky": {"CTYPE1": "RA---CAR", "CTYPE2": "DEC--CAR", "CRVAL2": 0, "CDELT1": -45,
        "CDELT2": 30, "CRPIX1": 4.5, "CRPIX2": 3.5},
}  # fmt: skip


def image(values, cards):
    header = fits.Header(POINTING | cards)
    places = WCS(header).sub(2).pixel_to_world(*np.indices(values.shape[-2:])[::-1]).icrs.ravel()
    return written(fits.writeto, values, header), places


def angles(starts, ends):
    return starts[:, None].separation(ends).deg


@pytest.mark.parametrize("kind", KINDS)
def test_any_world_coordinates_against_plain_ones(measures, kind):
    (source, starts), (target, ends) = image(A, KINDS[kind]), image(B, SCALE)
    measures(source, target, VALUES, angles(starts, ends), 1e-5)
    measures(target, source, VALUES[::-1], angles(ends, starts), 1e-5)


def test_a_plane_of_a_radio_cube(measures):
    cube = SCALE | {"CTYPE3": "FREQ", "CRVAL3": 1.4e9, "CDELT3": 1e6, "CTYPE4": "STOKES"}
    source, places = image(VALUES[None], cube)
    measures(source, source, VALUES, angles(places, places), frame=(0, 1))


def test_cut_outs_of_one_image_far_from_its_reference_point(compare):
    star = np.pad(A, 3)
    pair = (image(star[k:, 2 * k :], SCALE | {"CRPIX1": -900 - 2 * k, "CRPIX2": -k})[0] for k in (0, 1))
    assert compare(*pair, model="discrete").upper < 1e-9


def test_a_catalogue_against_an_image(measures):
    (source, starts), ends = image(A, KINDS["galactic"]), image(B, KINDS["CROTA"])[1]
    rows = np.c_[ends.ra.deg, ends.dec.deg, B.ravel()]
    table = written(np.savetxt, rows, delimiter=",", header="RA,Dec,flux", comments="")
    measures(source, table, VALUES, angles(starts, ends))
    measures(table, source, VALUES[::-1], angles(ends, starts))


def test_pixels_off_the_sky_are_blank(measures):
    cards = KINDS["the whole sky"] | {"CTYPE1": "RA---AIT", "CTYPE2": "DEC--AIT"}
    places = image(A, cards)[1]
    on_sky = np.isfinite(places.ra.deg)
    files = (image(np.where(on_sky.reshape(A.shape), values, np.nan), cards)[0] for values in VALUES)
    measures(*files, VALUES.reshape(2, -1)[:, on_sky], angles(places[on_sky], places[on_sky]))


def test_frames_that_astropy_cannot_convert_are_refused(compare):
    sun = written(fits.writeto, A, fits.Header(SCALE | {"CTYPE1": "HPLN-TAN", "CTYPE2": "HPLT-TAN"}))
    assert compare(sun, sun, model="discrete").distance == 0
    with pytest.raises(wassimg.InputError, match="--align"):
        compare(sun, image(B, SCALE)[0])


def test_plain_axes_of_longitude_and_latitude_lie_on_the_sphere(measures):
    cards = POINTING | SCALE | {"CTYPE1": "RA", "CTYPE2": "DEC"}
    row, column = np.indices(A.shape).reshape(2, -1)
    places = SkyCoord(0.1 - 0.05 * (column - 3), 62 + 0.05 * (row - 2), unit="deg")
    files = (written(fits.writeto, values, fits.Header(cards)) for values in VALUES)
    measures(*files, VALUES, angles(places, places))


def test_world_coordinates_without_a_scale_are_noted(compare):
    file = written(fits.writeto, A, fits.Header(POINTING))
    assert "no pixel size" in compare(file, file, units=None, model="discrete").notes[0]
