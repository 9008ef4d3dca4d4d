"""Estimates against exact answers. A tolerance of four stated errors fails once in thousands."""

import math

import numpy as np
import pytest

from cnpy import analytic
from cnpy.rare import RestartWarning, restart
from cnpy.rare._pilot import transient_of
from tests.rare.models import BATCH, garvels, kendall, single, upstream


def assert_meets(result, exact, error):
    assert result.converged and result.relative_error <= error
    assert abs(math.log(result.estimate / exact)) < 4 * result.relative_error
    assert result.interval[0] < result.estimate < result.interval[1]


@pytest.fixture(scope="module")
def reference():
    sim, queue = kendall("M/M/1/34", 0.8)
    return restart(sim, queue.seen, level=35, error=0.03), queue.exact()


def test_the_whole_curve(reference):
    result, exact = reference
    assert_meets(result, 8.11560e-5, 0.03)
    curve = result.curve
    assert curve.x.tolist() == list(range(36)) and curve.G[0] == 1 and (np.diff(curve.G) < 0).all()
    scores = (curve.G / [exact.tail(x) for x in curve.x] - 1) / curve.relative_error
    assert np.abs(scores).max() < 4


def test_rho_has_no_dip_above_a_threshold(reference):
    result, exact = reference
    # 1 - rho is a ratio of two counts, each known about as well as G.
    assert 1 - result.curve.rho[1:] == pytest.approx(
        [1 - exact.rho(x) for x in range(1, 36)], rel=0.06
    )


def test_the_stage_table(reference):
    result, exact = reference
    assert [stage.start for stage in result.stages] == [None, *result.thresholds]
    assert [stage.end for stage in result.stages] == [*result.thresholds, 35]
    for stage in result.stages:
        conditional = exact.tail(stage.end) / exact.tail(stage.start or 0)
        assert stage.probability == pytest.approx(conditional, rel=10 * stage.lre_error)
    assert 0.08 < min(stage.probability for stage in result.stages)
    assert result.pilot_trials + sum(stage.trials for stage in result.stages) < result.trials
    assert f"{result.estimate:.4g}" in str(result)


def test_a_probability_of_1e_minus_21():
    sim, queue = kendall("M/M/1/50", 0.4)
    assert_meets(restart(sim, queue.seen, level=51, error=0.15), 3.04236e-21, 0.15)


@pytest.mark.parametrize("load, places", [(1.5, 200), (1.0, 20), (0.5, 0)])
def test_a_common_loss_needs_no_thresholds_but_a_warmup(load, places):
    sim, queue = kendall(f"M/M/1/{places}", load)
    result = restart(sim, queue.seen, level=queue.capacity, error=0.01)
    assert_meets(result, queue.exact().loss, 0.01)


def test_the_papers_algorithm():
    sim, queue = kendall("M/M/1/34", 0.8)
    result = restart(sim, queue.seen, level=35, error=0.03, thresholds=[8, 16, 25], control="lre")
    assert [stage.lre_error for stage in result.stages] == pytest.approx([0.015] * 4, rel=0.01)
    assert all(stage.lre_error <= 0.015 for stage in result.stages)
    assert result.estimate == pytest.approx(math.prod(s.probability for s in result.stages))
    # The planned 1.664e7 trials are for 1%, and leave out a factor 1 - p, with p near e^-2.
    assert result.trials - result.pilot_trials == pytest.approx(1.664e7 / 9 * 0.865, rel=0.1)
    assert 1.5 < result.relative_error / result.lre_error < 2.3
    assert_meets(result, 8.11560e-5, 0.1)
    assert result.rho == pytest.approx(0.444, abs=0.03)


@pytest.mark.parametrize("thresholds", [None, range(2, 40, 2)])
def test_batches_that_jump_over_thresholds(thresholds):
    sim, node = single(0.3, 40, batch=BATCH)
    result = restart(sim, node.seen, level=40, error=0.07, thresholds=thresholds)
    assert_meets(result, analytic.batch_mm1n(0.3, 39, BATCH).loss, 0.07)


def test_a_real_valued_delay():
    sim, node = single(0.8, 10**6)
    result = restart(sim, node.delay, level=50.5, error=0.07)
    assert_meets(result, math.exp(-0.2 * 50.5), 0.07)
    curve = result.curve
    assert 50 < len(curve.x) < 200
    assert np.abs((curve.G / np.exp(-0.2 * curve.x) - 1) / curve.relative_error).max() < 4


@pytest.mark.filterwarnings("ignore::cnpy.rare.RestartWarning")
def test_a_share_of_time_with_an_importance_function():
    sim, first, second = garvels(8)
    options = {"importance": upstream(first, second, 8), "time_weighted": True}
    result = restart(sim, second.length, level=8, error=0.1, **options)
    assert_meets(result, 6.227010e-5, 0.1)
    assert result.by_importance and math.isnan(result.lre_error)


def test_a_passage_is_the_gamblers_ruin():
    sim, node = single(0.8, 100)
    result = restart(sim, node.length, level=40, before=0, error=0.05)
    assert_meets(result, 0.25 / (1.25**40 - 1), 0.05)
    curve = result.curve
    assert np.abs((curve.G * (1.25**curve.x - 1) / 0.25 - 1) / curve.relative_error)[1:].max() < 4


def test_a_passage_draws_its_first_numbers_anew_in_each_run():
    # start() draws the first gap, which decides whether a job arrives before the other leaves.
    sim, _, second = garvels(3)
    result = restart(sim, second.length, level=3, before=0, error=0.05)
    assert_meets(result, analytic.mm1_tandem(3, 2, 6, 3).overflow, 0.05)
    assert result.ladders < 40


def test_ladders_that_disagree_are_reported():
    # At this load a long delay comes from long services that are over when the probe sees it.
    sim, node = single(0.5, 10**6)
    options = {"thresholds": range(3, 40, 3), "max_trials": 1e7, "error": 0.1}
    with pytest.warns(RestartWarning, match="cannot be trusted.*Leave out thresholds="):
        assert restart(sim, node.delay, level=40, **options).warnings


def test_a_few_huge_values_do_not_hide_the_end_of_the_transient():
    values = 3.0 ** np.random.default_rng(1).geometric(0.5, 8000)
    values[:50] = 0.0
    values[4000] = 1e12
    assert transient_of(values) < 2000
