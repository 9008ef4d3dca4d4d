import copy
import functools
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cnpy import Scheduler
from cnpy.models import radio
from cnpy.models.dect import Network, Rules, Subscribers
from cnpy.random import Deterministic
from cnpy.stats import Moments
from tests.engines import assert_same_run, state_of
from tests.models.agreement import ENGINES
from tests.models.dect.networks import isolated, network_on, overlapping

SITES = [(0, 0, 0), (170, 20, 0), (60, 150, 0), (90, 60, 1), (-20, 130, 1)]


@functools.cache
def rivals():
    stations = [radio.Station(x, y, operator=operator) for x, y, operator in SITES]
    layout = radio.Layout(stations, radio.Area((-50, -50, 200, 200), 10))
    return radio.RadioMap(layout, radio.LogDistance(3.5))


def busy(offset=0.005208, **options):
    options = {"speed": 5.0, "transceivers": 5} | options
    return network_on(rivals(), 45.0, offsets=[0.0, offset], **options)


def received(a, b):
    """In mW, from the formula."""
    distance = max(math.dist(a, b), 1.0)
    free = (299_792_458 / 1890e6 / (4 * math.pi * min(distance, 10))) ** 2
    return 250 * free * min(1, 10 / distance) ** 3.5


def ci_by_hand(calls, offset, beam):
    """Each burst's worst C/I, from a list of all bursts and who sends during each of its bits."""
    bursts = []
    for call in calls:
        exact = call.position.x, call.position.y
        square = tuple(10 * math.floor(z / 10) + 5 for z in exact)
        nearest = min(
            (s for s in SITES if s[2] == call.operator), key=lambda s: math.dist(s[:2], square)
        )
        portable = square, exact, nearest[:2]
        station = SITES[call.station][:2], None, None
        start = call.slot * 480 + call.operator * offset * 1_152_000
        bursts += [(call.carrier, start, station, portable)]
        bursts += [(call.carrier, start + 12 * 480, portable, station)]

    def power(sender, receiver):
        which = 1 if sender[1] and receiver[1] else 0
        total = received(sender[which], receiver[which])
        for end, other in (sender, receiver), (receiver, sender):
            if beam and end[1]:
                aim, path = np.subtract(end[2], end[0]), np.subtract(other[which], end[which])
                angle = np.angle(complex(*path) / complex(*aim), deg=True)
                total *= 10 ** ((10 - min(12 * (angle / 60) ** 2, 20)) / 10)
        return min(total, 0.25)

    ratios = []
    for burst in bursts:
        carrier, start, sender, receiver = burst
        bits, heard = start + np.arange(420) + 0.5, np.full(420, 10**-10.5)
        for other in bursts:
            if other is not burst and other[0] == carrier:
                sending = (bits - other[1]) % 11_520 < 420
                heard += sending * power(other[2], receiver) if sending.any() else 0
        ratios.append(10 * math.log10(power(sender, receiver) / heard.max()))
    return ratios


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "offset, beam, tolerance",
    # Distances between portables are tabled in steps of 0.5 m, and angles in degrees.
    [
        (0.0, False, 1e-3),
        (0.00004, False, 1e-3),
        (0.0002, False, 0.15),
        (0.005, False, 0.15),
        (0.005208, False, 0.15),
        (-0.0031, False, 0.15),
        (0.005208, True, 0.9),
    ],
)
def test_ci_against_a_separate_calculation(engine, offset, beam, tolerance):
    network = busy(offset, speed=0.0, antenna=radio.Directional() if beam else None)
    network.scheduler.run(until=200, engine=engine)
    calls = network.calls
    assert len({call.channel for call in calls}) < len(calls) > 50
    found = [ci for call in calls for ci in (call.downlink_ci, call.uplink_ci)]
    assert found == pytest.approx(ci_by_hand(calls, offset, beam), abs=tolerance)


@pytest.mark.parametrize("engine", ENGINES)
def test_ci_follows_the_walkers(engine):
    network = busy(0.0)
    network.scheduler.run(until=120, engine=engine)
    found = [ci for call in network.calls for ci in (call.downlink_ci, call.uplink_ci)]
    assert found == pytest.approx(ci_by_hand(network.calls, 0.0, False), abs=1e-3)


@pytest.mark.parametrize("engine", ENGINES)
@settings(max_examples=8)
@given(
    seed=st.integers(0, 1000),
    transceivers=st.lists(st.integers(1, 3), min_size=5, max_size=5),
    offset=st.floats(-0.02, 0.02),
    intercell=st.booleans(),
)
def test_transceivers_and_accounts(engine, seed, transceivers, offset, intercell):
    rules = Rules(intercell_handover=intercell)
    network = busy(offset, seed=seed, transceivers=transceivers, rules=rules)
    for _ in range(4):
        network.scheduler.run(events=1200, engine=engine)
        calls = network.calls
        assert len({(c.station, c.transceiver, c.slot) for c in calls}) == len(calls)
        assert len({(c.station, c.channel) for c in calls}) == len(calls)
        for call in calls:
            assert 0 <= call.transceiver < transceivers[call.station]
            assert SITES[call.station][2] == call.operator
            assert intercell or not call.intercell_handovers
            assert call._check or min(call.downlink_ci, call.uplink_ci) >= rules.handover_ci
        idle = sum(len(slot) for station in network._selection.idle for slot in station)
        assert idle + len(calls) == 12 * sum(transceivers)
        for operator, meter in enumerate(network.meters):
            assert meter.active == sum(call.operator == operator for call in calls)
            assert meter.attempts == meter.blocked + meter.dropped + meter.completed + meter.active
        assert network.meter.attempts == sum(meter.attempts for meter in network.meters)
        # Two sources and the sampler; for each call its end, its step, and perhaps a check.
        assert network.scheduler.pending == 3 + sum(2 + bool(call._check) for call in calls)


def test_no_rounding_error_is_left_behind():
    network = busy()
    network.scheduler.run(until=1000, engine="compiled")
    for call in network.calls:
        before = call.downlink_ci, call.uplink_ci
        network._air.remove(call)
        network._air.add(call)
        assert (call.downlink_ci, call.uplink_ci) == before


def test_both_engines_copies_and_snapshots_agree():
    sim = assert_same_run(lambda: busy().scheduler, until=100)
    network = sim.handlers[0]
    assert network.meter.blocked and network.meter.dropped
    assert any(call.intracell_handovers for call in network.calls)
    assert any(call.intercell_handovers for call in network.calls)

    def future(sim):
        sim.run(until=105, engine="python")
        return state_of((sim.handlers[0].calls, sim.handlers[0].meter))

    snapshot, twins = sim.snapshot(), [copy.deepcopy(sim), pickle.loads(pickle.dumps(sim))]
    expected = future(sim)
    sim.restore(snapshot)
    assert all(future(each) == expected for each in [sim, *twins])


def test_grade_of_service_weighs_a_drop_ten_times():
    network = busy()
    meter = network.meter
    gos, dropping = meter.gos.attach(Moments()), meter.dropping.attach(Moments())
    network.scheduler.run(until=100, engine="python")
    known = meter.attempts - meter.active
    assert meter.dropped and gos.mean == pytest.approx((meter.blocked + 10 * meter.dropped) / known)
    assert dropping.mean == pytest.approx(meter.dropped / (known - meter.blocked))


class Eastward(radio.Mobility):
    interval = 1.0

    def place(self):
        return radio.Position(0.5, 0.5)

    def move(self, position):
        position.x += 1.0


def lone_walker(stations, **rules):
    """One call, which begins at the origin and walks east at 1 m/s."""
    layout = radio.Layout(stations, radio.Area((0, 0, 2000, 1), 1))
    sim = Scheduler(engine="python")
    site = radio.RadioMap(layout, radio.LogDistance(3.5))
    network = sim.add(
        Network(site, rules=Rules(**rules), sample_every=math.inf, rng=sim.stream("a"))
    )
    holding = Deterministic(1500.0)
    sim.add(Subscribers(network, 1e-6, holding=holding, mobility=Eastward(), rng=sim.stream("b")))
    while not network.meter.attempts:
        sim.step()
    return sim, network


def test_handover_comes_where_the_hysteresis_says():
    sim, network = lone_walker([(0, 0.5), (200, 0.5)])
    (call,) = network.calls
    while call.station == 0:
        sim.step()
    ratio = 10 ** (6 / 35)
    assert 0 < call.position.x - 200 * ratio / (1 + ratio) <= 1
    assert (call.intercell_handovers, call.intracell_handovers) == (1, 0)


def test_a_call_is_dropped_where_its_range_ends():
    sim, network = lone_walker([(0, 0.5), (900, 0.5)], intercell_handover=False, drop_after=3.0)
    (call,) = network.calls
    while not network.meter.dropped:
        sim.step()
    edge = 10 * (received((0, 0), (10, 0)) / 10 ** ((-105 + 11) / 10)) ** (1 / 3.5)
    assert 3 <= call.position.x - edge <= 4
    assert not network.calls


def test_strongest_station_and_quietest_channel_come_first():
    site = overlapping()
    network = network_on(site, 4.0, transceivers=3)
    for _ in range(300):
        network.scheduler.step()
        calls = network.calls
        assert len({call.channel for call in calls}) == len(calls)
        assert all(call.station == (call.position.x > 25) for call in calls)


def test_a_station_below_the_sensitivity_is_not_asked():
    network = network_on(isolated(1), 3.0, rules=Rules(sensitivity=-10))
    network.scheduler.run(until=1000, engine="python")
    assert network.meter.blocked == network.meter.attempts > 0


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: busy(transceivers=0), "transceivers"),
        (lambda: busy(transceivers=[1, 2]), "2 entries for 5"),
        (lambda: busy(math.nan), "offset"),
        (lambda: network_on(rivals(), 1, offsets=[0]), "each of 2 operators"),
        (lambda: network_on(rivals(), -1), "erlang_per_cell"),
        (lambda: busy(rules=Rules(fixed_channels=True)), "reuse pattern"),
        (lambda: Rules(drop_ci=30), "order"),
        (
            lambda: network_on(
                radio.RadioMap(rivals().layout.with_rival(), radio.FreeSpace()),
                1,
                offsets=[0, 0.001, 0.002],
            ),
            "two different offsets",
        ),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ValueError, match=message):
        make()
