"""Pictures that are much alike, in the default model. The truth is that of exact cells."""

import numpy as np
import pictures
import pytest
from scipy import ndimage

import wassimg
from wassimg.transport.semidiscrete import policy

ROW, COLUMN = np.indices((40, 40))
PHOTO = 0.2 + pictures.smooth((40, 40), 0) ** 0.5 + 0.3 * pictures.noise((40, 40), 0)
MASK = 1.0 * (pictures.smooth((40, 40), 1, grain=2) > 1.2)


def dimmed(image):
    return image, image * np.where(COLUMN < 20, 1, 0.992)


PAIRS = {
    "stripes with a darker half": dimmed(1.0 * (COLUMN % 2 == 0)),
    "graph paper with a darker half": dimmed(1.0 * (COLUMN % 4 * (ROW % 4) > 0)),
    "interlaced": dimmed(PHOTO * (ROW % 2)),
    "a blurred mask": (ndimage.gaussian_filter(MASK, 0.7), MASK),
    "a mask on a faint floor": (MASK + 5e-4, MASK),
    "a shift": (PHOTO[:, 1:], PHOTO[:, :-1]),
    "a longer shift": (PHOTO, np.roll(PHOTO, (2, 3), (0, 1))),
    "cropped by a pixel": (PHOTO, PHOTO[:-1, :-1]),
    "a third of the size": (PHOTO, ndimage.zoom(PHOTO, 1 / 3, order=1)),
}


@pytest.mark.parametrize("pair", PAIRS.values(), ids=PAIRS)
def test_the_number_is_within_half_a_per_cent_and_needs_no_note(pair):
    truth, result = wassimg.compare(*pair, tol=5e-4), wassimg.compare(*pair)
    assert truth.converged and result.lower <= truth.upper and truth.lower <= result.upper
    assert result.distance == pytest.approx(truth.distance, rel=0.005)
    assert not result.notes


@pytest.mark.parametrize("zoom", [5 / 6, 4 / 3, 3 / 2, 2, 5 / 2])
@pytest.mark.parametrize("tile", [PHOTO[:12, :12], MASK[12:24, 12:24] + 0.01], ids=["photograph", "mask"])
def test_a_target_of_another_size_gets_a_right_number_or_a_note(tile, zoom):
    """Tiling by reflection keeps the distance, and makes a pair too large to be sampled finely for free."""
    pair = (
        tile,
        ndimage.zoom(ndimage.gaussian_filter(tile, 0.7), zoom, order=1, mode="reflect", grid_mode=True),
    )
    truth = wassimg.compare(*pair, tol=5e-4)
    result = wassimg.compare(*(np.pad(each, (0, 9 * len(each)), "symmetric") for each in pair))
    assert 10 * result.lower <= truth.upper and truth.lower <= 10 * result.upper
    assert result.notes or 10 * result.distance == pytest.approx(truth.distance, rel=0.005)
    assert not result.notes or tile.min() < 0.2  # only sharp edges against the dark may need one


@pytest.mark.parametrize("blur", [1.2, 1.6, 2.0])
def test_bright_points_and_their_blur_get_a_right_number_or_a_note(blur):
    tile = np.zeros((24, 24))
    tile[7, 9], tile[16, 13] = 7, 1
    pair = tile, ndimage.gaussian_filter(tile, blur)
    truth = wassimg.compare(*pair, tol=1e-3)
    result = wassimg.compare(*(np.pad(each, (0, 3 * len(each)), "symmetric") for each in pair))
    assert 4 * result.lower <= truth.upper and truth.lower <= 4 * result.upper
    assert result.notes or 4 * result.distance == pytest.approx(truth.distance, rel=0.005)


@pytest.mark.parametrize("pixel_size", [(2, 1), (1, 4)])
def test_oblong_pixels_get_a_right_number_or_a_note(pixel_size):
    pair = PHOTO, PHOTO**1.5
    truth, result = (wassimg.compare(*pair, pixel_size=pixel_size, tol=tol) for tol in (5e-4, None))
    assert result.lower <= truth.upper and truth.lower <= result.upper
    assert result.notes or result.distance == pytest.approx(truth.distance, rel=0.005)


def test_weights_that_misplace_nothing_give_their_own_value():
    result = wassimg.compare(np.kron(PHOTO[:12, :12], np.ones((2, 2))), PHOTO[:12, :12], units="pixels")
    assert result.distance == pytest.approx((2**0.5 + np.arcsinh(1)) / 3, rel=0.001)


@pytest.mark.parametrize("tol", [0.02, 0.01])
def test_a_modest_tolerance_needs_neither_a_raster_nor_exact_cells(tol):
    steps, photo = set(), 0.2 + pictures.smooth((90, 100), 2) ** 0.5
    result = wassimg.compare(photo[1:], photo[:-1], tol=tol, progress=lambda _, step: steps.add(step))
    assert result.converged and result.upper - result.lower <= tol * result.upper
    assert not steps & {"L-BFGS", "Newton's method"}


def test_the_digits_do_not_depend_on_the_threads():
    photo = 0.2 + pictures.smooth((200, 210), 3) ** 0.5
    results = [wassimg.compare(photo[1:], photo[:-1], threads=threads) for threads in (1, 3)]
    assert len({(each.lower, each.distance, each.upper) for each in results}) == 1


def test_a_solve_that_cannot_trust_its_estimate_gives_the_proven_error(monkeypatch):
    monkeypatch.setattr(policy, "ESTIMATE_WORK", 0.0)
    monkeypatch.setattr(policy, "ESTIMATE_WORK_PER_POINT", 0.0)
    result = wassimg.compare(*PAIRS["stripes with a darker half"])
    [note] = result.notes
    stated = float(note.partition("within ")[2].partition(" %")[0]) / 100
    proven = max(result.upper - result.distance, result.distance - result.lower) / result.distance
    assert result.converged and proven <= stated <= 1.1 * proven


def misplaced_by_sampling(source, target, weights, samples=4000):
    """Each random sample of a pixel goes to one of the 25 sites around it."""
    down, right = np.indices((5, 5)).reshape(2, -1, 1) - 2
    y, x = np.random.default_rng(0).random((2, samples)) - 0.5
    lengths, held = np.hypot(y - down, x - right), np.zeros(np.add(source.shape, 4))
    padded = np.pad(weights, 2, constant_values=-np.inf)
    for row, column in np.ndindex(source.shape):
        window = np.s_[row : row + 5, column : column + 5]
        owners = (lengths - padded[window].reshape(-1, 1)).argmin(axis=0)
        held[window] += source[row, column] * np.bincount(owners, minlength=25).reshape(5, 5)
    return np.abs(held[2:-2, 2:-2] / held.sum() - target / target.sum()).sum() / 2


@pytest.mark.parametrize("mass_tol", [0.002, 0.01])
def test_the_tolerance_for_the_cells_holds_for_the_true_cells(mass_tol):
    target = PHOTO * np.random.default_rng(0).normal(1, 3 * mass_tol, PHOTO.shape)
    result = wassimg.compare(PHOTO, target, units="pixels", weights=True, mass_tol=mass_tol)
    assert result.converged and result.misplaced_mass <= mass_tol
    counted = misplaced_by_sampling(PHOTO, target, result.weights)
    assert counted == pytest.approx(result.misplaced_mass, abs=2e-3)


def test_borders_along_the_raster_are_counted_where_they_lie():
    """The sites stand in a row, so their borders are almost parallel to the columns."""
    sites = np.c_[np.arange(30) * 4 + 2.0, np.full(30, 60.0)]
    result = wassimg.partition(np.ones((120, 120)), sites, units="pixels")
    places = np.random.default_rng(0).random((400_000, 1, 2)) * 120
    owners = (np.linalg.norm(places - sites, axis=2) - result.weights).argmin(axis=1)
    assert result.misplaced_mass <= 0.01
    assert np.bincount(owners) / len(owners) == pytest.approx(result.assigned_mass, abs=1.2e-3)


def test_mass_that_is_too_faint_to_solve_for_counts_as_misplaced():
    target = PHOTO[:8, :8].copy()
    target[0, :4] = 1e-9
    result = wassimg.compare(PHOTO[:8, :8], target, weights=True, mass_tol=1e-6)
    assert result.converged and 4e-9 / target.sum() <= result.misplaced_mass <= 1e-6


def test_without_a_solve_the_misplaced_mass_is_that_of_the_pixels_themselves():
    target = PHOTO * (1 + 1e-6 * pictures.noise(PHOTO.shape, 1))
    differing = np.abs(PHOTO / PHOTO.sum() - target / target.sum()).sum() / 2
    assert wassimg.compare(PHOTO, target).misplaced_mass == pytest.approx(differing, rel=1e-6)
