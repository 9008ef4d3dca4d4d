"""Blocking against Erlang's formula, through the whole channel selection."""

import copy
import heapq
import math

import pytest

from cnpy.analytic import erlang_b, erlang_b_offered
from cnpy.models import radio
from cnpy.models.dect import Rules, capacity
from cnpy.stats import Moments, TimeAverage
from tests.engines import assert_same_run
from tests.models.agreement import assert_near
from tests.models.dect.networks import isolated, network_on, overlapping, populate

# The map, transceivers, channels that one call can reach, cells that share them, constant holding.
CASES = {
    f"isolated-{n}-{'constant' if constant else 'exponential'}": (
        isolated(2),
        n,
        12 * n,
        1,
        constant,
    )
    for n in (1, 2, 3)
    for constant in (False, True)
} | {"overlapping": (overlapping(), 1, 24, 2, False)}


def observed(network):
    network.blocking = network.meter.blocking.attach(Moments())
    network.carried = network.meter.calls.attach(TimeAverage(clock=network))
    network.scheduler.end_warmup(1200)
    return network.scheduler


def build(case, blocking):
    site, transceivers, channels, sharing, constant = CASES[case]
    erlang = erlang_b_offered(blocking, channels) / sharing
    options = {"transceivers": transceivers, "constant": constant, "sample_every": math.inf}
    return observed(network_on(site, erlang, **options)), erlang


@pytest.mark.parametrize("case", CASES)
def test_erlang_b(case):
    erlang = build(case, 0.05)[1]
    sim = assert_same_run(lambda: build(case, 0.05)[0], events=800)
    sim.run(events=100_000, engine="compiled")
    network = sim.handlers[0]
    assert_near(network.blocking.estimate, 0.05, 0.07)
    assert_near(network.carried.estimate, 2 * erlang * 0.95, 0.01)
    assert network.meter.dropped == 0


@pytest.mark.parametrize("case", CASES)
def test_just_the_calls_that_a_plain_loss_system_blocks(case):
    _, _, channels, sharing, _ = CASES[case]
    sim = build(case, 0.05)[0]
    source = copy.deepcopy(sim).handlers[1]
    sim.run(events=30_000, engine="compiled")
    meter, now, blocked, ends = sim.handlers[0].meter, 0.0, 0, [[], []]
    for _ in range(meter.attempts):
        now += source._gap.sample()
        busy = ends[source.mobility.place().x >= 50 and sharing == 1]
        end = now + source.holding.sample()
        while busy and busy[0] <= now:
            heapq.heappop(busy)
        if len(busy) < channels:
            heapq.heappush(busy, end)
        else:
            blocked += 1
    assert meter.blocked == blocked > 0


@pytest.mark.validation
@pytest.mark.parametrize("engine, calls", [("python", 50_000), ("compiled", 1_000_000)])
@pytest.mark.parametrize("case", CASES)
def test_erlang_b_at_one_percent(case, engine, calls):
    sim, erlang = build(case, 0.01)
    sim.run(events=2 * calls, engine=engine)
    estimate = sim.handlers[0].blocking.estimate
    print(f"\n{case} {engine} {erlang:.2f} Erlang a cell: {estimate}")
    assert_near(estimate, 0.01, 40 / math.sqrt(calls))


def test_fixed_assignment_limits_a_cell_to_its_channels():
    """Twenty groups have six channels each, fewer than a transceiver could serve."""
    layout = radio.rooms(20)
    stations = [radio.Station(s.x, s.y, group=i) for i, s in enumerate(layout.stations)]
    walls = radio.Walls(layout.walls, wall_loss=300, reflections=0)
    site = radio.RadioMap(radio.Layout(stations, layout.area), walls)
    sim = observed(network_on(site, 4.0, rules=Rules(fixed_channels=True), sample_every=math.inf))
    sim.run(events=60_000, engine="compiled")
    assert_near(sim.handlers[0].blocking.estimate, erlang_b(4.0, 6), 0.04)
    assert all(call.channel % 20 == call.station for call in sim.handlers[0].calls)


def one_cell(sim, erlang, site=isolated(1)):  # noqa: B008
    return populate(sim, site, erlang, sample_every=math.inf)


def test_capacity_of_an_isolated_cell():
    found = capacity(one_cell, 5, 10, gos=0.05, length=100_000, replications=6)
    offered = erlang_b_offered(0.05, 12)
    assert_near(found.offered_per_station, offered, 0.02)
    assert_near(found.carried_per_station, 0.95 * offered, 0.02)
    assert_near(found.carried_per_km2, 0.95 * offered / 0.05**2, 0.02)


@pytest.mark.parametrize("low, high, message", [(20, 30, "already"), (1, 2, "still")])
def test_capacity_outside_the_bounds(low, high, message):
    with pytest.raises(ValueError, match=message):
        capacity(one_cell, low, high, warmup=0, length=600, engine="python")


@pytest.mark.validation
def test_capacity_intervals_cover():
    exact = 0.99 * erlang_b_offered(0.01, 12)
    found = [capacity(one_cell, 4, 8, length=100_000, seed=seed) for seed in range(40)]
    covered = sum(each.carried_per_station.covers(exact) for each in found)
    print(f"\n{covered} of 40 cover {exact}", sum(float(f.carried_per_station) for f in found) / 40)
    assert covered >= 34  # fewer has a probability of 0.3% at a true 95%
