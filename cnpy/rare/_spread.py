"""The error of an estimate, from the spread between independent ladders."""

from collections.abc import Sequence

import numpy as np

from cnpy.rare._ladder import Ladder
from cnpy.stats._estimate import student

FEWEST_LADDERS = 20


def spread(tails: np.ndarray, masses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The relative error of sum(tails) / sum(masses) by the delta method, for each column.

    With it comes each ladder's share in that error, scaled so that their squares sum to 1.
    """
    count = _count(masses)
    with np.errstate(divide="ignore", invalid="ignore"):
        residuals = tails / tails.sum(axis=0) - (masses / masses.sum())[:, None]
        size = np.sqrt((residuals**2).sum(axis=0))
        # Ladders that all agree tell no error: they saw nothing, or nothing is random.
        known = (size > 1e-14) & (len(masses) > 1)
        error = np.where(known, size * np.sqrt(count / (count - 1)), np.inf)
        return error, np.where(known, residuals / size, 0.0)


def _count(masses: np.ndarray) -> np.float64:
    """As many equal ladders as these unequal ones are worth."""
    return np.float64(masses.sum() ** 2 / (masses @ masses))


def reach(masses: np.ndarray, error: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, ...]:
    """How many errors a 95% interval reaches down and up, on the log scale.

    Where a few ladders make up most of the variance, Satterthwaite's degrees of freedom are few.
    Where they are skewed by more than the log scale allows for, most runs fall short of the mean,
    and the upper end moves by the first term of the Cornish-Fisher expansion.
    """
    freedom = 2 / np.maximum((shares**4).sum(axis=0) - 1 / len(masses), 1e-9)
    t = student(np.maximum(1.0, np.minimum(freedom, _count(masses) - 1)))
    shift = (shares**3).sum(axis=0) * (2 * 1.96**2 + 1) / 6 - 1.96**2 * error / 2
    return t, t + np.maximum(shift, 0.0)


def level_error(ladders: Sequence[Ladder]) -> float:
    """The relative error at the level."""
    table = np.array([(ladder.tail[-1], ladder.mass) for ladder in ladders])
    return float(spread(table[:, :1], table[:, 1])[0][0])
