"""What must hold on any ring."""

import copy
import math
import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cnpy import Scheduler
from cnpy.models.fddi import Ring, State, Token
from tests.engines import assert_same_run, state_of
from tests.models.agreement import ENGINES
from tests.models.fddi.rings import Log, add_source, poisson_ring, toy_ring

PROBES = ("wait", "transfer", "access", "seen", "loss", "throughput", "rotation")
STATION = st.tuples(
    st.floats(0, 20),  # km to the next
    st.sampled_from([0, 2e-5, 4e-4]),  # allocation
    st.sampled_from([math.inf, 2, 30]),  # buffer
    st.sampled_from([0.002, 0.05, 0.6]),  # load
)
RINGS = st.tuples(
    st.lists(STATION, min_size=1, max_size=7),
    st.sampled_from([1.0, 1.05, 2.0, 10.0, math.inf]),  # ttrt over the smallest
    st.sampled_from(["fifo", "srpn", "srpn-prio"]),
    st.sampled_from([0, 224]),
    st.integers(0, 1000),
)


def build(plan, skip_idle=True):
    stations, slack, strategy, overhead, seed = plan
    km, allocation, buffer, loads = zip(*stations)
    options = dict(allocation=allocation, buffer=buffer, overhead_bits=overhead)
    shortest = Ring(Scheduler(), len(km), km, **options).shortest_ttrt
    sim, ttrt = Scheduler(seed), shortest * slack
    options |= dict(ttrt=ttrt, thresholds=[ttrt, shortest], strategy=strategy)
    sim.ring = ring = Ring(sim, len(km), km, skip_idle=skip_idle, **options)
    for station, load, allocated in zip(ring.stations, loads, allocation):
        add_source(sim, station, load, 40_000, priority=station.index % 2)
        if allocated:
            add_source(sim, station, load / 2, 20_000, synchronous=True)
    sim.logs = {probe: getattr(ring, probe).attach(Log()) for probe in PROBES}
    return sim


def results(sim):
    ring = sim.ring
    ring.catch_up()
    timers = [each.rotation_timer for each in ring.stations]
    return (
        {probe: log.values for probe, log in sim.logs.items()},
        [(each.frames_sent, each.frames_lost, each.bits_sent) for each in ring.stations],
        [(timer.started, timer.last_token, timer.late_tokens) for timer in timers],
        ring.rotations,
    )


def tokens_under_way(sim):
    pending = [entry for entry in sim._heap if sim._live is None or entry[2] in sim._live]
    return sum(isinstance(entry[3], Token) for entry in pending)


def check_invariants(sim, skip_idle):
    ring = sim.ring
    senders = sum(station.state is State.SERVING for station in ring.stations)
    idle = skip_idle and not any(station.frames_held for station in ring.stations)
    assert senders + tokens_under_way(sim) == (0 if idle else 1)
    for station in ring.stations:
        queues = station.synchronous._heap + station.asynchronous._heap
        held = sum(entry[3] for entry in queues) + (station.state is State.SERVING)
        assert station.frames_offered == station.frames_sent + station.frames_lost + held
        assert held <= station.buffer
    assert ring.longest_rotation <= 2 * ring.ttrt
    assert all(station.rotation_timer.late_count(sim.now) <= 1 for station in ring.stations)


@settings(max_examples=30)
@given(RINGS, st.booleans())
def test_one_token_one_sender_no_frame_uncounted_and_no_slow_rotation(plan, skip_idle):
    sim = build(plan, skip_idle)
    sim.ring.rotation.detach(sim.logs["rotation"])
    for _ in range(300):
        sim.step()
        check_invariants(sim, skip_idle)


@settings(max_examples=15)
@given(RINGS)
def test_the_same_holds_in_machine_code(plan):
    sim = build(plan)
    sim.ring.rotation.detach(sim.logs["rotation"])  # it would keep every idle lap
    for _ in range(3):
        sim.run(events=3001, engine="compiled")
        check_invariants(sim, True)


@settings(max_examples=40)
@given(RINGS)
def test_skipping_idle_hops_changes_no_bit(plan):
    hopping, skipping = build(plan, False), build(plan, True)
    hopping.run(events=3000, engine="python")
    end = hopping.now + hopping.ring.latency / 3
    hopping.run(until=end, engine="python")
    for part in (0.3, 0.7, 1):
        skipping.ring.catch_up()
        skipping.run(until=part * end, engine="python")
    assert results(skipping) == results(hopping)
    assert skipping.ring.longest_rotation == pytest.approx(hopping.ring.longest_rotation, rel=1e-9)


@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(0, 120), st.integers(0, 3), st.integers(1, 9)), max_size=12))
def test_nor_when_messages_arrive_at_the_instant_of_the_token(messages):
    outcomes = []
    for skip_idle in (False, True):
        sim, ring, post, got = toy_ring(ttrt=9, skip_idle=skip_idle)
        for number, (at, source, bits) in enumerate(messages):
            post(str(number), at, source, bits)
        sim.run(until=500)
        outcomes.append((got, ring.rotations, ring.longest_rotation))
    assert outcomes[0] == outcomes[1] and len(got) == len(messages)


@pytest.mark.parametrize("engine", ENGINES)
def test_an_idle_ring_costs_no_events(engine):
    sim, ring = poisson_ring(1e-7)
    sim.run(until=1e5, engine=engine)
    messages = sum(station.frames_offered for station in ring.stations)
    assert 50 < messages and sim.handled <= 4 * messages
    assert ring.rotations == pytest.approx(1e5 / ring.latency, rel=1e-6)


PLAN = [(3, 4e-4, 30, 0.3), (9, 0, 2, 0.05), (1, 2e-5, math.inf, 0.3)], 1.05, "srpn-prio", 224, 1


@pytest.mark.parametrize("skip_idle", [True, False])
def test_both_engines_give_the_same_bits(skip_idle):
    sim = assert_same_run(lambda: build(PLAN, skip_idle), until=0.5)
    assert sim.ring.stations[1].frames_lost and sim.ring.stations[1].rotation_timer.late_tokens


def test_a_running_ring_can_be_copied_and_rewound():
    sim = build(PLAN)
    sim.run(until=0.02)
    twins, snapshot = [copy.deepcopy(sim), pickle.loads(pickle.dumps(sim))], sim.snapshot()
    sim.run(until=0.1)
    expected = state_of(results(sim))
    sim.restore(snapshot)
    for twin in [sim, *twins]:
        twin.run(until=0.1)
        assert state_of(results(twin)) == expected
