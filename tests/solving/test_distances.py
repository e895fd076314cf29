"""The number and its bounds, against closed forms and POT."""

import gc
import itertools
import re
import warnings

import numpy as np
import oracles
import pictures
import pytest

import wassimg
from wassimg.kernels.workers import TimeIsUp, Workers

MODELS = ["semidiscrete", "discrete"]
KINDS = {
    "sparse": lambda seed: [pictures.sparse((30, 40), seed + k) for k in (0, 50)],
    "spiky": lambda seed: [pictures.spiky((11, 12), seed + k) for k in (0, 50)],
    "one row": lambda seed: [pictures.noise((1, 60), seed + k) ** 3 for k in (0, 50)],
    "one column": lambda seed: [pictures.spiky((45, 1), seed + k) for k in (0, 50)],
    "odd": lambda seed: [pictures.smooth((9, 17), seed + k) for k in (0, 50)],
    "similar": lambda seed: [
        pictures.smooth((11, 11), seed) + k * pictures.noise((11, 11), seed) for k in (0, 0.3)
    ],
    "larger source": lambda seed: [pictures.smooth((14, 13), seed), pictures.noise((5, 7), seed)],
    "larger target": lambda seed: [pictures.spiky((4, 6), seed), pictures.smooth((19, 11), seed)],
    "much larger source": lambda seed: [1 + pictures.noise((16, 16), seed), np.ones((2, 2))],
    "other height": lambda seed: [pictures.noise((4, 15), seed), pictures.smooth((11, 15), seed)],
    "vast range": lambda seed: [pictures.noise((10, 10), seed + k) ** 200 for k in (0, 50)],
}


def in_pixels(source, target, **options):
    return wassimg.compare(source, target, units="pixels", **options)


def cut_short(monkeypatch, cut, *, for_good):
    """Let time run out at that look at the clock: just once, which leaves time to wrap up, or for good."""
    calls = itertools.count()

    def check(workers):
        call = next(calls)
        if workers.deadline < np.inf and (call == cut or (for_good and call > cut)):
            raise TimeIsUp

    monkeypatch.setattr(Workers, "check", check)


def assert_encloses(result, below, above):
    assert 0 <= result.lower <= result.distance <= result.upper
    assert result.lower <= above + 1e-7 and below - 1e-7 <= result.upper


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (31, 17), (300, 400)])
def test_identical_images_give_the_floor_or_zero(shape):
    image = pictures.noise(shape, 0)
    for target in (image, image / 3):
        assert in_pixels(image, target).distance == pytest.approx(oracles.FLOOR, abs=1e-6)
        result = in_pixels(image, target, model="discrete")
        assert [repr(value) for value in (result.lower, result.distance)] == ["0.0"] * 2
        assert result.upper <= (0 if target is image else 1e-14 * max(shape))  # dividing has rounded
    assert wassimg.compare(image, image).distance == pytest.approx(oracles.FLOOR / max(shape), abs=1e-6)


@pytest.mark.parametrize(("size", "shift"), [(6, (3, 4)), (40, (-5, 12)), (150, (30, 40))])
def test_a_shifted_shape_gives_the_shift(size, shift):
    source = np.pad(pictures.smooth((size, size), 1), 50)
    target, length = np.roll(source, shift, (0, 1)), np.hypot(*shift)
    result = in_pixels(source, target, model="discrete")
    assert_encloses(result, length, length)
    assert result.distance == pytest.approx(length, rel=5e-3)
    assert in_pixels(source, target, model="discrete", tol=1e-3).distance == pytest.approx(length, rel=1e-3)
    assert in_pixels(source, target).distance == pytest.approx(length, rel=5e-3)


def test_one_point_against_a_density_gives_the_mean_distance():
    density, point = pictures.smooth((90, 90), 2), pictures.sparse((90, 90), 3, count=1)
    centres, mass = oracles.samples(density)
    exact = mass @ oracles.mean_distances(centres, 1, oracles.samples(point)[0])[:, 0]
    result = in_pixels(density, point)
    assert_encloses(result, exact, exact)
    assert result.distance == pytest.approx(exact, rel=1e-4)
    # The other way, each bit of the lone pixel sets out from its own place, which saves the floor at most.
    assert_encloses(in_pixels(point, density), exact - oracles.FLOOR - 0.01, exact)


def test_a_source_of_twice_the_size_is_twice_the_floor_away():
    image = pictures.noise((9, 12), 4)
    source = np.kron(image, np.ones((2, 2)))
    assert in_pixels(source, image).distance == pytest.approx(2 * oracles.FLOOR, rel=5e-3)
    assert in_pixels(source, image, tol=1e-3).distance == pytest.approx(2 * oracles.FLOOR, rel=1e-3)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(2))
def test_small_discrete_problems_are_exact(kind, seed):
    source, target = KINDS[kind](seed)
    result = in_pixels(source, target, model="discrete")
    assert result.distance == pytest.approx(oracles.discrete_distance(source, target), rel=1e-7)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(2))
def test_bounds_enclose_the_distance_from_a_density(kind, seed):
    source, target = KINDS[kind](seed)
    below, above = oracles.enclosure(source, target, "semidiscrete")
    default, tight = in_pixels(source, target), in_pixels(source, target, tol=0.003)
    for result in (default, tight):
        assert_encloses(result, below, above)
    assert default.upper - default.lower <= max(0.01 * default.upper, 0.1)
    assert tight.upper - tight.lower <= 0.003 * tight.upper
    assert default.distance == pytest.approx(tight.distance, rel=5e-3)


@pytest.mark.parametrize("make", [pictures.smooth, pictures.noise, pictures.spiky])
def test_discrete_agrees_with_pot_beyond_the_exact_finish(make):
    source, target = make((38, 43), 5), make((38, 43), 6)
    exact = oracles.discrete_distance(source, target)
    for tol in (None, 1e-3):
        result = in_pixels(source, target, model="discrete", tol=tol)
        assert_encloses(result, exact, exact)
        assert result.distance == pytest.approx(exact, rel=tol or 5e-3)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("target_shape", [(200, 300), (140, 210)])
def test_large_images_end_on_a_coarse_level_with_true_bounds(model, target_shape):
    """Images that vary only from left to right are a problem on a line, which cumulative sums solve."""
    profiles = [
        pictures.smooth(shape[1], seed, grain=30) for seed, shape in enumerate([(200, 300), target_shape])
    ]
    places = np.linspace(0, 300, 30001)
    sums = [
        np.interp(places, np.linspace(0, 300, len(p) + 1), np.r_[0, p.cumsum()] / p.sum()) for p in profiles
    ]
    on_line = np.abs(sums[0] - sums[1]).mean() * 300
    result = in_pixels(
        np.tile(profiles[0], (200, 1)), np.tile(profiles[1], (target_shape[0], 1)), model=model
    )
    assert result.levels[-1].sites < 0.3 * np.prod(target_shape)
    assert_encloses(result, on_line - 0.01, on_line + 0.05)
    assert result.distance == pytest.approx(on_line, rel=3e-3)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("kind", KINDS)
def test_bounds_hold_wherever_the_solve_is_cut(kind, model, monkeypatch):
    source, target = KINDS[kind](7)
    below, above = oracles.enclosure(source, target, model)
    ends = []
    for cut, for_good in itertools.product([0, 3, 20, 90, 300, 700], [False, True]):
        cut_short(monkeypatch, cut, for_good=for_good)
        with warnings.catch_warnings(action="ignore"):
            result = in_pixels(
                source, target, model=model, tol=0.01, time_limit=1000, threads=1, weights=True
            )
        assert_encloses(result, below, above)
        assert np.array_equal(np.isfinite(result.weights), target / target.sum() > 0)
        ends.append(result.converged)
    assert not ends[0]


@pytest.mark.parametrize("model", MODELS)
def test_no_cut_prices_a_pooled_source_or_a_coarse_level(model, monkeypatch):
    source, target = np.ones((24, 24)), np.ones((6, 6))
    exact = 4 * oracles.FLOOR if model == "semidiscrete" else oracles.discrete_distance(source, target)
    for cut in range(150):
        cut_short(monkeypatch, cut, for_good=False)
        with warnings.catch_warnings(action="ignore"):
            result = in_pixels(source, target, model=model, tol=0.001, time_limit=1000, threads=1)
        assert_encloses(result, exact - 1e-5, exact + 1e-5)


@pytest.mark.parametrize("model", MODELS)
def test_a_row_too_long_for_single_precision(model):
    source = np.zeros((1, 200_000))
    source[0, [1000, 199_000]] = 1
    result = in_pixels(source, np.roll(source, 21), model=model, mass_tol=0.05)
    assert_encloses(result, 21, 21.003)
    assert result.distance == pytest.approx(21, rel=1e-3)


def test_the_default_gap_is_in_source_pixels_even_if_the_problem_is_turned_round():
    result = in_pixels(pictures.sparse((256, 256), 0, count=900), np.ones((32, 32)), model="discrete")
    assert result.upper - result.lower <= max(0.01 * result.upper, 0.1)


def test_an_unreachable_tolerance_ends_with_a_warning():
    source, target = pictures.noise((3, 3), 0), pictures.noise((3, 3), 1)
    with pytest.warns(wassimg.AccuracyWarning, match="no more progress"):
        result = in_pixels(source, target, tol=1e-12)
    assert not result.converged
    assert result.upper - result.lower < 1e-8


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("grain", [0.4, 12])
def test_digits_do_not_depend_on_the_threads(model, grain):
    source, target = (pictures.smooth((150, 470), seed, grain) for seed in (8, 9))
    results = [wassimg.compare(source, target, model=model, threads=threads) for threads in (1, 2, 5)]
    assert len({(result.lower, result.distance, result.upper) for result in results}) == 1


@pytest.mark.parametrize("shape", [(60, 70), (50, 31)])
def test_the_discrete_model_is_symmetric_to_the_last_digit(shape):
    first, second = pictures.smooth((60, 70), 1), pictures.smooth(shape, 2)
    there, back = (wassimg.compare(*ends, model="discrete") for ends in [(first, second), (second, first)])
    assert (there.lower, there.distance, there.upper) == (back.lower, back.distance, back.upper)


def test_a_moved_element_on_a_screenshot_is_found_among_all_that_stays():
    before, after = np.full((2, 300, 400), 240.0)
    before[100:120, 50:90] = after[130:150, 90:130] = 40
    moved = 200 * 20 * 40 / before.sum()
    assert in_pixels(before, after, model="discrete").distance == pytest.approx(50 * moved, rel=5e-3)


@pytest.mark.parametrize("size", [3, 60])
def test_bounds_hold_to_the_last_bit_when_they_meet_the_distance(size):
    source = np.pad(pictures.noise((size, size), 0), 20)
    result = in_pixels(source, np.roll(source, (12, 5), (0, 1)), model="discrete")
    assert result.lower <= 13 <= result.upper


def test_an_estimate_that_time_left_rough_has_a_note(monkeypatch):
    source, target = pictures.noise((38, 43), 5), pictures.noise((38, 43), 6)
    exact, notes = oracles.discrete_distance(source, target), set()
    for cut in range(0, 600, 5):
        cut_short(monkeypatch, cut, for_good=True)
        with warnings.catch_warnings(action="ignore"):
            result = in_pixels(source, target, model="discrete", time_limit=1000, threads=1)
        assert result.notes or result.distance == pytest.approx(exact, rel=5e-3)
        notes.add((result.converged, bool(result.notes)))
    assert notes >= {(False, True), (True, False)}


def test_a_gap_that_the_work_leaves_open_has_a_note_with_the_proven_error(monkeypatch):
    monkeypatch.setattr("wassimg.transport.goal.WORK_FOR_AIM", 0)
    result = in_pixels(pictures.noise((80, 80), 5), pictures.noise((80, 80), 6), model="discrete")
    assert result.converged and result.distance == pytest.approx((result.lower + result.upper) / 2)
    error = 100 * (result.upper / result.distance - 1)
    assert 0.5 < error <= float(re.search(r"within (\S+) %", result.notes[0])[1]) <= 1.1 * error


@pytest.mark.parametrize("pixel", [(3, 1), (1, 3), (1, 10)])
@pytest.mark.parametrize("kind", ["similar", "noise", "stripes"])
def test_the_estimate_on_oblong_pixels_is_right_or_called_rough(pixel, kind):
    stripes = 1.0 * (np.indices((10, 10)).sum(axis=0) % 4 < 2) + 0.05
    tiles = {
        "similar": KINDS["similar"](0),
        "noise": pictures.noise((2, 10, 10), 1),
        "stripes": (stripes, np.roll(stripes, 1, 0)),
    }[kind]
    truth = wassimg.compare(*tiles, pixel_size=pixel, units="map", tol=1e-3)
    tiled = [np.pad(tile, (0, 9 * len(tile)), "symmetric") for tile in tiles]
    result = wassimg.compare(*tiled, pixel_size=pixel, units="map")
    assert_encloses(result, truth.lower, truth.upper)
    is_right = 0.995 * truth.lower <= result.distance <= 1.005 * truth.upper
    assert is_right or any("rough" in note for note in result.notes)


@pytest.mark.parametrize(
    "options",
    [{}, {"plan": True}, {"tol": 1e-3}, {"method": "thesis"}, {"model": "discrete"}, {"mass_cost": 0.1}],
    ids=str,
)
@pytest.mark.parametrize("is_near", [False, True])
def test_a_solve_leaves_no_arrays_to_the_garbage_collector(options, is_near):
    """It seldom looks at old objects, so a batch would pile them up."""
    source = pictures.smooth((26, 28), 0)
    target = np.roll(source, 1, 0) if is_near else pictures.smooth((26, 28), 1)
    wassimg.compare(source, target, **options)
    gc.collect(), gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        wassimg.compare(source, target, **options)
        gc.collect()
        holders = [one for one in gc.garbage if any(type(x) is np.ndarray for x in gc.get_referents(one))]
        assert not holders, sorted({getattr(one, "__qualname__", type(one).__name__) for one in gc.garbage})
    finally:
        gc.set_debug(0), gc.garbage.clear()
