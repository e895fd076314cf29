"""The compiled loop for small pairs, against POT and against the path of one pair."""

from fractions import Fraction

import numpy as np
import ot
import pictures
import pytest
from scipy.spatial.distance import cdist

import wassimg
from wassimg.kernels.jit import kernel
from wassimg.options import Accuracy, CompareOptions, ReadOptions
from wassimg.placing import place
from wassimg.placing.reuse import place_one_of_many
from wassimg.reading import load_image
from wassimg.solving.small_pairs import compare_small, is_small
from wassimg.transport.problems.moves import UNIT, Moves
from wassimg.transport.problems.small_pairs import pose_small_pair
from wassimg.transport.proof.small_pairs import prove_small_pair

PIXELS = CompareOptions(model="discrete", units="pixels")


def placed(source, target, options=PIXELS):
    return place(*(load_image(image, options.reading) for image in (source, target)), options)


def centres(shape, pixel=(1, 1)):
    return (np.argwhere(np.ones(shape))[:, ::-1] + 0.5) * pixel


def by_pot(source, target, pixel=(1, 1)):
    """POT gets the exact difference, so that a tiny one keeps its digits."""
    first, second = (np.array(list(map(Fraction, image.ravel()))) for image in (source, target))
    excess, points = np.float64(first / first.sum() - second / second.sum()), centres(source.shape, pixel)
    share = excess.clip(0).sum()
    return share and share * ot.emd2(excess.clip(0) / share, (-excess).clip(0) / share, cdist(points, points))


def varied_pairs():
    random = np.random.default_rng(0)
    for shape in [(1, 2), (1, 30), (17, 1), (7, 9), (20, 20)] * 3:
        first, second = random.random((2, *shape))
        dots = np.eye(first.size)[[0, -1]].reshape(2, *shape)
        yield first, 1e200 * second
        yield first**40, second**40
        yield np.ceil(3 * first), np.ceil(3 * second)  # many ties
        yield dots[0], second
        yield dots[0], dots[1]


@pytest.mark.parametrize("pixel", [(1.0, 1.0), (1e-150, 7e-150), (90.0, 1.0)])
def test_the_bounds_enclose_pots_distance_closely(pixel):
    options = CompareOptions(model="discrete", units="map", pixel_size=pixel)
    pairs = list(varied_pairs())
    answers = compare_small([placed(*pair, options) for pair in pairs], options)
    assert sum(answer is None for answer in answers) <= 3
    for pair, answer in zip(pairs, answers, strict=True):
        if answer:
            found, truth = answer.result, by_pot(*pair, np.divide(pixel, pixel[1])) * pixel[1]
            assert found.lower <= truth * (1 + 1e-14) and truth * (1 - 1e-14) <= found.upper
            assert found.lower <= found.distance <= found.upper <= found.lower + 1e-9 * max(pixel)


def test_a_result_depends_neither_on_the_block_nor_on_the_direction():
    pairs = [placed(*pair) for pair in varied_pairs()][:25]
    together = compare_small(pairs, PIXELS)
    alone = [compare_small([(target, source, layout)], PIXELS)[0] for source, target, layout in pairs]
    for one, other in zip(together, alone, strict=True):
        assert (one and (one.result.lower, one.result.upper)) == (
            other and (other.result.lower, other.result.upper)
        )


def test_the_checker_trusts_neither_moves_nor_weights():
    @kernel
    def bounds(first, second, points, moves, weights):
        problem = pose_small_pair(first, second, points)
        return prove_small_pair(problem, moves, weights[: len(problem.mass) - problem.sources]), problem.share

    random = np.random.default_rng(0)
    for turn in range(200):
        first, second = (side / side.sum() for side in random.random((2, 3, 4)))
        ends = random.integers(-(turn % 10 == 0), 3, (2, 6), np.int32)
        moves = Moves(*ends, (random.normal(0.1, 0.1, 6) * UNIT).astype(np.int64))
        weights = random.normal(0, 10.0 ** random.integers(-1, 3), 12) + (turn % 2) * 1e17
        (lower, upper), share = bounds(first.ravel(), second.ravel(), centres((3, 4)), moves, weights)
        assert share * lower <= by_pot(first, second) <= share * upper


IMAGE, OTHER = pictures.noise((6, 8), 0), pictures.noise((6, 8), 1)
SETS = {
    "equal images": ([IMAGE, IMAGE.copy(), OTHER], {}),
    "equal but for rounding": ([IMAGE, IMAGE * 3, IMAGE * (1 + 1e-13 * OTHER), IMAGE + 1e-7 * OTHER], {}),
    "single pixels": ([np.ones((1, 1)), np.full((1, 1), 5.0), np.eye(1, 2)], {}),
    "different shapes": ([IMAGE, OTHER, IMAGE.T, OTHER.T, IMAGE[:3]], {"units": "pixels"}),
    "resized": ([IMAGE, OTHER, np.kron(OTHER, np.ones((2, 2)))], {"resize": 4}),
    "too many points": ([pictures.noise((21, 21), seed) for seed in range(2)], {}),
    "an empty image with a mass cost": ([IMAGE, 2 * OTHER, 0 * IMAGE], {"mass_cost": 0.2}),
    "densities": ([IMAGE, OTHER], {"per_area": True, "pixel_size": (2, 3)}),
    "a loose tolerance": ([IMAGE, OTHER], {"tol": 0.5}),
    "a plan's tolerance": ([IMAGE, OTHER], {"mass_tol": 0.01}),
    "volumes": ([IMAGE.reshape(2, 3, 8), OTHER.reshape(2, 3, 8)], {"volume": True}),
}


@pytest.mark.parametrize("case", SETS)
def test_a_matrix_agrees_with_single_comparisons(case):
    images, options = SETS[case]
    table = wassimg.distance_matrix(images, against=images, jobs=1, **options)
    for (row, column), distance in np.ndenumerate(table):
        single = wassimg.compare(images[row], images[column], model="discrete", **options)
        assert max(single.lower, table.lower[row, column]) <= min(single.upper, table.upper[row, column])
        assert distance == pytest.approx(single.distance, rel=options.get("tol", 1e-6), abs=1e-13)
    assert not table.diagonal().any()


def test_an_empty_image_is_refused_as_ever():
    with pytest.raises(wassimg.InputError, match="against 1"):
        wassimg.distance_matrix([IMAGE], against=[OTHER, 0 * IMAGE], jobs=1)


def test_a_tolerance_below_rounding_is_not_called_reached():
    with pytest.warns(wassimg.AccuracyWarning):
        assert not wassimg.distance_matrix([IMAGE], against=[OTHER], tol=1e-17, jobs=1).converged.any()


@pytest.mark.parametrize(
    "options",
    [
        CompareOptions(model="semidiscrete"),
        CompareOptions(mass_cost=1),
        CompareOptions(model="discrete", accuracy=Accuracy(time_limit=1)),
        CompareOptions(model="discrete", accuracy=Accuracy(mass_tol=0.1)),
        CompareOptions(model="discrete", units="map", pixel_size=(1, 101)),
    ],
)
def test_other_options_are_left_to_the_path_of_one_pair(options):
    assert is_small(*placed(IMAGE, OTHER), PIXELS) and not is_small(*placed(IMAGE, OTHER, options), options)


@pytest.mark.parametrize(
    "given",
    [{}, {"resize": 5, "units": "pixels"}, {"mass_cost": 2}, {"common_mask": True}, {"align": "stretch"},
     {"units": "map", "pixel_size": (2, 3)}, {"units": "map", "pixel_size": (2, 3), "per_area": True}],
)  # fmt: skip
def test_a_shared_layout_is_the_pairs_own(given):
    options, colour = (
        CompareOptions(**given),
        np.uint8(np.dstack([IMAGE > 0.5, IMAGE < 0.5, IMAGE < 0]) * 200),
    )
    images = [load_image(one, ReadOptions(), f"{k}") for k, one in enumerate((colour, colour[..., ::-1]))]
    own, shared = place(*images, options), place_one_of_many(*images, options)
    assert own[2] == shared[2]
    assert all(
        np.array_equal(a.mass, b.mass) and a.total == b.total
        for a, b in zip(own[:2], shared[:2], strict=True)
    )
