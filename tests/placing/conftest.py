"""Fixtures for the tests of distances between real places."""

import numpy as np
import ot
import pytest

import wassimg
from wassimg.reading import NamedBytes


@pytest.fixture
def compare():
    """`wassimg.compare` in map units, where bytes and text stand for the content of a file."""

    def compare(source, target, **keywords):
        def named(name, image):
            image = image.encode() if isinstance(image, str) else image
            return NamedBytes(name, image) if isinstance(image, bytes) else image

        return wassimg.compare(
            named("source", source), named("target", target), **{"units": "map"} | keywords
        )

    return compare


@pytest.fixture
def measures(compare):
    """Assert that two images with these values are as far apart as POT finds for these distances."""

    def measures(source, target, values, lengths, rel=1e-6, **keywords):
        first, second = (np.ravel(mass) / np.sum(mass, dtype=float) for mass in values)
        result = compare(source, target, **{"model": "discrete"} | keywords)
        truth = ot.emd2(first, second, lengths)
        assert result.lower * (1 - rel) <= truth <= result.upper * (1 + rel)
        assert result.distance == pytest.approx(truth, max(rel, 1e-4))
        return result

    return measures
