"""The shipped scenarios."""

import math

import pytest

from cnpy import Scheduler
from cnpy.experiments import Note, Study
from cnpy.experiments.shipped import fddi, fddi_strategies
from cnpy.stats import Moments
from tests.models.fddi.rings import errors_off, thesis_wait

SMALL = dict(stations=10, ring_km=20, frame_bits=10_000, warmup=0.05, length=0.1, replications=8)


def point(scenario, **changes):
    (only,) = Study.load(scenario).replace(**changes).run(workers=1, engine="python").points
    return only.metrics


@pytest.mark.parametrize("frames", ["fixed", "exponential"])
def test_fddi_reports_the_wait_beside_the_thesis_s_formula(frames):
    metrics = point("fddi", load=0.5, frames=frames, **SMALL)
    assert metrics["mean_wait"].exact == pytest.approx(thesis_wait(0.5, frames == "fixed"))
    for name in ("mean_wait", "throughput", "mean_rotation"):
        assert abs(errors_off(metrics[name], metrics[name].exact)) < 5  # 7 degrees of freedom


def test_a_saturated_ring_has_a_throughput_but_no_mean_wait():
    metrics = point("fddi", load=1.5, ttrt=1e-3, **SMALL | {"replications": 2})
    assert "mean_wait" not in metrics
    latency = 1e-4 + 10 * 148e-8
    formula, most = 10 * (1e-3 - latency) / (1e-2 + latency), 1 - latency / 1e-3
    assert formula - 1e-3 < metrics["throughput"].estimate < most + 1e-3  # a frame in the run


def test_bounding_the_saturated_queues_changes_nothing_that_is_sent():
    sent = []
    for unbounded in (False, True):
        sim = Scheduler(1)
        fddi.build(sim, stations=3, load=1.2, ttrt=4e-3)
        stations = sim.handlers[:3]
        for station in stations if unbounded else ():
            station.buffer = math.inf
        sim.run(until=1, engine="python")
        assert all(station.frames_lost for station in stations) != unbounded
        sent.append([station.bits_sent for station in stations])
    assert sent[0] == sent[1]


def test_a_buffer_and_a_deadline_add_their_metrics():
    metrics = point("fddi", load=0.9, buffer=2, deadline=5e-4, **SMALL | {"replications": 2})
    assert metrics["mean_wait"].exact is None
    assert 0 < metrics["wait_tail"].estimate < metrics["transfer_tail"].estimate < 1
    carried = 0.9 * (1 - metrics["loss"].estimate)
    assert metrics["throughput"].estimate == pytest.approx(carried, rel=4 / math.sqrt(1800))


@pytest.mark.parametrize("strategy", ["fifo-exhaustive", "fifo", "srpn", "srpn-prio"])
def test_no_strategy_beats_the_srpt_bound(strategy):
    bound = fddi_strategies.build(Scheduler(), strategy=strategy, load=0.4)["srpt_bound"]
    changes = dict(strategy=strategy, load=0.4, warmup=0.1, length=1, replications=2)
    assert isinstance(bound, Note)
    metrics = point("fddi-strategies", **changes)
    factor = metrics["mean_transfer"].estimate / bound.value
    assert metrics["transfer_over_srpt_bound"].estimate == pytest.approx(factor) and factor > 1


def test_a_load_that_a_strategy_may_not_carry_is_refused():
    with pytest.raises(ValueError, match="load below 0.85"):
        fddi_strategies.build(Scheduler(), strategy="srpn-prio", load=0.9)


@pytest.mark.validation
@pytest.mark.parametrize("strategy", ["fifo-exhaustive", "fifo", "srpn", "srpn-prio"])
@pytest.mark.parametrize("load", [0.8, 0.4])
def test_the_strategies_in_long_runs(load, strategy):
    sim = Scheduler(seed=1, engine="compiled")
    metrics = fddi_strategies.build(sim, strategy=strategy, load=load)
    transfer, bound = sim.handlers[86].transfer.attach(Moments()), metrics["srpt_bound"].value
    sim.end_warmup(5)
    sim.run(until=305)
    print(f"{strategy} {load=}: {transfer.estimate}, bound {bound:.4g}", flush=True)
    assert transfer.interval[0] > bound
