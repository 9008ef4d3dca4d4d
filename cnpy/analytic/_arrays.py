"""Checks of the vectors and matrices that the solvers take."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cnpy._checks import SUM_TOLERANCE

Floats = NDArray[np.float64]


def nonnegative(name: str, values: ArrayLike, shape: tuple[int | None, ...] = (None,)) -> Floats:
    """A float copy of `values`, none below zero; None in `shape` stands for any length."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must hold numbers, in rows of equal length") from error
    if array.ndim != len(shape) or any(n not in (None, m) for n, m in zip(shape, array.shape)):
        wanted = " x ".join("n" if n is None else str(n) for n in shape)
        raise ValueError(f"{name} must have {wanted} entries, not the shape {array.shape}")
    if array.size == 0:
        raise ValueError(f"{name} must not be empty")
    if not (np.isfinite(array) & (array >= 0)).all():
        raise ValueError(f"{name} must hold finite numbers that are not negative")
    return array


def probabilities(name: str, values: ArrayLike) -> Floats:
    """`values` as a vector that sums to one."""
    array = nonnegative(name, values)
    if abs(array.sum() - 1) > SUM_TOLERANCE:
        raise ValueError(f"{name} must sum to 1, not {array.sum():.12g}")
    return array / array.sum()


def tails(pmf: Floats) -> Floats:
    """P(X >= k) for each k, summed from the far end so that small values stay exact."""
    return np.cumsum(pmf[::-1])[::-1]
