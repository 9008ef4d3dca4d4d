import copy
import math

import numpy as np
import pytest

from cnpy import random as r
from tests.random.cases import PROCESSES

BATCHES = 100


def assert_mean(values, exact):
    """Within five standard errors, which come from batches far longer than the correlation."""
    means = np.mean(np.reshape(values[: len(values) // BATCHES * BATCHES], (BATCHES, -1)), axis=1)
    assert (
        abs(means.mean() - exact)
        <= 5 * means.std(ddof=1) / math.sqrt(BATCHES) + 1e-3 / len(values) ** 0.5
    )


@pytest.mark.parametrize("n", [60_000, pytest.param(5_000_000, marks=pytest.mark.validation)])
@pytest.mark.parametrize("name", PROCESSES)
def test_moments_cdf_and_autocorrelation(name, n):
    process = PROCESSES[name](r.stream(name, seed=1))
    x = process.samples(n)
    assert_mean(x, process.mean)
    scaled = (x - process.mean) / math.sqrt(process.variance)
    for lag in (0, 1, 2, 3, 6):
        assert_mean(scaled[lag:] * scaled[: n - lag], process.autocorrelation(lag))
    if "empty" not in name:
        assert_mean(x <= process.mean, process.cdf(process.mean))


@pytest.mark.parametrize("name", PROCESSES)
def test_the_first_value_is_already_stationary(name):
    rng = r.stream(name, seed=2)
    process = PROCESSES[name](rng)
    firsts = [PROCESSES[name](rng).sample() for _ in range(500)]
    assert abs(np.mean(firsts) - process.mean) < 5 * math.sqrt(process.variance / 500)


@pytest.mark.parametrize("name", PROCESSES)
def test_a_copy_goes_on_alike(name):
    process = PROCESSES[name](r.SFC64(1))
    process.samples(7)
    assert copy.deepcopy(process).samples(50).tolist() == [process.sample() for _ in range(50)]


def test_ssmp_has_the_parameters_of_the_thesis():
    process = r.SSMP.geometric(0.9, 0.3, 0.6, rate=4 / 30, rng=r.SFC64())
    assert process.stationary == pytest.approx([17 / 24, 7 / 24])
    assert process.transitions == pytest.approx(np.array([[53, 7], [17, 43]]) / 60)
    assert process.mean == pytest.approx(7.5)


def test_closed_forms():
    rng = r.SFC64()
    chain = r.TwoStateChain(up=0.1, down=0.3, rng=rng)
    assert (chain.mean, chain.autocorrelation(3)) == pytest.approx((0.25, 0.6**3))
    assert r.MMPP([[-0.1, 0.1], [0.3, -0.3]], [1, 5], rng=rng).rate == pytest.approx(2)
    renewal = r.MMPP.on_off(peak_rate=8, mean_on=1, mean_off=3, rng=rng)
    assert (renewal.rate, renewal.autocorrelation(1)) == pytest.approx((2, 0))


def test_stationary_law_keeps_tiny_probabilities_and_leaves_out_transient_states():
    rows = [[0.5, 0.5, 0], [0, 1 - 1e-20, 1e-20], [0, 1, 0]]
    stationary = r.MarkovChain(rows, rng=r.SFC64()).stationary
    assert stationary == pytest.approx([0, 1, 1e-20], rel=1e-12, abs=0)


@pytest.mark.parametrize("level", [0.1, 1.0, 3.0])
def test_local_correlation_is_the_same_at_every_level(level):
    rng = r.SFC64(4)
    above = r.Correlated(r.Exponential(mean=1, rng=rng), 0.7, rng=rng).samples(50_000) > level
    tail = math.exp(-level)
    assert_mean(1 - (above[:-1] & ~above[1:]) / (tail * (1 - tail)), 0.7)


def test_batches_have_gaps_of_zero():
    source = r.BatchArrivals(gap=r.Deterministic(2), size=r.Deterministic(3), rng=r.SFC64())
    gaps = source.samples(9).tolist()
    assert gaps[gaps.index(2) :][:6] == [2, 0, 0, 2, 0, 0]


def test_trace_replays_and_then_repeats_or_stops():
    assert r.Trace([3, 1, 2], repeat=True).samples(5).tolist() == [3, 1, 2, 3, 1]
    trace = r.Trace(np.arange(100.0))
    assert (trace.mean, trace.cdf(24)) == pytest.approx((49.5, 0.25))
    assert trace.samples(100).tolist() == list(range(100))
    with pytest.raises(r.TableExhausted, match="after 100 values"):
        trace.sample()
    assert r.Trace([0, 1], repeat=True).autocorrelation(1) == -1


def test_no_autocorrelation_is_claimed_for_correlated_parts():
    rng = r.SFC64()
    inner = r.Mixture([1], [r.TwoStateChain(p=0.5, correlation=0.9, rng=rng)], rng=rng)
    with pytest.raises(NotImplementedError, match="uncorrelated parts"):
        r.Correlated(inner, 0.5, rng=rng).autocorrelation(1)


def test_stationary_law_spans_more_decades_than_a_float():
    rows = 0.9 * np.eye(400, k=1) + 0.1 * np.eye(400, k=-1)
    rows[0, 0], rows[-1, -1] = 0.1, 0.9
    chain = r.MarkovChain(rows, rng=r.SFC64())
    assert chain.stationary[:-4:-1] == pytest.approx([8 / 9, 8 / 81, 8 / 729])
    assert chain.mean == pytest.approx(399 - 1 / 8) and chain.sample() > 380
