"""The method of batch means (Görg 1997, section 5.4)."""

import math
from bisect import bisect_left
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from cnpy import _checks
from cnpy.stats._batch_means import BatchMeans
from cnpy.stats._counts import CHUNK, level_list
from cnpy.stats._estimate import Estimate, plain
from cnpy.stats._history import History
from cnpy.stats._report import Report
from cnpy.stats._statistic import MAX_CONSTANT, MIN_COUNT, Array, MeanStatistic, finite_array
from cnpy.stats._variance import lag_one, ratio_spread

MIN_BATCHES = 30  # on which a run may stop
FEWEST_BATCHES = 8  # to which the size is doubled
# Lag-1 correlations that pass: of batches of a fixed size, and of those a quarter as long as the
# automatic ones. Either leaves the error about 5 to 10% too small at worst.
MAX_CORRELATION = 0.1
MAX_QUARTER_CORRELATION = 0.3


class _Analysis(NamedTuple):
    size: int
    batches: int
    variance: Array  # of the batch means: of x, then of x <= level for each level
    correlation: float
    passed: int  # the most batches into which the run can be cut with the lag-1 check passed


class Batches(MeanStatistic):
    """Student intervals for the mean, and for F(x) = P(X <= x) at `levels`, from batch means.

    Batches hold `size` values. Without a `size` it is doubled until the means of batches a quarter
    as long show little lag-1 correlation, and so that there are at most 63. `run(until=...)` stops
    when at least 30 batches pass that check and the mean's relative standard error is within
    `error`, under the same guards against luck as for `Moments`. The estimates count all values,
    also those of the last, unfinished batch.
    """

    def __init__(
        self,
        size: int | None = None,
        *,
        levels: ArrayLike | None = None,
        error: float | None = None,
    ) -> None:
        self._set_error(error)
        self._fixed = 0 if size is None else _checks.integer("size", size, 1, 2**62)
        self._levels = [] if levels is None else level_list(levels)
        self.reset()

    def reset(self) -> None:
        self.count = 0
        self._origin = 0.0
        # The sum of x - origin, then the counts up to each level from the one before.
        self._totals = [0.0] * (len(self._levels) + 2)
        self._history = History(len(self._totals))
        self._means = BatchMeans(len(self._totals))
        self._batch_ends = self._fixed or 2**62
        self._due = 1

    def put(self, x: float) -> None:
        if not math.isfinite(x):
            raise ValueError(f"a value must be finite, not {x}")
        value = float(x)
        if self.count == 0:
            self._origin = value
        self._totals[0] += value - self._origin
        self._totals[1 + bisect_left(self._levels, value)] += 1.0
        self.count += 1
        if self.count == self._due:
            self._end_batch()

    def _end_batch(self) -> None:
        if self.count == self._batch_ends:
            self._means.end_batch(self._totals, self._fixed)
            self._batch_ends += self._fixed
        if self.count == self._history.due():
            self._history.record(self._totals)
        self._due = min(self._batch_ends, self._history.due())

    def put_many(self, values: ArrayLike) -> None:
        x = finite_array(values)
        if len(x) and not self.count:
            self._origin = float(x[0])
        self._history.expect(self.count + len(x))
        width = len(self._totals)
        step = CHUNK if not self._fixed else max(1, min(CHUNK, CHUNK * self._fixed // width))
        for start in range(0, len(x), step):
            part = x[start : start + step]
            rows = self._history.batches(self.count, len(part))[1:]
            ends = np.array(
                range(self._batch_ends - self.count, len(part) + 1, self._fixed or 1), int
            )
            cuts = np.union1d(np.append(rows, len(part)), ends)
            piece = np.repeat(np.arange(len(cuts)), np.diff(cuts, prepend=0))
            cells = piece * width + 1 + np.searchsorted(self._levels, part)
            added = np.bincount(cells, minlength=len(cuts) * width).reshape(-1, width).astype(float)
            added[:, 0] = np.add.reduceat(part - self._origin, np.append(0, cuts[:-1]))
            totals = self._totals + added.cumsum(axis=0)
            self._history.extend(totals[np.searchsorted(cuts, rows)])
            for row in totals[np.searchsorted(cuts, ends)].tolist():
                self._means.end_batch(row, self._fixed)
            self._batch_ends += len(ends) * self._fixed
            self._totals = totals[-1].tolist()
            self.count += len(part)
        self._due = min(self._batch_ends, self._history.due())

    def merge(self, other: Self) -> Self:
        """Add the values of an independent run, and return this statistic."""
        self._check_mergeable(other)
        if (other._fixed, other._levels) != (self._fixed, self._levels):
            raise ValueError("cannot merge Batches of different size or levels")
        if not self.count:
            self._origin = other._origin
        offset = other._origin - self._origin
        added = [other._totals[0] + other.count * offset, *other._totals[1:]]
        self._means.merge(other._means, offset, added)
        self._batch_ends += other.count if self._fixed else 0
        counts, totals = other._history.curve(other._totals, other.count)
        totals[:, 0] += totals[:, 1:].sum(axis=1) * offset
        self._history.join(self._history.curve(self._totals, self.count), (counts, totals))
        self._due = min(self._batch_ends, self._history.due())
        self._totals = [a + b for a, b in zip(self._totals, added)]
        self.count += other.count
        return self

    def running_mean(self) -> tuple[Array, Array]:
        """The count so far and the mean so far, at up to 512 points of the run."""
        totals = self._history.curve(self._totals, self.count)[1]
        counts, index = np.unique(totals[:, 1:].sum(axis=1), return_index=True)
        return counts[1:], self._origin + totals[index[1:], 0] / counts[1:]

    def _analyse(self) -> _Analysis:
        if self._fixed:
            variance, correlation = self._means.spread()
            passed = self._means.count if correlation <= MAX_CORRELATION else 0
            return _Analysis(self._fixed, self._means.count, variance, correlation, passed)
        rows = self._history.rows
        totals = np.vstack([np.zeros(len(self._totals)), self._history.totals[:rows]])
        totals[:, 1:] = totals[:, 1:].cumsum(axis=1)

        def deviations(step: int) -> Array:
            means = np.diff(totals[::step], axis=0)
            means = means[means[:, -1] > 0]  # merging can leave a batch empty
            means = means / means[:, -1:]
            return means - means.mean(axis=0)

        if rows < 4 * FEWEST_BATCHES:
            unknown = np.full(len(self._totals), math.inf)
            return _Analysis(4, rows // 4, unknown, math.nan, 0)
        step, passed = 4 if rows < 256 else 8, 0
        while True:
            quarters = lag_one(deviations(step // 4))[0]
            if quarters <= MAX_QUARTER_CORRELATION:
                passed = passed or rows // step
            # A negative correlation passes, as it only widens the interval, but doubles the size.
            if abs(quarters) <= MAX_QUARTER_CORRELATION or rows // (2 * step) < FEWEST_BATCHES:
                break
            step *= 2
        spread = deviations(step)
        variance, correlation = spread.var(axis=0, ddof=1), float(lag_one(spread)[0])
        size = step * self._history.stride
        return _Analysis(size, len(spread), variance, correlation, passed)

    def _estimate(self, analysis: _Analysis, column: int, value: float) -> Estimate:
        variance = analysis.variance[column]
        error = (
            math.sqrt(variance * analysis.size / self.count)
            if 0 < variance < math.inf
            else math.inf
        )
        return Estimate.from_standard_error(value, error, analysis.batches - 1)

    @property
    def size(self) -> int:
        """The number of values in a batch."""
        return self._analyse().size

    @property
    def batches(self) -> int:
        """The number of finished batches."""
        return self._analyse().batches

    @property
    def correlation(self) -> float:
        """The lag-1 correlation of the batch means."""
        return self._analyse().correlation

    @property
    def settled(self) -> bool:
        """Whether the batches pass the lag-1 check, as the intervals presume."""
        return self._analyse().passed > 0

    @property
    def mean(self) -> float:
        return self._origin + self._totals[0] / self.count if self.count else math.nan

    @property
    def estimate(self) -> Estimate:
        """The mean with its error and interval."""
        return self._estimate(self._analyse(), 0, self.mean)

    @property
    def distribution(self) -> dict[float, Estimate]:
        """F(x) = P(X <= x) at each level; an error needs 100 values on either side of it."""
        analysis = self._analyse()
        result = {}
        for i, (level, hits) in enumerate(zip(self._levels, np.cumsum(self._totals[1:]).tolist())):
            found = self._estimate(analysis, i + 1, hits / (self.count or math.nan))
            if min(hits, self.count - hits) < 100:
                found = Estimate.from_standard_error(found.estimate, math.inf, 0)
            elif math.isfinite(found.relative_error):
                ends = max(found.interval[0], 0.0), min(found.interval[1], 1.0)
                found = Estimate(found.estimate, found.relative_error, ends)
            result[level] = found
        return result

    @property
    def converged(self) -> bool:
        limit = self._error_to_reach()
        analysis = self._analyse()
        if self.count < MIN_COUNT or max(analysis.batches, analysis.passed) < MIN_BATCHES:
            return False
        if not analysis.variance[0] and self.mean and self.count >= MAX_CONSTANT:
            raise ValueError(f"all batches have the mean {self.mean:g}: they show no error")
        reached = self._estimate(analysis, 0, self.mean).relative_error <= limit
        hopeless = analysis.correlation > MAX_CORRELATION + 4 / math.sqrt(analysis.batches)
        if self._fixed and reached and hopeless:
            raise ValueError(
                f"batches of {self._fixed} values are too short: their means have a lag-1"
                f" correlation of {analysis.correlation:.2f}. Raise the size, or leave it out"
            )
        if not reached or analysis.passed < MIN_BATCHES:
            return False
        totals = self._history.curve(self._totals, self.count)[1]
        spread = ratio_spread(totals[:, :1], totals[:, 1:].sum(axis=1, keepdims=True))
        return bool(spread.stopping_error[0] <= limit * abs(self.mean))

    def _results(self) -> dict[str, Any]:
        size, batches, _, correlation, _ = self._analyse()
        head = {"n": self.count, "mean": self.estimate}
        return head | {"size": size, "batches": batches, "correlation": correlation}

    def to_dict(self) -> dict[str, Any]:
        levels = [{"x": x, "F": estimate} for x, estimate in self.distribution.items()]
        return plain(self._results() | {"settled": self.settled, "levels": levels})

    def _report(self) -> Report:
        rows = list(self.distribution.items())
        doubtful = not self.settled and math.isfinite(self.interval[0])
        notes = ["The batches fail the lag-1 check: the intervals may be too narrow."] * doubtful
        return Report(type(self).__name__, self._results(), ["x", "F(x)"], rows, notes)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.count:,} values, mean {self.mean:.6g}>"
