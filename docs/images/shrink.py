"""Make an animation small enough for the README, in place. Run by `make pictures`."""

import sys

from PIL import Image, ImageSequence

SIDE, GRAY_STEP = 352, 8

with Image.open(sys.argv[1]) as film:
    frames = [frame.convert("L") for frame in ImageSequence.Iterator(film)]
for frame in frames:
    frame.thumbnail((SIDE, SIDE), Image.Resampling.BILINEAR)
first, *others = (frame.point(lambda gray: gray // GRAY_STEP * GRAY_STEP) for frame in frames)
durations = [frame.info["duration"] for frame in frames]
first.save(sys.argv[1], save_all=True, append_images=others, duration=durations, loop=0)
