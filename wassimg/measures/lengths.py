"""The units that files measure in."""

import math

METRES = {
    "km": 1e3,
    "m": 1.0,
    "cm": 1e-2,
    "mm": 1e-3,
    "µm": 1e-6,
    "nm": 1e-9,
    "Å": 1e-10,
    "pm": 1e-12,
    "ft": 0.3048,
    "US ft": 1200 / 3937,
    "mi": 1609.344,
}
DEGREES_IN = {"deg": 1.0, "arcmin": 1 / 60, "arcsec": 1 / 3600, "mas": 1 / 3.6e6, "rad": 180 / math.pi}
DEGREES_IN["µrad"] = DEGREES_IN["rad"] / 1e6
EARTH_RADIUS = 6_371_008.8  # metres, of the mean sphere
