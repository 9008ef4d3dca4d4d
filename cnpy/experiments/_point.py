"""The results at one set of parameters."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cnpy import _checks
from cnpy._text import printable
from cnpy.experiments import _sample
from cnpy.experiments._metrics import Derived
from cnpy.experiments._record import TOTALS, Record, point_key, spell_infinity
from cnpy.experiments._replication import EARLY_SHARE
from cnpy.experiments._sample import Reduced, Sample
from cnpy.experiments._settings import Settings, unknown
from cnpy.stats import Estimate
from cnpy.stats._estimate import percent, plain
from cnpy.stats._statistic import Array


class Failure(NamedTuple):
    """A replication that raised; `replication` is None for a RESTART run."""

    replication: int | None
    seed: int
    message: str

    def __str__(self) -> str:
        what = "RESTART" if self.replication is None else f"replication {self.replication}"
        return f"{what} with seed {self.seed} failed: {self.message}"


class Point:
    """`parameters`, and an `Estimate` for each of the `metrics`; ``point[name]`` is short for it.

    `notes` holds what the model computed without simulating, `replications` counts those that
    succeeded, and `failures` lists the others.
    """

    def __init__(self, parameters: dict[str, Any], record: Record, settings: Settings) -> None:
        self.parameters = parameters
        self.notes = record.notes
        self._record, self._settings = record, settings
        self._columns = record.columns
        self._present = np.array([i in record.rows for i in range(record.used)], bool)
        if settings.antithetic:  # half a pair is of no use
            self._present = self._present.reshape(-1, 2).all(axis=1).repeat(2)
        self.replications = int(self._present.sum())
        self._table = np.zeros((record.used, len(self._columns), TOTALS))
        if self.replications:
            rows = [record.rows[i] for i in np.flatnonzero(self._present).tolist()]
            self._table[self._present] = np.reshape(rows, (len(rows), -1, TOTALS))

    def __getitem__(self, metric: str) -> Estimate:
        if metric not in self.metrics:
            raise unknown("metric", metric, self.metrics)
        return self.metrics[metric]

    def __repr__(self) -> str:
        return f"<Point {label(self.parameters)}: {self.replications:,} replications>"

    @cached_property
    def metrics(self) -> dict[str, Estimate]:
        wanted = self._settings.metrics or self._record.kinds
        return {name: self._estimate(name) for name in wanted if name in self._record.kinds}

    @property
    def failures(self) -> list[Failure]:
        record = self._record
        failed = [Failure(i, record.seed, text) for i, text in sorted(record.failures.items())]
        rare = [each.failure for each in record.restart.values() if each.failure]
        return failed + [Failure(None, record.seed, text) for text in rare]

    def values(self, metric: str) -> Array:
        """Each replication's own result, by its number; NaN if it failed or saw nothing."""
        top, bottom = self._totals(metric)[:, :2].T
        return np.divide(top, bottom, out=np.full(len(top), math.nan), where=bottom != 0)

    def controlled(self, metric: str, by: str | Sequence[str]) -> Reduced:
        """`metric`, corrected by control variates: other metrics, whose exact means are known."""
        measured = self._measured(metric)
        better = self._controlled(metric, measured, [by] if isinstance(by, str) else by)
        return better.reduced(measured.variance, self._record.exact.get(metric))

    def indirect(self, metric: str, function: Callable[..., float]) -> Reduced:
        """`metric` as a `function` of other metrics, which its parameters name.

        This covers conditional estimates too: the function is then of a metric that records
        the expectation of `metric`, given what the replication has drawn.
        """
        return self._instead_of(metric, Derived(function))

    def little(self, metric: str, *, time: str, rate: float, service: float = 0.0) -> Reduced:
        """A mean number of jobs by Little's law: `rate` * (the metric `time` + `service`).

        `rate` is the known rate of admitted jobs, and `service` the known mean of what `time`
        leaves out (Görg 1997, eqs. 7.7 and 7.8).
        """
        rate, service = _checks.positive("rate", rate), _checks.number("service", service, 0)
        return self._instead_of(metric, Derived(lambda mean: rate * (mean + service), [time]))

    def _instead_of(self, metric: str, derived: Derived) -> Reduced:
        samples = [self._sample(name) for name in derived.of]
        value, *slopes = _sample.linearise(derived.function, samples)
        better = _sample.combine(value, zip(slopes, samples))
        return better.reduced(self._sample(metric).variance, self._record.exact.get(metric))

    def _totals(self, name: str) -> Array:
        if name not in self._columns:
            raise unknown("directly simulated metric", name, self._columns)
        return self._table[:, self._columns.index(name)]

    def _ratio(self, totals: Array) -> Sample:
        if self._settings.antithetic:
            return _sample.ratio(totals[::2] + totals[1::2], self._present[::2])
        return _sample.ratio(totals, self._present)

    def _measured(self, name: str) -> Sample:
        sample = self._ratio(self._totals(name)[:, :2])
        never = sample.value == 0 and self._record.exact.get(name) == 0
        return Sample(0.0) if never else sample

    def _controlled(self, name: str, sample: Sample, by: Sequence[str]) -> Sample:
        self._record.check_controls(by)
        if name in by:
            return sample
        return _sample.controlled(sample, [(self._measured(c), self._record.exact[c]) for c in by])

    def _sample(self, name: str, plainly: bool = False) -> Sample:
        """With the study's variance reduction, or `plainly` as independent runs would give it."""
        record = self._record
        if name not in record.kinds:
            raise unknown("metric", name, record.kinds)
        if name in record.derived:
            linear = record.derived[name]
            terms = [(slope, self._sample(of, plainly)) for of, slope in linear.slopes.items()]
            return _sample.combine(linear.value, terms)
        if name in record.restart:
            rare = record.restart[name]
            error = np.array([rare.estimate * rare.relative_error])
            source = point_key(self.parameters), name
            return Sample(rare.estimate, {source: error}, rare.ladders - 1, bool(error[0] > 0))
        if plainly:
            return _sample.ratio(self._totals(name)[:, :2], self._present)
        return self._controlled(name, self._measured(name), self._settings.controls)

    def _estimate(self, name: str) -> Estimate:
        exact, kind = self._record.exact.get(name), self._record.kinds[name]
        if kind == "restart":
            rare = self._record.restart[name]
            error = rare.relative_error if rare.relative_error > 0 else math.inf
            return Estimate(rare.estimate, error, rare.interval, exact)
        sample = self._sample(name)
        if self._settings.antithetic or self._settings.controls:
            estimate: Estimate = sample.reduced(self._sample(name, plainly=True).variance, exact)
        else:
            estimate = sample.estimate(exact)
        low, high = estimate.interval
        if kind in ("ratio", "probability") and sample.value >= 0 and self._never_negative(name):
            low = max(low, 0.0)
        if kind == "probability":
            high = min(high, 1.0)
        return dataclasses.replace(estimate, interval=(low, high))

    def _never_negative(self, name: str) -> bool:
        return bool((self._totals(name) >= 0).all())

    def _drifts(self, name: str) -> bool:
        """Whether the early part of the runs differs from the rest, beyond chance."""
        if name in self._record.derived:
            return any(map(self._drifts, self._record.derived[name].slopes))
        if name not in self._columns:
            return False
        whole, early = np.hsplit(self._totals(name), 2)
        terms = [(1.0, self._ratio(early)), (-1.0, self._ratio(whole - early))]
        return _sample.weighted_sum(terms).is_clearly_not_zero()

    @property
    def _held(self) -> list[str]:
        """The metrics that must reach the error."""
        if self._settings.error is None:
            return []
        search = self._settings.search
        names = [search.metric] if search else self._settings.error_of or self.metrics
        return [name for name in names if name in self._record.kinds]

    @cached_property
    def missed(self) -> list[str]:
        """The metrics that have not reached the study's error, or not in a steady state."""
        limit = self._settings.error or math.inf
        varying = [name for name in self._held if self._sample(name).variance]
        return [n for n in varying if self._estimate(n).relative_error > limit or self._drifts(n)]

    @cached_property
    def warnings(self) -> list[str]:
        """All that speaks against taking the estimates as they stand."""
        failures = self.failures
        found = [str(failure) for failure in failures[:3]]
        if len(failures) > 3:
            found.append(f"{len(failures) - 3:,} more replications failed")
        if self._record.failures and self.replications:
            found.append("the estimates leave out what failed, which may bias them")
        if drifting := [name for name in self.metrics if self._drifts(name)]:
            found.append(
                f"{', '.join(drifting)}: not in a steady state, as the first 1/{EARLY_SHARE} of "
                "the runs differs from the rest; lengthen the warm-up, or check the load"
            )
        # A search's trials far from the target need no precision.
        for name in [] if self._settings.search else self.missed:
            error, limit = self._estimate(name).relative_error, self._settings.error or 1
            if error > limit and (self.replications or not failures):
                found.append(
                    f"{name}: an error of {percent(limit)} was not reached{self._why(name)}"
                )
        for name, rare in self._record.restart.items():
            found += [f"{name}: {text}" for text in rare.warnings]
        return found

    def _why(self, name: str) -> str:
        kind = self._record.kinds[name]
        if kind == "restart":
            return ""
        if self._sample(name).known:
            return f" in {self.replications:,} replications; raise the length or max_replications"
        advice = f', or set restart = ["{name}"]' if kind == "probability" else ""
        return f", as too few events were seen; raise the length{advice}"

    def to_dict(self) -> dict[str, Any]:
        """The results in the types of strict JSON; an infinite parameter is "inf"."""
        return {
            "parameters": spell_infinity(self.parameters),
            "metrics": plain(self.metrics),
            "notes": plain(self.notes),
            "replications": self.replications,
            "failures": [failure._asdict() for failure in self.failures],
            "warnings": self.warnings,
        }


def difference(metric: str, first: Point, second: Point) -> Reduced:
    """`metric` at `first` less that at `second`, paired by replication.

    The gain is over independent runs of the same number (Görg 1997, section 7.3.1).
    """
    samples = first._sample(metric), second._sample(metric)
    exact = first._record.exact.get(metric, math.nan) - second._record.exact.get(metric, math.nan)
    paired = _sample.weighted_sum([(1.0, samples[0]), (-1.0, samples[1])])
    apart = samples[0].variance + samples[1].variance
    return paired.reduced(apart, None if math.isnan(exact) else exact)


def stratified(metric: str, strata: Sequence[tuple[float, Point]]) -> Reduced:
    """The mean of `metric` over strata, each a probability and a point (Görg 1997, eq. 7.9).

    The gain is over as many replications that each draw their stratum at random.
    """
    shares = [_checks.probability("a stratum's probability", share) for share, _ in strata]
    if not math.isclose(sum(shares), 1.0, abs_tol=1e-9):
        raise ValueError(f"the strata's probabilities must sum to 1, not {sum(shares):g}")
    terms = [(share, point._sample(metric)) for share, point in strata]
    total, counts = _sample.weighted_sum(terms), [point.replications for _, point in strata]
    crude = math.fsum(
        share * (count * sample.variance + (sample.value - total.value) ** 2)
        for (share, sample), count in zip(terms, counts)
    )
    exact = math.fsum(share * point._record.exact.get(metric, math.nan) for share, point in strata)
    plain_variance = crude / sum(counts) if all(counts) else math.nan
    return total.reduced(plain_variance, None if math.isnan(exact) else exact)


def shown(value: Any) -> str:
    """A user's value for a table or a message, with no character that would steer a terminal."""
    return printable(f"{value:.10g}" if isinstance(value, float) else str(value))


def label(parameters: dict[str, Any]) -> str:
    return ", ".join(f"{name}={shown(value)}" for name, value in parameters.items())
