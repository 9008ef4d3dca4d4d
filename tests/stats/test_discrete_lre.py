import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cnpy.stats import DiscreteLRE, Histogram, trials_needed
from tests.stats import processes
from tests.stats.processes import feed_until_converged, finite_queue_tail, occupancies


def assert_counts(tail, values):
    above = np.asarray(values, float)[:, None] >= tail.x
    assert tail.hits.tolist() == above.sum(axis=0).tolist()
    assert tail.crossings.tolist() == (above[:-1] & ~above[1:]).sum(axis=0).tolist()


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(st.integers(-8, 8).map(lambda i: i / 2), max_size=300),
    st.sets(st.integers(-3, 3), min_size=1),
)
def test_counts_are_those_of_the_definition(values, levels):
    single, bulk = DiscreteLRE(sorted(levels)), DiscreteLRE(sorted(levels))
    for x in values:
        single.put(x)
    bulk.put_many(values)
    assert_counts(single.tail, values)
    assert bulk.to_dict() == single.to_dict()


@pytest.mark.parametrize(
    "levels", [np.arange(-3, 9), np.arange(20) / 10, np.geomspace(1e-9, 1e3, 9), [-1e308, 1e308]]
)
@pytest.mark.parametrize("kind", ["float", "on levels", "int8", "far", "wide", "bool", "rising"])
def test_the_quick_ways_through_long_arrays(levels, kind, monkeypatch):
    rng = np.random.default_rng(1)
    values = {
        "float": lambda n: rng.normal(1, 3, n),
        "on levels": lambda n: np.nextafter(rng.choice(levels, n), rng.choice([-9e9, 9e9], n)),
        "int8": lambda n: rng.integers(-70, 70, n, np.int8),
        "far": lambda n: rng.integers(-5, 9, n) + 10**6,
        "wide": lambda n: rng.integers(-500, 500, n),
        "bool": lambda n: rng.random(n) < 0.3,
        "rising": lambda n: rng.integers(-5, 5, n) + np.arange(n) // 1000,
    }[kind](270_000)
    monkeypatch.setattr(
        "cnpy.stats._counts.LONG_BATCH", 1024
    )  # as if the run were ten times as long
    lre = DiscreteLRE(np.unique(np.add(levels, 10**6 * (kind == "far"))))
    lre.put_many(values)
    assert_counts(lre.tail, values)
    inner = values[(values > lre.levels[0]) & (values < lre.levels[-1])]
    assert lre._counts.between == (not np.isin(inner, lre.levels).all())
    assert lre._counts.beyond == (values.max() > lre.levels[-1])


def test_the_finite_queue_of_the_paper():
    lre = DiscreteLRE(range(1, 11))
    lre.put_many(occupancies(np.random.default_rng(2), 10**6, 0.7, capacity=10))
    tail = lre.tail
    exact, rho = finite_queue_tail(0.7, 10, tail.x)
    assert (abs(tail.G / exact - 1) < 4 * tail.relative_error).all()
    assert (abs(tail.rho - rho) < 4 / np.sqrt(tail.crossings) * (1 - rho)).all()
    formula = np.sqrt((1 - exact) / (10**6 * exact) * (1 + rho) / (1 - rho))
    assert tail.lre_error == pytest.approx(formula, rel=0.03)
    assert tail.large_sample.all() and tail.settled.all()


@pytest.mark.parametrize(
    ("sequence", "exact", "published"),
    [  # relative errors times sqrt(n), from Müller's eq. 25 and from eq. 11
        (processes.geometric_stays, 16.16, 16.16),
        (processes.steady_stays, 0.1005, 3.017),
        (processes.variable_stays, 18.57, 4.561),
    ],
)
def test_muellers_chains(sequence, exact, published):
    lre = DiscreteLRE([1])
    lre.put_many(sequence(np.random.default_rng(3), 4 * 10**6))
    assert lre.tail.relative_error[0] * 2000 == pytest.approx(exact, rel=3 / math.sqrt(64))
    assert lre.tail.lre_error[0] * 2000 == pytest.approx(published, rel=0.05)


def test_too_little_data_is_never_an_error_of_zero():
    values = np.random.default_rng(4).integers(0, 2, 5000)
    values[[10, 2000]] = 2
    lre = DiscreteLRE(range(4), error=0.5)
    lre.put_many(values)
    assert lre.tail.enough.tolist() == [False, True, False, False]
    assert (lre.tail.relative_error > 0).all() and (lre.tail.lre_error > 0).all()
    assert "too little data" in str(lre.at(2))
    assert lre.at(3).interval == (0, 1) and lre.tail.trusted_to(0.05) == 1
    assert str(lre).count("too little data") == 2 and not lre.converged


def test_one_burst_of_crossings_is_too_little():
    values = np.zeros(100_000)
    values[500:700:2] = 1
    lre = DiscreteLRE([1])
    lre.put_many(values)
    assert lre.tail.crossings[0] == 100 and not lre.tail.enough[0]


@pytest.mark.parametrize("control", ["batches", "lre"])
def test_stops_when_the_levels_down_to_the_lowest_are_established(control):
    values = occupancies(np.random.default_rng(5), 2 * 10**6, 0.6)
    lre, early = (DiscreteLRE(range(100), error=0.05, lowest=0.01, control=control) for _ in "12")
    early.put_many(values[:100_000])
    used = feed_until_converged(lre, values)
    errors = lre.tail.lre_error if control == "lre" else lre.tail.relative_error
    assert errors[1:10].max() <= 0.05 < errors[14]  # G(9) is 0.0101
    assert 0.4 < early.trials_needed() / used < 2.5


def test_the_forecast_of_the_paper():
    assert trials_needed(1e-4, 0.05, rho=0.8) == pytest.approx(3.6e7, rel=1e-3)
    assert DiscreteLRE([1]).trials_needed(0.1) == math.inf


def test_merged_runs_add_up():
    runs = [occupancies(np.random.default_rng(seed), 30_000, 0.6) for seed in range(3)]
    merged, joined = DiscreteLRE(range(1, 6)), DiscreteLRE(range(1, 6))
    for run in runs:
        part = DiscreteLRE(range(1, 6))
        part.put_many(run)
        merged.merge(part)
        joined.put_many(run)
    assert merged.tail.hits.tolist() == joined.tail.hits.tolist()
    assert merged.tail.relative_error == pytest.approx(joined.tail.relative_error, rel=0.1)


def test_quantiles():
    rng = np.random.default_rng(6)
    values = occupancies(rng, 300_000, 0.7, capacity=10)
    lre = DiscreteLRE(range(11))
    lre.put_many(values)
    for share in (0.1, 0.6, 0.88, 0.999):
        exact = np.quantile(values, share, method="inverted_cdf")
        assert (lre.quantile(share).estimate, lre.quantile(share).interval) == (exact, (exact,) * 2)
    assert lre.quantile(1 - finite_queue_tail(0.7, 10, 6)[0]).interval == (5, 6)
    coarse = DiscreteLRE(range(5))
    coarse.put_many(rng.exponential(size=100_000))
    assert coarse.quantile(0.9).interval == (2, 3)
    assert coarse.quantile(0.9).estimate == pytest.approx(math.log(10), abs=0.04)
    with pytest.raises(ValueError, match="outside the levels"):
        coarse.quantile(0.999)
    with pytest.raises(ValueError, match="between 0 and 1"):
        coarse.quantile(95)


@pytest.mark.parametrize("levels", [[], [2, 1], [1, 1], [math.nan], range(10**12), 5])
def test_bad_levels(levels):
    with pytest.raises((TypeError, ValueError), match="levels"):
        DiscreteLRE(levels)


def test_a_level_is_found_despite_rounding():
    lre = DiscreteLRE(np.arange(5) * 0.1)
    lre.put_many([0.35, 0.0])
    assert lre.at(0.3).estimate == 0.5
    with pytest.raises(ValueError, match="nearest is 0.2"):
        lre.at(0.21)


def test_a_weighted_histogram_is_numpys():
    rng = np.random.default_rng(7)
    values, weights, edges = rng.normal(size=4000), rng.random(4000), [-1, 0, 0.5, 2]
    single, bulk = Histogram(edges), Histogram(edges)
    for x, weight in zip(values, weights):
        single.put(x, weight)
    bulk.put_many(values, weights)
    for histogram in (single, bulk):
        assert histogram.counts == pytest.approx(np.histogram(values, edges, weights=weights)[0])
        assert histogram.underflow == pytest.approx(weights[values < -1].sum())
        assert histogram.overflow == pytest.approx(weights[values >= 2].sum())
        assert np.isnan(histogram.tail.lre_error).all()
    # Weights that are uniform on (0, 1) raise the binomial variance by 4/3.
    width = 2 * 2.04 * np.sqrt(bulk.shares * (1 - bulk.shares) / 3000)
    assert np.diff(bulk.intervals).ravel() == pytest.approx(width, rel=3 / math.sqrt(64))


def exact_errors(load, capacity, level):
    """The true and the published relative error of G(level) in M/M/1/N, times sqrt(n)."""
    states, leave = np.arange(capacity + 1), 1 / (1 + load)
    departures = np.minimum(states + 1, capacity)[:, None] - states
    moves = np.where(departures >= 0, leave**departures, 0) * np.where(states, 1 - leave, 1)
    shares = load**states / (load**states).sum()
    exact, rho = finite_queue_tail(load, capacity, level)
    deviation = (states >= level) - exact
    future = np.linalg.solve(np.eye(capacity + 1) - moves + shares, deviation)
    variance = shares @ (deviation * (2 * future - deviation))
    return math.sqrt(variance) / exact, math.sqrt((1 - exact) / exact * (1 + rho) / (1 - rho))


@pytest.mark.parametrize(
    ("load", "capacity", "level", "ratio"),
    [(0.4, 22, 5, 1.20), (0.6, 25, 10, 1.49), (0.8, 35, 15, 2.05), (0.9, 60, 30, 2.80)],
)
def test_the_true_error_of_a_queue_exceeds_the_published_one(load, capacity, level, ratio):
    true, published = exact_errors(load, capacity, level)
    assert round(true / published, 2) == ratio
    lre = DiscreteLRE([level])
    lre.put_many(occupancies(np.random.default_rng(8), 10**6, load, capacity))
    assert lre.tail.relative_error[0] * 1000 == pytest.approx(true, rel=3 / math.sqrt(64))
    assert lre.tail.lre_error[0] * 1000 == pytest.approx(published, rel=0.1)
