"""Longitude and latitude in degrees, to and from directions in space."""

import numpy as np

from wassimg.measures import Floats


def unit_vectors(degrees: Floats) -> Floats:
    longitude, latitude = np.radians(degrees[..., 0]), np.radians(degrees[..., 1])
    from_axis = np.cos(latitude)
    return np.stack([from_axis * np.cos(longitude), from_axis * np.sin(longitude), np.sin(latitude)], axis=-1)


def degrees_of(vectors: Floats) -> Floats:
    """Return the longitude and latitude of vectors of any length."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], axis=-1))
