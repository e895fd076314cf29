"""What `distance_matrix` returns."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


class DistanceMatrix(np.ndarray):
    """The result of `distance_matrix`: an array whose entry [i, j] is from row i's image to column j's.

    The attributes belong to the whole matrix. They survive pickling, but slices and copies have none.

    Attributes
    ----------
    lower, upper : array of float
        Proven bounds on each entry.
    converged : array of bool
        Whether each entry reached the requested accuracy.

    Examples
    --------
    >>> import wassimg
    >>> table = wassimg.distance_matrix([[[1, 0]], [[0, 1]]], units="pixels", jobs=1)
    >>> print(f"{table[0, 1]:.3f} <= {table.upper[0, 1]:.3f}")
    1.000 <= 1.000
    """

    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    converged: NDArray[np.bool_]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """What is computed from the matrix is a plain array or number."""
        return np.asarray(array)[()] if return_scalar else np.asarray(array)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (np.asarray(self), vars(self))


def _restored(distances: NDArray[np.float64], attributes: dict[str, Any]) -> DistanceMatrix:
    matrix = distances.view(DistanceMatrix)
    vars(matrix).update(attributes)
    return matrix
