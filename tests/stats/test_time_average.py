import math
from types import SimpleNamespace

import numpy as np
import pytest

from cnpy.stats import Probe, TimeAverage


def test_follows_a_clock_up_to_now():
    clock, probe = SimpleNamespace(now=10.0), Probe()
    average = probe.attach(TimeAverage(clock=clock, levels=[1, 3]))
    for clock.now, level in ((11.0, 99), (11.0, 2), (14.0, 4)):
        probe.put(level)
    clock.now = 20.0
    held = np.repeat([0, 2, 4], [1, 3, 6])
    assert (average.duration, average.min, average.max) == (10, 0, 4)
    assert (average.mean, average.variance) == pytest.approx((held.mean(), held.var()))
    assert average.tail.G.tolist() == [0.9, 0.6]
    assert average.to_dict()["duration"] == 10 and "G(x)" in str(average)


def test_the_end_of_the_warmup_keeps_the_level():
    clock = SimpleNamespace(now=0.0)
    average = TimeAverage(clock=clock, initial=100)
    clock.now = 3.0
    average.put(5)
    clock.now = 8.0
    average.end_warmup()
    assert math.isnan(average.mean)
    clock.now = 9.0
    average.put(1)
    clock.now = 12.0
    assert (average.duration, average.mean, average.max) == (4, 2, 5)


def test_explicit_times_one_by_one_in_bulk_and_merged():
    rng = np.random.default_rng(1)
    levels, times = rng.integers(0, 9, 3000), 50 + np.cumsum(rng.integers(0, 3, 3000))
    single, bulk, merged, rest = (TimeAverage(levels=[4], error=0.1) for _ in range(4))
    for level, time in zip(levels, times):
        single.put(level, at=time)
    for part in (slice(1000), slice(1000, None)):
        bulk.put_many(levels[part], at=times[part])
    merged.put_many(levels[:1001], at=times[:1001])
    rest.put_many(levels[1000:], at=times[1000:])
    held = np.repeat(levels[:-1], np.diff(times))
    for average in (single, bulk, merged.merge(rest)):
        assert (average.mean, average.tail.G[0]) == pytest.approx((held.mean(), (held >= 4).mean()))
        assert average.converged
    assert bulk.interval == pytest.approx(single.interval)


def test_reading_changes_no_bit():
    clock = SimpleNamespace(now=0.0)
    quiet, watched = TimeAverage(clock=clock), TimeAverage(clock=clock)
    for step in np.random.default_rng(2).random(300).tolist():
        clock.now += step
        assert watched.duration > 0
        clock.now += step
        quiet.put(step)
        watched.put(step)
    assert watched.to_dict() == quiet.to_dict()


@pytest.mark.parametrize("levels", [None, [1000]])
def test_a_drift_is_reported_with_or_without_levels(levels):
    average = TimeAverage(levels=levels)
    average.put_many(np.linspace(0, 50, 5000), at=np.arange(5000) / 2)
    assert "The run is short" in str(average)


def test_mistakes():
    average = TimeAverage()
    average.put(1, at=5)
    for call, message in (
        (lambda: average.put(1), "needs a time"),
        (lambda: average.put_many([1]), "needs a time"),
        (lambda: average.put(1, at=4), "in order"),
        (lambda: average.put(1, at=math.nan), "finite"),
        (lambda: average.put(math.nan, at=6), "finite"),
        (lambda: average.put_many([1, 2], at=[7, 6]), "6.0 follows 7.0"),
        (lambda: average.tail, "levels="),
        (lambda: average.converged, "no error to reach"),
        (lambda: TimeAverage(initial=1), "needs a clock"),
    ):
        with pytest.raises(ValueError, match=message):
            call()
    assert average.duration == 0
    with pytest.raises(TypeError, match="now"):
        TimeAverage(clock=3.0)
