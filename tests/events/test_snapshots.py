import copy
import pickle
import random
import subprocess
import sys
from collections import deque

import cloudpickle
import numpy as np
import pytest

from cnpy import Event, EventHandler, Scheduler, on
from cnpy.events import SnapshotError
from cnpy.random import SSMP
from tests.engines import state_of
from tests.events.models import acting, queue, ring


@pytest.mark.parametrize("engine", ["python", "compiled"])
def test_the_future_repeats_and_references_stay_valid(engine):
    sim = queue()
    server, jobs = sim.handlers[0], sim.handlers[0].jobs
    sim.run(until=100, engine="python")
    snapshot = sim.snapshot()
    sim.run(until=2000, engine="python")
    future = state_of(sim)
    for _ in range(2):
        sim.restore(snapshot)
        assert sim.now == snapshot.time == 100
        sim.run(until=2000, engine=engine)
        assert state_of(sim) == future
    assert sim.handlers[0] is server and server.jobs is jobs


def test_a_fresh_future_from_an_old_state():
    sim = queue()
    server, source = sim.handlers
    source.gap = SSMP.geometric(0.9, 0.3, 0.6, mean=2.0, rng=sim.stream("gaps"))
    sim.run(until=100)
    snapshot, ends, phases = sim.snapshot(), set(), set()
    before = len(server.jobs), source.gap.phase
    for _ in range(20):
        sim.run(until=200)
        ends.add(sim.handled)
        phases.add(source.gap.phase)
        count = server.delay.count
        sim.restore(snapshot, rewind_streams=False, rewind_statistics=False)
        assert (len(server.jobs), source.gap.phase) == before
        assert server.delay.count == count
    assert len(ends) > 10 and len(phases) == 2


class Slotted:
    __slots__ = ("early", "late")


def test_every_kind_of_state_rewinds():
    calls = 0

    def count():
        nonlocal calls
        calls += 1
        return calls

    def act(a):
        a.array[0] += a.numpy.random() + a.stdlib.random()
        a.table[a.now] = a.members.add(a.now) or a.nested[0].append(a.count())
        a.ring.append(a.now)
        a.slotted.late = a.fresh = a.now

    sim = acting(act, array=np.zeros(2), table={}, members=set(), nested=([],), count=count)
    actor = sim.handlers[0]
    actor.ring, actor.slotted = deque(maxlen=2), Slotted()
    actor.numpy, actor.stdlib = np.random.default_rng(1), random.Random(1)
    snapshot = sim.snapshot()
    sim.run(until=5, engine="python")
    first = actor.array[0], dict(actor.table), list(actor.nested[0])
    sim.restore(snapshot)
    assert not (actor.members or actor.ring or hasattr(actor.slotted, "late"))
    assert not hasattr(actor, "fresh")
    sim.run(until=5, engine="python")
    assert (actor.array[0], actor.table, actor.nested[0]) == first


def test_what_cannot_be_rewound_is_refused_by_name():
    with pytest.raises(SnapshotError, match="Actor.steps: Python cannot rewind a generator"):
        acting(print, steps=(n for n in range(3))).snapshot()
    with pytest.raises(SnapshotError, match="between events"):
        acting(lambda actor: actor.scheduler.snapshot()).run()
    with pytest.raises(ValueError, match="same scheduler"):
        queue().restore(queue().snapshot())


def pickled(thing):
    return pickle.loads(pickle.dumps(thing))


@pytest.mark.parametrize("duplicate", [copy.deepcopy, pickled])
def test_a_copy_in_mid_run_goes_on_alone(duplicate):
    sim = queue()
    sim.run(until=500, engine="compiled")
    server, twin = duplicate((sim.handlers[0], sim))
    assert twin.handlers[0] is server is not sim.handlers[0]
    twin.run(until=1000, engine="python")
    assert sim.now == 500
    sim.run(until=1000, engine="compiled")
    assert state_of(twin) == state_of(sim)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, pickled])
def test_a_ring_of_ten_thousand(duplicate):
    sim = ring(10_000)
    sim.run(until=15_000, engine="python")
    twin = duplicate(sim)
    snapshot = twin.snapshot()
    twin.run(until=30_000, engine="compiled")
    assert {station.visits for station in twin.handlers} == {3}
    twin.restore(snapshot)
    assert state_of(twin) == state_of(sim)


def test_classes_without_a_module_reach_another_process():
    class Ping(Event):
        count: int = 0

    class Echo(EventHandler):
        @on(Ping)
        def answer(self, ping):
            self.count = ping.count
            self.send(Ping(ping.count + 1), delay=1)

    sim = Scheduler()
    sim.send(Ping(), to=sim.add(Echo()))
    script = (
        "import pickle, sys; sim = pickle.load(sys.stdin.buffer); sim.run(5, engine='python');"
        "sim.run(100, engine='compiled'); print(sim.handlers[0].count)"
    )
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, input=cloudpickle.dumps(sim), capture_output=True)
    assert done.stdout.strip() == b"99", done.stderr
