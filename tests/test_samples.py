from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import wassimg

SAMPLES = Path(__file__).parents[1] / "sample_images"


def test_the_spots_differ_equally_by_pixels_but_not_by_transport():
    spot, near, far = (
        np.asarray(Image.open(SAMPLES / f"spot{end}.png"), float) for end in ("", "_near", "_far")
    )
    assert np.abs(spot - near).sum() == np.abs(spot - far).sum()
    distances = [wassimg.compare(spot, other, units="pixels", tol=1e-3).distance for other in (near, far)]
    assert distances == pytest.approx([40, 200], rel=1e-3)
