"""Animations, read back frame by frame."""

import io

import numpy as np
import pictures
import pytest
from commands import run
from PIL import Image, ImageSequence
from scipy import ndimage

from wassimg.cli import plots
from wassimg.options import CompareOptions, ReadOptions
from wassimg.placing import place
from wassimg.reading import load_image

pytestmark = pytest.mark.filterwarnings("error")


def frames_of(file):
    with Image.open(file) as film:
        assert film.info["loop"] == 0
        return np.array([frame.convert("L") for frame in ImageSequence.Iterator(film)], float)


def animated(source, target, invert=False, **changes):
    options = CompareOptions(model="discrete", units="pixels", reading=ReadOptions(invert), **changes)
    first, second = map(load_image, (source, target), options.readings)
    film = plots.animation(*place(first, second, options), options, 1, ".gif")
    return frames_of(io.BytesIO(film))


def squares(*corners):
    image = np.zeros((64, 64), np.uint8)
    for top, left in corners:
        image[top : top + 6, left : left + 6] = 255
    return image


def centres(frames):
    return np.einsum("frc,krc->fk", frames, np.indices(frames.shape[1:]) + 0.5) / frames.sum((1, 2))[:, None]


@pytest.mark.parametrize("suffix", [".gif", ".webp"])
def test_a_square_travels_in_a_line_without_matplotlib(folder, suffix):
    (folder / "matplotlib.py").write_text("raise ImportError")
    pictures.save(folder / "a.png", squares((5, 5)))
    pictures.save(folder / "b.png", squares((25, 45)))
    code, out, _ = run("compare", "a.png", "b.png", "--plot", f"move{suffix}")
    assert (code, out) == run("compare", "a.png", "b.png")[:2]
    frames = frames_of(f"move{suffix}")
    lit = frames * (frames > 30)
    rows, columns = centres(lit).T / 8
    assert columns[[0, -1]] == pytest.approx([8, 48], abs=0.1) and (np.diff(columns) > 0).all()
    assert rows - 8 == pytest.approx((columns - 8) / 2, abs=0.5)
    assert not lit[len(lit) // 2][:, :120].any() and not lit[len(lit) // 2][:, -160:].any()  # no cross-fade


def test_a_wide_cloud_does_not_break_into_blocks_on_a_long_way():
    rows, columns = np.indices((512, 512))
    clouds = (np.maximum(70 - np.hypot(rows - at, columns - 1.2 * at), 0) for at in (100, 330))
    frames = animated(*clouds)
    middle = frames[len(frames) // 2]
    assert abs(middle - ndimage.gaussian_filter(middle, 6)).sum() < 0.2 * middle.sum()


def test_what_stays_is_kept_and_what_has_a_price_fades():
    frames = animated(squares((5, 5), (50, 5)), squares((5, 5), (50, 50)), mass_cost=3)
    kept, destroyed, created = (frames[:, 8 * row, 8 * column] for row, column in ((8, 8), (53, 8), (53, 53)))
    assert (kept == 255).all() and not frames[:, :, 100:390].any()
    assert destroyed[[0, -1]].tolist() == [255, 0] and (np.diff(destroyed) < 0).all()
    assert destroyed + created == pytest.approx(255, abs=1)


def test_only_a_price_shows_that_an_image_is_dimmer():
    bright, dim = squares((5, 5)), squares((5, 9)) // 5
    assert animated(bright, dim)[-1].max() == 255 and animated(bright, dim, mass_cost=3)[-1].max() == 51


def test_the_ends_are_the_images_also_where_dark_is_mass():
    source, target = (np.uint8(255 * pictures.noise((128, 128), seed)) for seed in (0, 1))
    frames = animated(source, target, invert=True, mass_cost=5)[:, ::4, ::4]
    assert np.array_equal(frames[0], source) and np.array_equal(frames[-1], target)


def test_a_lone_pixel_of_a_large_image_stays_in_sight():
    source, target = np.zeros((2, 1500, 2000), np.uint8)
    source[100, 101] = target[1400, 1803] = 1
    frames = animated(source, target)
    assert frames[0].size <= 1.01 * 512**2 and ((frames > 100).sum(axis=(1, 2)) >= 25).all()
    ends = centres(frames)[[0, -1]] / frames.shape[1:]
    assert ends == pytest.approx(np.array([[100, 101], [1400, 1803]]) / source.shape, abs=0.005)


def test_images_lie_where_they_are_placed():
    frames = animated(np.ones((16, 32)), np.ones((64, 64)), align="pixels")
    assert frames[0, :128, :256].all() and frames[0].sum() == 255 * 128 * 256 and frames[-1].all()


@pytest.mark.parametrize("shape", [(1, 1), (1, 2), (3000, 1), (2, 5000), (33, 47)])
@pytest.mark.parametrize("changes", [{}, {"pixel_size": (1, 7), "mass_cost": 4}])
def test_any_shape_gives_frames_of_a_size_to_look_at(shape, changes):
    for other in (shape, (20, 30)):
        frames = animated(pictures.sparse(shape, 0), pictures.noise(other, 1), **changes)
        assert min(frames.shape[1:]) >= 32 and max(frames.shape[1:]) <= 1024 and frames.any(axis=(1, 2)).all()
