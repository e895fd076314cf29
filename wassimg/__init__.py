"""The Wasserstein-1 (earth mover's) distance between images, with proven bounds, and where they differ.

The names below are the whole public interface; the modules behind them may change.
"""

__version__ = "0.1.0"

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "AccuracyWarning",
    "Comparison",
    "Difference",
    "DistanceMatrix",
    "InputError",
    "PageChange",
    "Partition",
    "Region",
    "compare",
    "diff",
    "distance_matrix",
    "partition",
]

if TYPE_CHECKING:
    from wassimg.errors import AccuracyWarning, InputError
    from wassimg.library.compare import compare
    from wassimg.library.diff import diff
    from wassimg.library.distance_matrix import distance_matrix
    from wassimg.library.partition import partition
    from wassimg.matrices import DistanceMatrix
    from wassimg.results import Comparison, Difference, PageChange, Partition, Region
else:

    def _imported(module: str) -> object:
        with import_module(f"{__name__}.system.imports").importing():
            return import_module(f"{__name__}.{module}")

    def __getattr__(name: str) -> object:
        """Import on first use, so that the command can start without the library, or even NumPy."""
        if name in __all__:
            for module in ("errors", "matrices", "results", f"library.{name}"):
                if name in (members := vars(_imported(module))):
                    return globals().setdefault(name, members[name])
        if name == "torch":
            return _imported("torch")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
