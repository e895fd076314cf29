"""The width of a vector, on which `lanes` and `intrinsics` agree."""

LANES = 16
