"""Small helpers for tables and for arrays of (x, y)."""

from typing import Any

import numpy as np


def frozen(array: Any, dtype: Any = None) -> np.ndarray:
    """`array`, contiguous and read-only, so that snapshots skip it."""
    result = np.ascontiguousarray(array, dtype=dtype)
    result.flags.writeable = False
    return result


def length(vectors: np.ndarray) -> np.ndarray:
    """The length of each (x, y)."""
    return np.sqrt(vectors[..., 0] ** 2 + vectors[..., 1] ** 2)


def direction(vectors: np.ndarray) -> np.ndarray:
    """The direction of each (x, y), in degrees."""
    return np.degrees(np.arctan2(vectors[..., 1], vectors[..., 0]))
