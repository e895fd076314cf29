"""Many short lists stored end to end in one array, so that numpy works on all cells at once."""

import numpy as np


def run_starts(*keys: np.ndarray) -> np.ndarray:
    """Return a mask of the positions where any key differs from the position before."""
    starts = np.ones(len(keys[0]), dtype=bool)
    starts[1:] = np.any([key[1:] != key[:-1] for key in keys], axis=0)
    return starts


def cyclic_successors(keys: np.ndarray) -> np.ndarray:
    """Return the next position within each run of equal keys; a run's last leads to its first."""
    first = np.flatnonzero(run_starts(keys))
    successors = np.arange(1, len(keys) + 1)
    successors[np.append(first[1:], len(keys)) - 1] = first
    return successors


def expand(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return all pairs ``(i, k)`` with ``k < counts[i]``, as two arrays."""
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) - (np.cumsum(counts) - counts)[run]
