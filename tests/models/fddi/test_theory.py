"""The ring against formulas."""

import numpy as np
import pytest
from scipy.stats import poisson

from cnpy.models.fddi import fairness
from cnpy.rare import restart
from cnpy.stats import Moments
from tests.models.agreement import ENGINES
from tests.models.fddi.rings import errors_off, poisson_ring, saturated_ring, thesis_wait

LOADS = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]


def check_wait(load, fixed, engine, messages):
    sim, ring = poisson_ring(load, fixed=fixed, seed=round(10 * load))
    wait = ring.wait.attach(Moments())
    sim.end_warmup(0.2)
    sim.run(until=0.2 + messages * 1e-4 / load, engine=engine)
    off = errors_off(wait.estimate, thesis_wait(load, fixed))
    print(f"{engine} {fixed=} {load=}: {wait.estimate}, {off:+.2f} standard errors")
    assert wait.relative_error < 0.1 and abs(off) < 4


@pytest.mark.parametrize("fixed", [True, False])
@pytest.mark.parametrize("load", LOADS)
def test_the_mean_wait_of_exhaustive_service(load, fixed):
    check_wait(load, fixed, "compiled", 300_000)


@pytest.mark.validation
@pytest.mark.parametrize("engine, messages", [("python", 50_000), ("compiled", 2_000_000)])
@pytest.mark.parametrize("fixed", [True, False])
@pytest.mark.parametrize("load", LOADS)
def test_the_mean_wait_in_both_engines(load, fixed, engine, messages):
    check_wait(load, fixed, engine, messages)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("active", [1, 2, 5, 8])
def test_a_saturated_ring_without_overrun_meets_the_formulas_exactly(active, engine):
    toy = dict(bit_rate=1, km_per_second=1, station_bits=0, token_bits=0)
    sim, ring, access, carried = saturated_ring(active, 1, stations=8, ring_km=8, ttrt=20, **toy)
    period = active * 20 + 8
    sim.end_warmup(3 * period)
    sim.run(until=13 * period, engine=engine)
    assert carried.mean == pytest.approx(active * 12 / period, rel=1e-12)
    assert access.max == (active - 1) * 20 + 16 == ring.longest_access_delay(active)
    assert ring.saturation_throughput(active) == pytest.approx(carried.mean, rel=1e-12)
    assert fairness(each.bits_sent for each in ring.stations[:active]) > 0.99


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("active", [1, 10, 86])
def test_with_overrun_the_throughput_stays_and_the_delay_is_a_bound(active, engine):
    sim, ring, access, carried = saturated_ring(active, 10_000, ttrt=8e-3)
    target, latency, frame = 8e-3, 100 / 2e5 + 86 * 148e-8, 1e-4
    period = active * target + latency
    sim.end_warmup(2 * period)
    sim.run(until=2 * period + 1.5, engine=engine)
    print(engine, active, carried.mean, ring.saturation_throughput(active), access.max)
    assert carried.mean == pytest.approx(active * (target - latency) / period, abs=frame / target)
    assert access.max <= period - target + latency + 1e-12
    assert access.max == pytest.approx(longest_gap_in_bits(active) / 1e8, rel=1e-9)


def longest_gap_in_bits(active):
    """The same ring in whole numbers, without events; a tick is an 86th of a bit."""
    hop, target, frame = 50_000 + 86 * 148, 800_000 * 86, 10_000 * 86
    expires = [(index - 86) * hop + target for index in range(86)]
    begin = 2 * (active * target + 86 * hop)
    now, released, gaps = 0, [0] * active, []
    while now < begin + 150_000_000 * 86:
        for index in range(86):
            spare = expires[index] - now
            expires[index] = target + (now if spare > 0 else expires[index])
            if spare > 0 and index < active:
                gaps += [now - released[index]] * (now >= begin)
                now = released[index] = now + -(-spare // frame) * frame
            now += hop
    return max(gaps) / 86


def lone_station_loss(load, buffer, latency):
    """M/D/1/B with repeated vacations, by the chain of frames left behind; a frame takes 1."""
    arrivals = np.arange(60)
    in_service, in_vacation = poisson.pmf(arrivals, load), poisson.pmf(arrivals, load * latency)
    in_vacation[0] = 0
    in_vacation /= in_vacation.sum()
    step, lost = np.zeros((buffer, buffer)), np.zeros(buffer)
    for left in range(buffer):
        for found, chance in [(left, 1.0)] if left else list(enumerate(in_vacation))[1:]:
            np.add.at(step[left], np.minimum(found + arrivals, buffer) - 1, chance * in_service)
            lost[left] += chance * in_service @ np.maximum(found + arrivals - buffer, 0)
    per_departure = np.linalg.matrix_power(step, 4096)[0] @ lost
    return per_departure / (1 + per_departure)


def test_frequent_overflow_against_the_exact_chain():
    sim, ring = poisson_ring(0.7, stations=1, buffer=4)
    loss = ring.loss.attach(Moments())
    sim.run(until=50, engine="compiled")
    assert abs(errors_off(loss.estimate, lone_station_loss(0.7, 4, ring.latency / 1e-4))) < 4


def test_rare_overflow_by_restart_against_the_exact_chain():
    sim, ring = poisson_ring(0.5, stations=1, buffer=16)
    exact = lone_station_loss(0.5, 16, ring.latency / 1e-4)
    loss = restart(sim, ring.stations[0].seen, level=16, error=0.05, engine="compiled", workers=1)
    print(loss.estimate, loss.relative_error, exact)
    assert exact < 1e-8 and loss.relative_error <= 0.05 and abs(errors_off(loss, exact)) < 4
