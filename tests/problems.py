"""The solver's own records for a pair of images, for testing its parts alone."""

from wassimg.measures import Geometry
from wassimg.transport.posing import Image, pose


def posed(source, target, model, **options):
    """Longer sides together, in source pixels, as the oracles have it."""
    pixel = max(source.shape) / max(target.shape)
    ends = (source, Geometry()), (target, Geometry((pixel, pixel)))
    images = (Image(image / image.sum(), geometry, image.sum()) for image, geometry in ends)
    return pose(*images, discrete=model == "discrete", **options)
