"""A few classic tests of uniform random numbers, for teaching (Görg 1997, section 4.1)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cnpy._checks import integer
from cnpy.random._continuous import Uniform
from cnpy.random._generator import Generator
from cnpy.random._parameters import number_table
from cnpy.random._streams import configured

#: A test fails beyond this probability, so a good generator fails the battery once in 1,000.
_SIGNIFICANCE = 1e-4
_MOST_NUMBERS = 10**8


@dataclass(frozen=True)
class Verdict:
    """The result of one test. `p_value` is the chance of a larger `statistic` in true randomness.

    A value near 1 fails too: such numbers are more regular than chance is.
    """

    name: str
    statistic: float
    p_value: float

    @property
    def passed(self) -> bool:
        return _SIGNIFICANCE <= self.p_value <= 1.0 - _SIGNIFICANCE

    def __str__(self) -> str:
        return f"{self.name:<24} p = {self.p_value:<10.4g} {'passed' if self.passed else 'FAILED'}"


@dataclass(frozen=True)
class BatteryResult:
    """The verdicts of all the tests."""

    verdicts: tuple[Verdict, ...]

    @property
    def passed(self) -> bool:
        return all(verdict.passed for verdict in self.verdicts)

    def __str__(self) -> str:
        return "\n".join(map(str, self.verdicts))


def uniforms_from(source: Any, n: int) -> np.ndarray:
    """`n` numbers from a generator, its class or its name; or all those of an array."""
    if isinstance(source, (Generator, type, str)):
        return Uniform(rng=configured(source)).samples(integer("n", n, 1, _MOST_NUMBERS))
    return _checked(source, 1)


def _checked(numbers: ArrayLike, least: int) -> np.ndarray:
    array = number_table("numbers", numbers)
    if array.min() < 0 or array.max() > 1:
        raise ValueError(f"numbers must lie from 0 to 1, not from {array.min()} to {array.max()}")
    if len(array) < least:
        raise ValueError(f"this test needs at least {least:,} numbers, not {len(array):,}")
    return array


def _tuples(numbers: ArrayLike, length: int, kinds: int) -> np.ndarray:
    """Tuples that do not overlap, enough for five of each kind to be expected."""
    array = _checked(numbers, 5 * kinds * length)
    return array[: len(array) // length * length].reshape(-1, length)


def _chi_square(name: str, kinds: np.ndarray, count: int) -> Verdict:
    from scipy.stats import chisquare

    statistic, p_value = chisquare(np.bincount(kinds, minlength=count))
    return Verdict(name, float(statistic), float(p_value))


def _cell_test(name: str, numbers: ArrayLike, dimensions: int, cells: int) -> Verdict:
    count = integer("cells", cells, 2) ** dimensions
    digits = np.minimum(_tuples(numbers, dimensions, count) * cells, cells - 1).astype(np.int64)
    return _chi_square(name, digits @ int(cells) ** np.arange(dimensions), count)


def equidistribution_test(numbers: ArrayLike, cells: int = 100) -> Verdict:
    """Chi-square test of whether the numbers fall evenly into equal cells."""
    return _cell_test("equidistribution", numbers, 1, cells)


def serial_test(numbers: ArrayLike, dimensions: int = 2, cells: int = 16) -> Verdict:
    """Chi-square test of whether successive tuples fill a grid of `cells` a side evenly."""
    dimensions = integer("dimensions", dimensions, 1, 20)
    return _cell_test(f"serial, {dimensions} dimensions", numbers, dimensions, cells)


def permutation_test(numbers: ArrayLike, length: int = 5) -> Verdict:
    """Chi-square test of whether successive tuples come in each order equally often."""
    length = integer("length", length, 2, 10)
    tuples = _tuples(numbers, length, math.factorial(length))
    orders = np.zeros(len(tuples), dtype=np.int64)
    for i in range(1, length):
        orders += math.factorial(i) * (tuples[:, :i] > tuples[:, i, None]).sum(axis=1)
    return _chi_square(f"permutations of {length}", orders, math.factorial(length))


def runs_test(numbers: ArrayLike) -> Verdict:
    """The runs up and down, against their mean (2n - 1) / 3 and variance (16n - 29) / 90."""
    array = _checked(numbers, 100)
    n = len(array)
    runs = 1 + int(np.count_nonzero(np.diff(np.diff(array) > 0)))
    z = (runs - (2 * n - 1) / 3) / math.sqrt((16 * n - 29) / 90)
    return Verdict("runs up and down", z, math.erfc(z / math.sqrt(2.0)) / 2.0)


def autocorrelation_test(numbers: ArrayLike, lags: int = 10) -> Verdict:
    """Chi-square test of whether the correlations at the lags 1 to `lags` are all zero."""
    from scipy.special import chdtrc

    lags = integer("lags", lags, 1, 1000)
    scaled = (_checked(numbers, 100 * lags) - 0.5) * math.sqrt(12.0)
    statistic = sum(
        float((scaled[:-lag] * scaled[lag:]).sum()) ** 2 / (len(scaled) - lag)
        for lag in range(1, lags + 1)
    )
    return Verdict(f"autocorrelation to {lags}", statistic, float(chdtrc(lags, statistic)))


def battery(source: Any, n: int = 300_000) -> BatteryResult:
    """All the tests, on `n` numbers from a generator, its class or its name, or on an array."""
    numbers = _checked(uniforms_from(source, n), 1000)

    def cells(dimensions: int) -> int:
        return int((len(numbers) / (10 * dimensions)) ** (1 / dimensions))

    return BatteryResult(
        (
            equidistribution_test(numbers),
            serial_test(numbers, 2, cells(2)),
            serial_test(numbers, 3, cells(3)),
            runs_test(numbers),
            permutation_test(numbers, 5 if len(numbers) >= 6000 else 4),
            autocorrelation_test(numbers),
        )
    )
