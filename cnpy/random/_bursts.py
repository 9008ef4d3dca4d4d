"""Gaps between arrivals that come in bursts or batches."""

from typing import Any

import numpy as np

from cnpy._checks import integer
from cnpy.random._continuous import Deterministic
from cnpy.random._distribution import Distribution, law
from cnpy.random._generator import Generator
from cnpy.random._process import Process, require_independent

_LONGEST_FIRST_BURST = 2**20


class OnOff(Process):
    """The gaps of a source that sends `burst` arrivals, `gap` apart, and then adds a `silence`.

    All three are distributions. An empty burst is followed by another silence. The source
    starts at a typical arrival, in mid-burst, if `burst` has a mean and a distribution function;
    at most 2^20 arrivals are left of that first burst.
    """

    def __init__(
        self, *, burst: Distribution, gap: Distribution, silence: Distribution, rng: Generator
    ) -> None:
        super().__init__(rng=rng)
        self.burst = _counts("burst", burst)
        self.gap = law("gap", gap)
        self.silence = law("silence", silence)
        self._left = self._rest_of_a_burst()

    def sample(self) -> float:
        time = float(self.gap.sample())
        while self._left == 0:
            time += self.silence.sample()
            size = self.burst.sample()
            if size < 0 or size != int(size):
                raise ValueError(f"a burst or batch needs a whole size of 0 or more, not {size}")
            self._left = int(size)
        self._left -= 1
        return time

    def _rest_of_a_burst(self) -> int:
        """How many follow a typical arrival in its burst: P(k) = P(burst > k) / E[burst]."""
        if not _is_described(self.burst):
            return 0
        target, length = self.rng.uniform() * self.burst.mean, 16
        while True:
            sums = np.cumsum(1.0 - self.burst.cdf(np.arange(length)))
            if sums[-1] > target or length >= _LONGEST_FIRST_BURST:
                return int(np.searchsorted(sums, target, side="right"))
            length *= 4

    @property
    def rate(self) -> float:
        """Arrivals per unit of time, in the long run."""
        return 1.0 / self.mean

    @property
    def mean(self) -> float:
        return self.gap.mean + self.silence.mean / self.burst.mean

    def _pauses(self) -> tuple[float, float, float]:
        """The share of the gaps that hold a pause, and its mean and variance."""
        empty = self.burst.cdf(0)
        mean = self.silence.mean / (1.0 - empty)
        variance = self.silence.variance / (1.0 - empty) + empty * mean * mean
        return (1.0 - empty) / self.burst.mean, mean, variance

    @property
    def variance(self) -> float:
        share, mean, variance = self._pauses()
        return self.gap.variance + share * (variance + (1.0 - share) * mean * mean)

    def _cdf(self, x: np.ndarray) -> Any:
        if not isinstance(self.gap, Deterministic) or self.burst.cdf(0) > 0:
            raise NotImplementedError("cdf is known only for a constant gap and no empty bursts")
        share = 1.0 / self.burst.mean
        return (1.0 - share) * self.gap.cdf(x) + share * self.silence.cdf(x - self.gap.value)

    def _autocovariance(self, lag: int) -> float:
        require_independent(self.burst, self.gap, self.silence)
        sums = self.burst.cdf(np.arange(integer("lag", lag, 1, 100_000) + 1))
        sizes = np.diff(sums) / (1.0 - sums[0])
        # The chance that a pause comes k gaps after a pause obeys the renewal equation.
        again = np.ones(lag + 1)
        for k in range(1, lag + 1):
            again[k] = sizes[:k] @ again[k - 1 :: -1]
        share, mean, _ = self._pauses()
        return float(mean * mean * share * (again[lag] - share))


class BatchArrivals(OnOff):
    """The gaps between single arrivals that come in batches of `size`, with `gap` between batches.

    Within a batch the gaps are 0, so any source that takes a law of gaps can send batches.
    """

    def __init__(self, *, gap: Distribution, size: Distribution, rng: Generator) -> None:
        super().__init__(
            burst=_counts("size", size), gap=Deterministic(0.0), silence=law("gap", gap), rng=rng
        )


def _is_described(counts: Distribution) -> bool:
    try:
        counts.cdf(0)
        return counts.mean is not None
    except (AttributeError, NotImplementedError):
        return False


def _counts(name: str, value: Any) -> Distribution:
    """`value`, unless it is plain from its description that it does not give counts."""
    counts = law(name, value)
    if _is_described(counts):
        if counts.cdf(-1e-9) > 0 or not 1e-6 <= counts.mean < np.inf:
            raise ValueError(f"{name} must never be negative, and have a finite mean above 0")
        whole = np.append(np.arange(16.0), np.floor(counts.mean))
        if np.any(counts.cdf(whole + 0.999) - counts.cdf(whole) > 1e-12):
            raise ValueError(
                f"{name} must give whole numbers, and this {type(value).__name__} does not"
            )
    return counts
