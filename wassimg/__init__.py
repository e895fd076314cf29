"""The Wasserstein-1 (earth mover's) distance between images, with proven bounds.

The names below are the whole public interface; the modules behind them may change.
"""

__version__ = "0.1.0"

from wassimg.errors import AccuracyWarning, InputError
from wassimg.library import compare, distance_matrix, partition
from wassimg.results import Comparison, DistanceMatrix, Partition

__all__ = [
    "AccuracyWarning",
    "Comparison",
    "DistanceMatrix",
    "InputError",
    "Partition",
    "compare",
    "distance_matrix",
    "partition",
]
