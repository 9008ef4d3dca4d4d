"""A distribution, known by its distribution function alone, as a fine discrete one."""

import warnings
from typing import Any, Protocol

import numpy as np

from cnpy._checks import number, positive
from cnpy.analytic._arrays import Floats

_CELL = 2e-8  # the largest product of a cell's probability and its width, over the mean


class Law(Protocol):
    """What the formulas need of a distribution; those of `cnpy.random` will do."""

    @property
    def mean(self) -> float: ...

    @property
    def variance(self) -> float: ...

    def cdf(self, x: Any, /) -> Any: ...


def mean_of(name: str, law: Law) -> float:
    """The mean of a law of durations."""
    if not hasattr(law, "mean") or callable(law.mean):
        raise TypeError(f"{name} must be a distribution as in cnpy.random, not {law!r}")
    return positive(f"the mean of {name}", law.mean)


def second_moment(name: str, law: Law) -> float:
    """E[X^2], which must be finite."""
    return mean_of(name, law) ** 2 + number(f"the variance of {name}", law.variance, 0)


def warn_if_correlated(name: str, law: Any) -> None:
    """The formulas hold for independent values, yet a process has all that a `Law` needs."""
    if not hasattr(law, "autocorrelation") or not 0 < law.variance < np.inf:
        return
    try:
        correlated = any(abs(law.autocorrelation(lag)) > 1e-9 for lag in (1, 2, 3))
    except NotImplementedError:  # its parts are correlated
        correlated = True
    if correlated:
        warnings.warn(
            f"{name}: this {type(law).__name__} is correlated, but the result is that for "
            "independent values of the same law",
            stacklevel=3,
        )


def discretise(name: str, law: Law) -> tuple[Floats, Floats]:
    """Ascending values and their probabilities, with the mean of `law`.

    Cells are halved until each is narrow or improbable, which also pins down discrete points.
    """
    mean = mean_of(name, law)
    if law.cdf(-1e-12 * mean) > 1e-9:
        raise ValueError(f"{name} must not take negative values")
    edges = np.append([-1e-12, 0.0], 2.0 ** np.arange(64)) * mean
    below = _cdf(law, edges)
    below[0] = 0.0
    while True:
        # Probabilities near the rounding error of the cdf say nothing about a cell's inside.
        masses, widths = np.diff(below), np.diff(edges)
        coarse = np.flatnonzero(
            (masses * widths > _CELL * mean) & (masses > 1e-13) & (widths > 1e-12 * edges[1:])
        )
        if not coarse.size:
            break
        middles = (edges[coarse] + edges[coarse + 1]) / 2
        edges = np.insert(edges, coarse + 1, middles)
        below = np.insert(below, coarse + 1, _cdf(law, middles))
    kept = masses > 1e-15
    values = np.maximum(edges[:-1] + edges[1:], 0.0)[kept] / 2
    masses = masses[kept] / masses[kept].sum()
    scale = mean / (values @ masses)
    if abs(scale - 1) > 1e-4:
        raise ValueError(
            f"the cdf of {name} integrates to a mean of {mean / scale:.6g}, not {mean:.6g}: "
            "its tail is too heavy, or cdf and mean disagree"
        )
    return values * scale, masses


def _cdf(law: Law, points: Floats) -> Floats:
    try:
        return np.array(law.cdf(points), dtype=float).reshape(points.shape)
    except (TypeError, ValueError):  # it takes one number at a time
        return np.array([law.cdf(x) for x in points.tolist()], dtype=float)
