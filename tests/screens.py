"""Seeded pages of blocks, for the tests of moved content."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

WIDTH, ROW = 360, 28
FONT = ImageFont.load_default(14)
STYLES = "plain", "striped", "repeated", "gradient", "photographs"


def lettering(words, size=14, shape=(60, 300), at=(20, 20)):
    image = Image.new("L", shape[::-1], 255)
    ImageDraw.Draw(image).text(at, words, 20, ImageFont.load_default(size))
    return np.asarray(image)


def photograph(random, shape):
    field = ndimage.gaussian_filter(random.normal(size=(*shape, 3)), (2, 2, 0))
    return np.uint8((128 + 45 * field / field.std()).clip(0, 255))


def block(random, style):
    """A row of a table as its name and its price, or a photograph."""
    if style == "photographs" and random.random() < 0.3:
        return photograph(random, (2 * ROW, 200))
    if style == "repeated" and random.random() < 0.8:
        return "Standard parcel", "-$17.50"
    name = "".join(random.choice(list("abcdeghiklmnoprstu "), random.integers(8, 22))).title()
    return name, f"-$1{random.integers(10)}.{random.integers(10, 100)}"


def page(blocks, style, height=None):
    """Return the picture and the top of each block. A number among the blocks is so much blank space."""
    sizes = [
        one if isinstance(one, int) else ROW if isinstance(one, tuple) else len(one) + 8 for one in blocks
    ]
    tops = (40 + np.cumsum([0, *sizes])).tolist()
    ground = np.full((height or tops[-1] + 30, WIDTH, 3), 255.0)
    if style == "gradient":  # it stays where it is, while the text moves over it
        ground -= np.arange(len(ground))[:, None, None] * (0.06, 0.04, 0.02)
    image = Image.fromarray(np.uint8(ground))
    draw, stripe = ImageDraw.Draw(image), False
    draw.rectangle((0, 0, WIDTH, 24), "#111827")
    for one, top in zip(blocks, tops, strict=False):
        if isinstance(one, tuple):
            if style == "striped" and (stripe := not stripe):
                draw.rectangle((10, top, WIDTH - 10, top + ROW - 1), "#f5f5f5")
            draw.text((20, top + 5), one[0], "#1c2430", FONT)
            draw.text((330, top + 5), one[1], "#1c2430", FONT, "ra")
        elif not isinstance(one, int):
            image.paste(Image.fromarray(one), (20, top + 4))
    return np.asarray(image), tops
