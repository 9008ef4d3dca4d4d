"""The standard error of a mean of correlated values, from the sums of successive batches.

The variance of a long sum is set by the spectrum of the series at frequency zero. The first
m coefficients of a cosine transform are nearly independent and normal with that variance, so
their mean square estimates it with m degrees of freedom. That holds while the spectrum is flat
up to the m-th frequency, which the correlation of neighbouring batches tells.
"""

from typing import NamedTuple

import numpy as np

from cnpy.stats._estimate import student
from cnpy.stats._statistic import Array

FULL_FREEDOM = 32
MIN_FREEDOM = 4
MIN_BATCHES = 16
MIN_VISITED_BATCHES = 5
# With 4m batches this correlated, m coefficients understate the error by about 5%.
MAX_CORRELATION = 0.4
SHORT_RUN = "The run is short for the correlation of its values: the interval may be too narrow."

# A run stops only if twice as many batches are half as correlated: one that has just become
# settled has mostly done so by luck, with no long excursion yet, and its mean is too low.
MAX_STOPPING_CORRELATION = 0.2
# Stopping as soon as the stated error is small enough would pick the moments when it is too
# small. So the next coefficients, which are independent of it, must agree by this margin.
STOPPING_MARGIN = 1.15


class Spread(NamedTuple):
    """Each field has an element for each series."""

    error: Array  # one standard error
    freedom: Array
    settled: Array
    skewness: Array  # of the estimate
    stopping_error: Array  # to be held against a limit; infinite while no run may stop


def ratio_spread(sums: Array, weights: Array) -> Spread:
    """The error of sums[-1] / weights[-1], given both as running totals that start at zero.

    `sums` has a column for each series, and `weights` has one column.
    """
    from scipy.fft import dct

    batches, series = len(sums) - 1, sums.shape[1]
    stopping = np.full(series, np.inf)
    if batches < MIN_BATCHES or not weights[-1, 0] > 0:
        return Spread(stopping.copy(), np.ones(series), stopping < 0, np.zeros(series), stopping)
    bridge = (sums - sums[-1] * (weights / weights[-1])) / weights[-1]
    size = np.abs(bridge).max(axis=0)
    bridge = bridge / np.where(size > 0, size, 1)  # so that no square underflows

    def residuals(count: int) -> Array:
        coarse = bridge[(np.arange(count + 1) * batches + count // 2) // count]
        return coarse[1:] - coarse[:-1]

    freedom = np.full(series, MIN_FREEDOM)
    short = np.ones(series, bool)
    for m in (FULL_FREEDOM, FULL_FREEDOM // 2, FULL_FREEDOM // 4):
        if 4 * m <= batches and short.any():
            flat = lag_one(residuals(4 * m)) <= MAX_CORRELATION
            freedom[short & flat] = m
            short &= ~flat
    settled = (freedom == FULL_FREEDOM) & (size > 0)

    finest = residuals(batches)
    power = dct(finest, axis=0)[1:] ** 2 / 2
    used = np.arange(len(power))[:FULL_FREEDOM, None] < freedom
    error = size * np.sqrt((power[:FULL_FREEDOM] * used).sum(axis=0) / freedom)
    if batches >= 8 * FULL_FREEDOM:
        second = size * np.sqrt(power[FULL_FREEDOM : 4 * FULL_FREEDOM].mean(axis=0))
        ripe = settled & (lag_one(residuals(8 * FULL_FREEDOM)) <= MAX_STOPPING_CORRELATION)
        stopping[ripe] = np.maximum(error, STOPPING_MARGIN * second)[ripe]

    parts = residuals(min(batches, 2 * FULL_FREEDOM))
    squares = (parts * parts).sum(axis=0)
    skewness = (parts * parts * parts).sum(axis=0) / np.where(squares > 0, squares, 1) ** 1.5
    return Spread(error, freedom, settled, skewness, stopping)


def skewed_interval(
    mean: float, error: float, freedom: int, skewness: float
) -> tuple[float, float]:
    """Student's interval, reaching farther to the side of the long tail.

    A low mean of values that are skewed to the right comes with a low variance. The cubic
    transformation t + 2a t² + 4a² t³ / 3 + a, with a = skewness / 6, takes the resulting skew
    out of the statistic t; the ends are its inverse at Student's quantiles.
    """
    a = skewness / 6
    target = np.array([1, -1]) * student(freedom) - a
    root = np.cbrt(1 + 6 * a * target)
    low, high = mean - error * 3 * target / (root * root + root + 1)
    return float(low), float(high)


class Shares(NamedTuple):
    """Each field has an element for each part."""

    probability: Array
    relative_error: Array
    low: Array
    high: Array
    settled: Array
    stopping_error: Array  # relative


def shares(parts: Array, weights: Array, allowed: Array | bool) -> Shares:
    """Each part's share of the weight, with its error and its 95% interval.

    The arguments are running totals, as for `ratio_spread`. A share that is not `allowed`, or
    that few batches had a part in, gets an infinite error and the interval from 0 to 1.
    """
    error, freedom, settled, _, stopping = ratio_spread(parts, weights)
    visited = np.minimum(
        (np.diff(parts, axis=0) > 0).sum(axis=0),
        (np.diff(weights - parts, axis=0) > 1e-14 * weights[-1]).sum(axis=0),
    )
    enough = allowed & (visited >= MIN_VISITED_BATCHES) & (error > 0) & np.isfinite(error)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        p = parts[-1] / weights[-1]
        relative = np.where(enough, error / p, np.inf)
        # Symmetric in the log of the odds, as a rare level's count is skewed to the right.
        factor = np.exp(student(freedom) * relative / (1 - p))
        low = np.where(enough, p / (p + (1 - p) * factor), 0.0)
        high = np.where(enough, p / (p + (1 - p) / factor), 1.0)
        stopping = np.where(enough, stopping / p, np.inf)
    return Shares(p, relative, low, high, settled & enough, stopping)


def lag_one(residuals: Array) -> Array:
    """The correlation of neighbours down each column of `residuals`, whose mean is zero."""
    squares = (residuals**2).sum(axis=0)
    return (residuals[1:] * residuals[:-1]).sum(axis=0) / np.where(squares > 0, squares, 1)
