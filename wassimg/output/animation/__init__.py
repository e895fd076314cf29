"""One image turning into another, as the bytes of a GIF or WebP file. It needs only NumPy and Pillow."""

from wassimg.output.animation.film import animation_file
from wassimg.output.animation.stage import set_stage

__all__ = ["animation_file", "set_stage"]
