"""The Wasserstein-1 (earth mover's) distance between images, with proven bounds."""

from wassimg.errors import AccuracyWarning, InputError

__version__ = "0.1.0"
__all__ = ["AccuracyWarning", "InputError"]
