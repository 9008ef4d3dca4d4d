import copy
import math

import numpy as np
import pytest
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st

from cnpy.stats import Moments
from tests.stats.processes import feed_until_converged, sticky


def filled(values, weights=None, how="put"):
    moments = Moments()
    if how == "put":
        for i, x in enumerate(values):
            moments.put(x, 1.0 if weights is None else weights[i])
    elif how == "put_many":
        moments.put_many(values, weights)
    else:
        cut = len(values) // 3
        for part in (slice(cut), slice(cut, None)):
            moments.merge(filled(values[part], None if weights is None else weights[part]))
    return moments


WAYS = pytest.mark.parametrize("how", ["put", "put_many", "merge"])


@WAYS
@pytest.mark.parametrize("offset", [0.0, 1e9])
def test_moments_are_scipys(how, offset):
    values = offset + np.random.default_rng(1).exponential(size=5000)
    noise = values - offset
    moments = filled(values, how=how)
    assert (moments.count, moments.min, moments.max) == (5000, values.min(), values.max())
    assert moments.mean == pytest.approx(offset + noise.mean(), rel=1e-14)
    assert moments.variance == pytest.approx(noise.var(ddof=1), rel=1e-11)
    assert moments.skewness == pytest.approx(scipy.stats.skew(noise), rel=1e-11)
    assert moments.kurtosis == pytest.approx(scipy.stats.kurtosis(noise), rel=1e-11)


@WAYS
def test_a_weight_counts_like_repeats(how):
    rng = np.random.default_rng(2)
    values, weights = rng.gamma(2, size=900), rng.integers(0, 4, 900)
    moments, repeated = filled(values, weights, how), np.repeat(values, weights)
    assert (moments.weight, moments.max) == (len(repeated), repeated.max())
    assert moments.mean == pytest.approx(repeated.mean())
    assert moments.variance == pytest.approx(np.cov(values, aweights=weights))
    assert moments.kurtosis == pytest.approx(scipy.stats.kurtosis(repeated))


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.integers(-(10**6), 10**6), min_size=2, max_size=600))
def test_any_integers(values):
    for how in ("put", "put_many", "merge"):
        moments = filled(values, how=how)
        assert moments.mean == pytest.approx(np.mean(values), abs=1e-8)
        assert moments.variance == pytest.approx(np.var(values, ddof=1), rel=1e-9, abs=1e-9)


@WAYS
def test_the_error_allows_for_correlation(how):
    rng = np.random.default_rng(3)
    moments = filled(10 + sticky(rng, rng.normal(size=40_000), 0.9), how=how)
    exact = math.sqrt(1.9 / 0.1 / 40_000) / 10  # over four times that of independent values
    assert moments.relative_error == pytest.approx(exact, rel=3 / math.sqrt(2 * 32))
    assert moments.settled


def test_many_short_runs_merge_into_an_error():
    rng = np.random.default_rng(4)
    total = Moments()
    for _ in range(300):
        total.merge(filled(rng.normal(10, size=100), how="put_many"))
    assert total.relative_error == pytest.approx(0.1 / math.sqrt(30_000), rel=3 / math.sqrt(64))


def test_a_drift_never_converges_and_says_so():
    moments = Moments(error=0.5)
    moments.put_many(np.linspace(100, 101, 50_000))
    assert moments.relative_error < 0.5 and not moments.converged
    assert "may be too narrow" in str(moments)


def test_stops_near_the_length_that_theory_gives():
    moments = Moments(error=0.02)
    rng = np.random.default_rng(5)
    used = feed_until_converged(moments, sticky(rng, rng.exponential(size=400_000), 0.9))
    assert 0.4 < used / (1.9 / 0.1 / 0.02**2) < 2


def test_equal_values_show_no_error():
    zeros, threes = Moments(error=0.1), Moments(error=0.1)
    zeros.put_many(np.zeros(10**6))
    threes.put_many(np.full(10**6, 3.0))
    assert zeros.relative_error == threes.relative_error == math.inf
    assert not zeros.converged
    with pytest.raises(ValueError, match="all 1,000,000 values are 3"):
        _ = threes.converged


def test_single_precision_values_are_summed_in_double():
    values = np.random.default_rng(6).random(3000, np.float32)
    assert filled(values).mean == pytest.approx(values.mean(dtype=float), rel=1e-13)


@pytest.mark.parametrize("weight", [-1.0, math.nan, math.inf])
def test_bad_weights(weight):
    with pytest.raises(ValueError, match="weight"):
        Moments().put(1.0, weight)
    with pytest.raises(ValueError, match="weight"):
        Moments().put_many([1.0], [weight])


def test_the_interval_reaches_farther_to_the_long_tail():
    values = np.random.default_rng(7).lognormal(sigma=2, size=2000)
    right, left = filled(values), filled(-values)
    low, high = right.interval
    assert high - right.mean > 1.1 * (right.mean - low) > 0
    assert left.interval == pytest.approx((-high, -low))


def test_a_shallow_copy_outlives_a_reset():
    moments = Moments()
    moments.put_many(np.random.default_rng(1).exponential(size=5000))
    before, kept = moments.estimate, copy.copy(moments)
    moments.reset()
    assert kept.estimate == before
