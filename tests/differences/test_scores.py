"""`wassimg.diff` against closed forms, and against POT's plan under SciPy's Gaussian."""

import doctest
import inspect
import io
import warnings

import imagecodecs
import numpy as np
import ot
import pictures
import pytest
from PIL import Image
from PIL.PngImagePlugin import PngInfo
from scipy import ndimage
from scipy.spatial.distance import cdist

import wassimg
from wassimg.differences import local_cost, scoring
from wassimg.reading import NamedBytes


def exact_scores(old, new):
    excess = (old.astype(float) - new) / 255
    starts, ends = np.argwhere(excess > 0), np.argwhere(excess < 0)
    leaving, arriving = excess[excess > 0], -excess[excess < 0]
    lengths = cdist(starts, ends)
    costs = np.pad(lengths, (0, 1), constant_values=3)
    costs[-1, -1] = 0
    plan = ot.emd(np.append(leaving, arriving.sum()), np.append(arriving, leaving.sum()), costs, 10**7)
    charges, halves = np.zeros(old.shape), plan[:-1, :-1] * lengths / 2
    charges[excess > 0] = halves.sum(axis=1) + 3 * plan[:-1, -1]
    charges[excess < 0] = halves.sum(axis=0) + 3 * plan[-1, :-1]
    return ndimage.gaussian_filter(charges / 3, 6)


def boxes(result):
    return [(one.x, one.y, one.width, one.height) for one in result.regions]


def file(image, kind="png", **options):
    stream = io.BytesIO()
    (image if isinstance(image, Image.Image) else Image.fromarray(image)).save(stream, kind, **options)
    return NamedBytes(f"picture.{kind}", stream.getvalue())


def strokes(shape, seed=0):
    return np.uint8(255 * (pictures.smooth(shape, seed, 1.0) > 2.5))


def test_the_docstring_is_true():
    assert doctest.testmod(inspect.getmodule(wassimg.diff))[:2] == (0, 5)


@pytest.mark.parametrize("seed", range(3))
def test_regions_are_the_components_of_the_smoothed_loss(seed):
    random, old = np.random.default_rng(seed), np.zeros((600, 150), np.uint8)
    for top, left in [(0, 0), (250, 140), *random.integers(0, (600, 150), (14, 2))]:
        old[top : top + random.integers(4, 14), left : left + random.integers(4, 30)] = random.integers(
            60, 255
        )
    scores = ndimage.gaussian_filter(old / 255, 6)
    labels, count = ndimage.label(scores > 0.1, np.ones((3, 3)))
    wanted = []
    for label in range(1, count + 1):
        rows, columns = np.nonzero((labels == label) & (old > 0))
        wanted.append(
            (scores[labels == label].max(), columns.min(), rows.min(), np.ptp(columns) + 1, np.ptp(rows) + 1)
        )
    result = wassimg.diff(old, 0 * old, threshold=0.1)
    found = [(one.score, *box) for one, box in zip(result.regions, boxes(result), strict=True)]
    assert np.array(found) == pytest.approx(np.array(sorted(wanted, reverse=True)), rel=1e-4)


@pytest.mark.parametrize("shift", [(0, 1), (2, 1), (0, 5)])
def test_the_score_is_that_of_the_best_plan(shift):
    old = np.pad(strokes((40, 60)), 20)
    new = np.roll(old, shift, (0, 1))
    assert wassimg.diff(old, new).score == pytest.approx(exact_scores(old, new).max(), rel=0.05)


@pytest.mark.parametrize(("step", "share"), [(1, 1 / 6), (3, 1 / 2), (6, 1), (9, 1)])
def test_a_line_that_moves_pays_half_its_way_at_each_end(monkeypatch, step, share):
    old = np.zeros((80, 80), np.uint8)
    old[:, 35] = 255
    new = np.roll(old, step, 1)
    monkeypatch.setattr(scoring.Unequal, "details", lambda self, _: np.zeros(self.pixels.shape[1]))
    wanted = ndimage.gaussian_filter(share * (old + new) / 255, 6).max()
    assert wassimg.diff(old, new).score == pytest.approx(wanted, rel=1e-3)


def test_neither_a_huge_change_nearby_nor_cutting_the_problem_moves_a_score(monkeypatch):
    old = np.pad(strokes((150, 400)), ((4, 400), (4, 4)))
    new = np.roll(old, 1, 1)
    alone = wassimg.diff(old, new, threshold=0.01).score
    flooded = new.copy()
    flooded[200:] = 255
    assert wassimg.diff(old, flooded, threshold=0.01).regions[1].score == pytest.approx(alone, rel=0.03)
    monkeypatch.setattr(local_cost, "MOST_PIXELS", 5500)
    assert wassimg.diff(old, new).score == pytest.approx(alone, rel=0.03)


def test_each_channel_counts_and_a_threshold_of_0_sees_one_level():
    old = np.full((300, 300, 3), 100, np.uint8)
    for channel in range(3):
        new = old.copy()
        new[7, 290, channel] += 1
        assert not wassimg.diff(old, new).changed
        assert boxes(wassimg.diff(old, new, threshold=0)) == [(290, 7, 1, 1)]
    same = wassimg.diff(old, old, threshold=0)
    assert (same.score, same.changed, same.regions) == (0, False, ())


def test_transparency_is_tried_over_both_backgrounds():
    clear, mark = np.zeros((2, 90, 90, 4), np.uint8)
    clear[..., :3], mark[10:80, 10:80, 3] = 77, 255
    scores = [wassimg.diff(clear, mark, background=ground).score for ground in (None, "white", "black")]
    assert scores == pytest.approx([1, 1, 0])
    assert wassimg.diff(clear, np.zeros((90, 90, 4), np.uint8)).score == 0
    assert wassimg.diff(clear, np.full((90, 90), 255, np.uint8), background="white").score == 0


def test_what_only_one_covers_is_a_region_unless_it_is_ignored():
    old, new = np.zeros((50, 70), np.uint8), np.zeros((60, 64), np.uint8)
    assert sorted(boxes(wassimg.diff(old, new))) == [(0, 50, 64, 10), (64, 0, 6, 50)]
    assert boxes(wassimg.diff(old, new, ignore=[(60, 0, 99, 99), (0, 50, 9, 10)])) == [(9, 50, 51, 10)]
    assert wassimg.diff(old, new, ignore=[(64, 0, 6, 50), (0, 50, 64, 10)]).score == 0


def test_a_whole_multiple_is_reduced_with_a_note():
    small = np.random.default_rng(0).integers(0, 256, (40, 50, 4), np.uint8)
    large = small.repeat(3, 0).repeat(3, 1)
    result = wassimg.diff(large, small, threshold=0)
    assert result.score == 0 and "3 times" in result.notes[0]
    small[10:30, 20:40] = large[30:90, 60:120] = 255
    large[30:90, 60:120, 1] = 0
    assert boxes(wassimg.diff(small, large)) == [(20, 10, 20, 20)]


def test_every_page_counts():
    black, white = (Image.new("L", (30, 20), level) for level in (0, 255))
    old, new = (file(black, "tiff", save_all=True, append_images=more) for more in ([black], [white, black]))
    assert [(one.frame, one.score) for one in wassimg.diff(old, new).regions] == [(1, 1), (2, 1)]


def test_one_picture_in_many_encodings_is_the_same():
    colour = np.random.default_rng(0).integers(0, 4, (24, 32, 3)).astype(np.uint8) * 85
    image, exif = Image.fromarray(colour), Image.Exif()
    exif[0x0112] = 6
    others = [
        image,
        colour / 255,
        colour.astype(">u2") * 257,
        NamedBytes("deep.png", imagecodecs.png_encode(colour.astype(np.uint16) * 257)),
        file(image.convert("RGBA")),
        file(image.quantize(64)),
        file(image.convert("CMYK"), "tiff"),
        file(image.rotate(90, expand=True), exif=exif),
        file(image, "webp", lossless=True),
        file(image, icc_profile=imagecodecs.cms_profile("srgb")),
    ]
    assert [wassimg.diff(file(colour), other, threshold=0).score for other in others] == [0] * len(others)


@pytest.mark.parametrize("kind", ["png", "tiff", "webp", "gamma", "pillow"])
def test_linear_light_is_shown_in_srgb(kind):
    linear = np.tile(np.arange(16, 256, 4, np.uint8)[:, None], (20, 1, 3))
    shown = np.uint8(np.rint(255 * (1.055 * (linear / 255) ** (1 / 2.4) - 0.055)))
    chunks, primaries = PngInfo(), [0.64, 0.33, 1, 0.3, 0.6, 1, 0.15, 0.06, 1]
    chunks.add(b"gAMA", (100_000).to_bytes(4))
    profile = imagecodecs.cms_profile("rgb", whitepoint=[0.3127, 0.329, 1], primaries=primaries, gamma=1.0)
    if kind in ("gamma", "pillow"):
        tagged = file(linear, pnginfo=chunks)
        tagged = Image.open(io.BytesIO(tagged.data)).copy() if kind == "pillow" else tagged
    else:
        tagged = file(linear, kind, icc_profile=profile, **({"lossless": True} if kind == "webp" else {}))
    assert wassimg.diff(shown, tagged).score < 0.005 < 0.2 < wassimg.diff(linear, tagged).score


def test_wide_primaries_are_converted_and_a_damaged_profile_is_noted():
    chunks = PngInfo()
    chunks.add(b"cICP", bytes([12, 13, 0, 1]))
    red_in_display_p3 = file(Image.new("RGB", (9, 9), (234, 51, 35)), pnginfo=chunks)
    red = Image.new("RGB", (9, 9), (255, 0, 0))
    assert wassimg.diff(red, red_in_display_p3).score < 0.01
    result = wassimg.diff(red, file(red, icc_profile=b"x" * 16 + b"RGB " + b"x" * 200))
    assert result.score == 0 and "profile cannot be used" in result.notes[0]


def test_a_time_limit_warns_and_never_hides_a_change():
    old = strokes((60, 60))
    with pytest.warns(wassimg.AccuracyWarning, match="time limit"):
        hasty = wassimg.diff(old, np.roll(old, 1, 0), time_limit=1e-9)
    with warnings.catch_warnings(action="error"):
        assert hasty.score > wassimg.diff(old, np.roll(old, 1, 0), time_limit=600).score


@pytest.mark.parametrize(
    ("new", "options", "words"),
    [
        (np.full((4, 4), 255.0), {}, "new: has values from 255 to 255"),
        (np.full((4, 4), np.nan), {}, "has NaN"),
        (np.zeros((3, 9, 9)), {}, "give one picture"),
        ("absent.png", {}, "absent.png: no such file"),
        (NamedBytes("cut.png", b"\x89PNG"), {}, "cut.png: is damaged"),
        (np.broadcast_to(np.uint8(0), (20_000, 20_000)), {}, "limit of 120,000,000; scale it down$"),
        *((np.zeros((4, 4)), {"threshold": bad}, "threshold") for bad in (-1, 5, np.nan, "0", None)),
        *(
            (np.zeros((4, 4)), {"ignore": bad}, "X,Y,W,H")
            for bad in (3, [(1, 2, 3)], [(0, 0, 0, 5)], "1,2,3,4")
        ),
        (np.zeros((4, 4)), {"background": "red"}, "white or black"),
    ],
)
def test_bad_input_is_refused(new, options, words):
    with pytest.raises(wassimg.InputError, match=words):
        wassimg.diff(np.zeros((4, 4)), new, **options)


def test_an_ignored_rectangle_that_misses_both_pictures_gets_a_note():
    old, new = np.zeros((40, 60)), np.zeros((50, 60))
    [note] = wassimg.diff(old, new, ignore=[(0, 40, 60, 10), (10, 50, 5, 5)]).notes
    assert "10,50,5,5 lies outside" in note


def test_the_faults_of_both_pictures_are_told_in_order():
    with pytest.raises(wassimg.InputError, match=r"^a\.png: .*empty.*; b\.png: .*empty"):
        wassimg.diff(NamedBytes("a.png", b""), NamedBytes("b.png", b""))
