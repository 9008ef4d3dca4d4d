import math

import numpy as np
import pytest
from scipy import stats

from cnpy.experiments import Study, Value
from cnpy.experiments._sample import Sample, weighted_sum
from tests.experiments.models import draws


def exponential_of_uniform(sim):
    u = sim.stream("u").uniform()
    return {"y": Value(lambda: math.exp(u), exact=math.e - 1), "u": Value(lambda: u, exact=0.5)}


def close(found):
    return abs(found.estimate - found.exact) < 4 * found.relative_error * abs(found.estimate)


def test_common_random_numbers_on_one_server_against_two():
    """Görg 1997, 7.3.1: the first 100 jobs at load 0.9, with a factor of the order of 100."""
    study = Study.load("queue").replace(
        load=0.9, servers=[1, 2], terminating=True, warmup=0, events=200, replications=100
    )
    study = study.replace(metrics="delay")
    variances, gains = [], []
    for common in (True, False):
        result = study.replace(common=common).run(workers=1, engine="python")
        one, two = (point.values("delay") for point in result.points)
        variances.append(np.var(one - two, ddof=1))
        gains.append(result.difference("delay", {"servers": 1}, {"servers": 2}).gain)
    print(f"\nvariances {variances}, gains {gains}")
    assert 30 < variances[1] / variances[0] < 1000
    assert 30 < gains[0] < 1000 and 0.7 < gains[1] < 1.5


def test_a_paired_difference_is_the_paired_t_test():
    study = Study(
        draws, sweep={"count": [2, 3]}, terminating=True, replications=40, compare="count"
    )
    result = study.run(workers=1)
    found = result.difference("x", {"count": 3}, {"count": 2})
    test = stats.ttest_rel(result.at(count=3).values("x"), result.at(count=2).values("x"))
    assert 1 / found.relative_error == pytest.approx(abs(test.statistic))
    assert found.exact == 0
    assert result.to_dict()["comparisons"][0]["metrics"]["x"] == found.to_dict()
    assert "x less at count=2" in str(result)


def test_antithetic_pairs_gain_what_theory_says():
    variance = (math.e**2 - 1) / 2 - (math.e - 1) ** 2
    gain = variance / (variance + math.e - (math.e - 1) ** 2)
    study = Study(exponential_of_uniform, terminating=True, replications=1000, antithetic=True)
    found = study.run(workers=1)["y"]
    assert close(found) and found.gain == pytest.approx(gain, rel=0.2)


def test_a_control_variate_is_a_regression_at_the_known_mean():
    study = Study(exponential_of_uniform, terminating=True, replications=50)
    point = study.run(workers=1).at()
    line = stats.linregress(point.values("u") - 0.5, point.values("y"))
    found = point.controlled("y", by="u")
    assert found.estimate == pytest.approx(line.intercept)
    assert found.relative_error * found.estimate == pytest.approx(line.intercept_stderr)
    assert close(found) and found.gain > 30  # 61 in theory
    assert study.replace(controls="u").run(workers=1)["y"] == found


def test_a_control_needs_its_exact_value():
    study = Study(lambda sim: {"a": lambda: 1.0}, controls="a")
    with pytest.raises(ValueError, match="control a must be a metric with an exact value"):
        study.run(workers=1)


def test_littles_law_gains_at_low_load():
    study = Study.load("queue").replace(load=0.3, warmup=20, length=150, replications=60)
    found = (
        study.run(workers=1, engine="python").at().little("jobs", time="wait", rate=1, service=0.3)
    )
    assert close(found) and found.gain > 2


def test_a_conditional_estimate_gains_what_theory_says():
    def model(sim):
        u, v = (sim.stream(name).uniform() for name in "uv")
        return {"hit": Value(lambda: v < u, exact=0.5), "chance": lambda: u}

    point = Study(model, terminating=True, replications=1000).run(workers=1).at()
    found = point.indirect("hit", lambda chance: chance)
    assert close(found) and found.gain == pytest.approx(3, rel=0.12)


def test_strata_gain_what_theory_says():
    study = Study(draws, sweep={"mean": [1, 3]}, terminating=True, replications=500, common=False)
    result = study.replace(count=4).run(workers=1)
    found = result.stratified("x", "mean", {1: 0.5, 3: 0.5})
    within, between = (1 + 9) / 2 / 4, 1
    assert found.exact == 2 and close(found)
    assert found.gain == pytest.approx(1 + between / within, rel=0.15)
    with pytest.raises(ValueError, match="sum to 1"):
        result.stratified("x", "mean", {1: 0.5, 3: 0.6})


def test_sums_are_exact_and_so_the_same_in_every_python():
    """The built-in sum rounds at each step before Python 3.12, and is compensated from then on."""
    terms = [(1.0, Sample(x)) for x in (1e16, 1.0, -1e16)]
    assert weighted_sum(terms).value == 1.0
    parts = {name: np.array([x]) for name, x in zip("abc", (1e8, 1.0, 1.0))}
    assert Sample(1.0, parts).variance == 1e16 + 2
