import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cnpy import analytic, rare


def factor(queue, x):
    return (1 + queue.rho(x)) / (1 - queue.rho(x))


def trials(queue, thresholds, error=0.01):
    points = [*thresholds, queue.capacity]
    levels, factors = [queue.tail(x) for x in points], [factor(queue, x) for x in points]
    return rare.planned_trials(levels, error, factors)


@pytest.mark.parametrize(
    "places, error, printed",
    [(34, 0.1, 3.2e6), (34, 0.05, 1.3e7), (34, 0.01, 32e7)]
    + [(85, 0.1, 2.8e11), (85, 0.05, 1.1e12), (85, 0.01, 28e12)],
)
def test_table_8_1(places, error, printed):
    queue = analytic.mmsn(0.8, places)
    direct = rare.minimal_trials(queue.loss, error, [factor(queue, places + 1)])
    assert float(f"{direct:.2g}") == printed


def test_table_8_2():
    queue = analytic.mmsn(0.8, 85)
    assert rare.optimal_stages(queue.loss, 17, 2.6, 86) == 8
    assert rare.mm1n_thresholds(0.8, 85) == [9, 19, 28, 38, 47, 57, 66, 75]
    assert rare.mm1n_thresholds(0.8, 85, stages=1) == [42]
    assert trials(queue, [42]) == pytest.approx(88e8, rel=0.02)
    assert trials(queue, rare.mm1n_thresholds(0.8, 85)) == pytest.approx(1.10e8, abs=0.005e8)
    for stages, printed in ((7, 1.158e8), (8, 1.1272e8), (9, 1.1277e8)):
        planned = rare.approximate_trials(queue.loss, 0.01, stages, 17, 2.6)
        assert planned == pytest.approx(printed, rel=5e-4)


def test_the_example_with_34_places():
    queue = analytic.mmsn(0.8, 34)
    assert rare.mm1n_thresholds(0.8, 34) == [8, 17, 25]
    assert trials(queue, [8, 16, 25]) == pytest.approx(1.664e7, rel=5e-4)
    assert trials(queue, [8, 17, 25]) == pytest.approx(1.665e7, rel=5e-4)


def test_stages_stay_in_range():
    assert rare.optimal_stages(0.5, 17, 2.6) == 0
    assert rare.optimal_stages(1e-30, 1, 1, level=5) == 4
    assert len(rare.mm1n_thresholds(0.4, 50)) == 22


@settings(max_examples=40)
@given(st.lists(st.floats(1, 5), min_size=2, max_size=6), st.floats(12, 60), st.floats(-0.3, 0.3))
def test_optimal_levels_are_optimal(factors, exponent, shift):
    probability = math.exp(-exponent)
    levels = rare.optimal_levels(probability, factors)
    least = rare.minimal_trials(probability, 0.05, factors)
    assert levels[-1] == pytest.approx(probability, rel=1e-9, abs=0)
    assert rare.planned_trials(levels, 0.05, factors) == pytest.approx(least)
    levels[0] *= math.exp(shift)
    assert rare.planned_trials(levels, 0.05, factors) >= least * (1 - 1e-12)


def test_stage_errors_add_up():
    assert (1 + rare.stage_error(0.3, 4) ** 2) ** 5 - 1 == pytest.approx(0.3**2)


@pytest.mark.parametrize("load, places", [(0.8, 85), (0.4, 50), (0.5, 0)])
def test_swapped_rates(load, places):
    exact = analytic.mmsn(load, places).loss
    runs = [rare.swapped_rates_loss(load, places, cycles=2000, seed=seed) for seed in range(8)]
    scores = np.array([(run.estimate / exact - 1) / run.relative_error for run in runs])
    assert abs(scores.mean()) < 4 / math.sqrt(8) and 0.3 < scores.std() < 2


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: rare.mm1n_thresholds(1.0, 10), "below 1"),
        (lambda: rare.mm1n_thresholds(0.1, 1000), "below 1e-300"),
        (lambda: rare.minimal_trials(1e-9, 0.1, []), "empty"),
        (lambda: rare.planned_trials([0.1, 0.2], 0.1, [1, 1]), "must fall"),
        (lambda: rare.planned_trials([0.1], 0.1, [1, 1]), "2 factors for 1 levels"),
        (lambda: rare.swapped_rates_loss(1.2, 10), "below 1"),
        (lambda: rare.swapped_rates_loss(0.9999, 10_000), "too long"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
