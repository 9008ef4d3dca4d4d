import pickle

import pytest

from cnpy import Scheduler, on
from cnpy.models import queueing as q
from cnpy.random import Exponential, Geometric
from cnpy.rare import restart
from cnpy.stats import Moments
from tests.engines import assert_same_run, state_of


class Packet(q.Job):
    deadline: float = 0.0


class PacketSource(q.Source):
    def create(self):
        return Packet(self.now, self.kind, self.size.sample(), self.now + 3.0)


def every_block(all_orders=True):
    sim = Scheduler(seed=1)
    time = Exponential(mean=0.2, rng=sim.stream("times"))
    rng = sim.stream("choices")
    sink = sim.add(q.Sink())
    users = sim.add(q.Population(3, time, kind=1))
    home = sim.add(q.ClassRouter([sink, users]))
    ends = {"to": home, "overflow": home, "places": 4}
    orders = ["fifo", "lifo", "lifo-preemptive", "srpt", "lpt", "priority-preemptive"]
    orders += [q.RandomOrder(rng=rng), q.RoundRobin(0.1)]
    orders = orders if all_orders else ["srpt"] * 3
    stations = [
        q.Station(time, servers=1 + i % 2, discipline=order, departure_first=i % 3 > 0, **ends)
        for i, order in enumerate(orders)
    ]
    polled = [q.PolledQueue(time, policy, **ends) for policy in ("gated", "limited")]
    others = [q.SharedStation([time, 0.1], **ends), q.Link(5, 1, **ends), q.Delay(time, to=home)]
    nodes = [sim.add(node) for node in stations + polled + others]
    sim.add(q.Poller(polled, time))
    nodes.append(sim.add(q.ShortestQueueRouter(stations[:3], rng=rng)))
    users.to = sim.add(q.RandomRouter(nodes, [1 / len(nodes)] * len(nodes), rng=rng))
    sim.add(PacketSource(time, batch=Geometric(mean=8, rng=rng), size=time, to=users.to))
    sink.delay.of(0).attach(Moments())
    return sim


@pytest.mark.parametrize("all_orders", [False, pytest.param(True, marks=pytest.mark.validation)])
def test_all_blocks_give_the_same_bits_in_both_engines(all_orders):
    sim = assert_same_run(lambda: every_block(all_orders), until=40)
    blocks = [handler for handler in sim.handlers if isinstance(handler, q.Block)]
    assert all(b.served and b.arrived == b.served + b.lost + b.present for b in blocks)
    assert any(block.lost for block in blocks)


class Reporting(q.Sink):
    """Uses probes that nobody has asked for before the run."""

    @on(q.Job)
    def arrive(self, job):
        super().arrive(job)
        self.delay.record(job, 7.0)
        self.gaps.put(8.0)


@pytest.mark.parametrize("engine", ["python", "compiled"])
def test_a_subclass_may_use_its_probes_in_an_event(engine):
    sim = Scheduler(engine=engine)
    sink = sim.add(Reporting())
    sim.add(q.Source(1, to=sink))
    sim.run(until=5.5)
    delay, gaps = sink.delay.attach(Moments()), sink.gaps.attach(Moments())
    sim.run(until=10.5)
    assert sim.engine == engine
    assert (delay.count, delay.mean, gaps.count, gaps.mean) == pytest.approx((10, 3.5, 10, 4.5))


def test_snapshots_and_pickles_repeat_the_future():
    sim = every_block()
    sim.run(until=5, engine="python")
    snapshot, twin = sim.snapshot(), pickle.loads(pickle.dumps(sim))
    sim.run(until=8, engine="python")
    sim.restore(snapshot)
    for each in (sim, twin):
        each.run(until=10, engine="python")
    assert state_of(sim) == state_of(twin)


@pytest.mark.validation
def test_restart_starts_blocks_anew_for_each_passage_in_machine_code():
    sim = Scheduler(seed=1)
    station = sim.add(q.Station(Exponential(rate=2, rng=sim.stream("service"))))
    sim.add(q.Source(Exponential(rate=1, rng=sim.stream("arrivals")), to=station))
    ruin = restart(sim, station.length, level=20, before=0, error=0.1, engine="compiled", workers=1)
    assert ruin.engine == "compiled"
    assert abs(ruin.estimate * (2**20 - 1) - 1) < 4 * ruin.relative_error
