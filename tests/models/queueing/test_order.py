"""Small cases whose every departure is worked out on paper."""

import math

import pytest
import simpy
from hypothesis import example, given, settings
from hypothesis import strategies as st

from cnpy import EventHandler, Scheduler, on
from cnpy.models import queueing as q
from cnpy.random import Exponential, stream
from cnpy.stats import TimeAverage


class Log(EventHandler):
    def __init__(self):
        self.jobs = []

    @on(q.Job)
    def take(self, job):
        self.jobs.append((job, self.now))


def departures(node, jobs):
    """When each of the jobs (time, size[, kind]) leaves `node`; None for a lost one."""
    sim = Scheduler(engine="python")
    sim.add(node).to = log = sim.add(Log())
    for number, (time, size, *kind) in enumerate(jobs):
        sim.send(q.Job(number, *kind or [0], size), to=node, at=time)
    while sim.step():
        assert node.arrived == node.served + node.lost + node.present
    times = {job.born: time for job, time in log.jobs}
    return [times.get(number) for number in range(len(jobs))]


JOBS = [(0, 4, 2), (1, 2, 1), (2, 3, 0), (2.5, 1, 1)]


@pytest.mark.parametrize(
    ("discipline", "expected"),
    [
        ("fifo", [4, 6, 9, 10]),
        ("LIFO", [4, 10, 8, 5]),
        ("lifo-preemptive", [10, 7, 6, 3.5]),
        ("spt", [4, 7, 10, 5]),
        ("lpt", [4, 9, 7, 10]),
        ("srpt", [7, 3, 10, 4]),
        ("priority", [4, 9, 7, 10]),
        ("priority-preemptive", [10, 6, 5, 7]),
        (q.RoundRobin(2), [6, 4, 10, 9]),
    ],
)
def test_each_discipline(discipline, expected):
    assert departures(q.Station(None, discipline=discipline), JOBS) == expected


def test_processor_sharing_with_one_server_and_with_two():
    jobs = [(0, 3), (1, 1), (1, 4)]
    assert departures(q.SharedStation(None), jobs) == [6, 4, 8]
    assert departures(q.SharedStation(None, servers=2), jobs) == [3.5, 2.5, 5.5]


def test_an_idle_server_is_taken_before_anyone_is_preempted():
    station = q.Station(None, servers=3, discipline="priority-preemptive")
    jobs = [(0, 10, 1), (0, 10, 2), (1, 5, 0), (2, 1, 0), (2.5, 1, 2)]
    assert departures(station, jobs) == [10, 11, 6, 3, 7]


def test_rounding_costs_no_extra_round():
    station = q.Station(None, discipline=q.RoundRobin(0.1))
    assert departures(station, [(0, 0.8), (0, 5)])[0] == pytest.approx(1.5)


def test_equal_jobs_do_not_preempt_each_other():
    station = q.Station(None, discipline="srpt")
    assert departures(station, [(0.1, 0.2), (0.1, 0.2)]) == pytest.approx([0.3, 0.5])


def test_a_discipline_of_ones_own():
    class MiddleFirst(q.Fifo):
        def rank(self, visit):
            return abs(visit.work - 2.1)

    assert departures(q.Station(None, discipline=MiddleFirst()), JOBS) == [4, 6, 9, 10]
    jobs = [(0, 1), (0, 9), (0, 2)]
    assert departures(q.Station(None, discipline=MiddleFirst()), jobs) == [1, 12, 3]


def test_a_link_sends_while_earlier_jobs_are_in_flight_and_a_delay_lets_jobs_overtake():
    assert departures(q.Link(2, latency=10, places=1), [(0, 4), (0, 2), (0, 2)]) == [12, 13, None]
    assert departures(q.Delay(None), [(0, 4), (1, 1)]) == [4, 2]


@pytest.mark.parametrize("node", [q.Station, q.SharedStation])
def test_the_order_of_a_tie_decides_a_loss(node):
    jobs = [(0, 1), (1, 1), (2, 1)]
    assert departures(node(None, places=0), jobs) == [1, 2, 3]
    assert departures(node(None, places=0, departure_first=False), jobs) == [1, None, 3]


def test_the_order_of_a_tie_decides_who_is_next():
    jobs = [(0, 2), (1, 5), (2, 1)]
    assert departures(q.Station(None, discipline="spt"), jobs) == [2, 7, 8]
    assert departures(q.Station(None, discipline="spt", departure_first=False), jobs) == [2, 8, 3]


@pytest.mark.parametrize(("departure_first", "lost"), [(True, 0), (False, 1)])
def test_the_order_of_a_tie_holds_for_a_job_from_another_station(departure_first, lost):
    sim = Scheduler()
    second = sim.add(q.Station(2, places=0, departure_first=departure_first))
    first = sim.add(q.Station(1, departure_first=departure_first, to=second))
    sim.add(q.Source(2, limit=2, to=first))
    sim.run()
    assert second.lost == lost


@pytest.mark.parametrize(
    ("policy", "expected"),
    [("exhaustive", [1, 2, 3, 5]), ("gated", [1, 2, 6, 4]), ("limited", [1, 5, 8, 3])],
)
def test_polling(policy, expected):
    sim = Scheduler()
    log = sim.add(Log())
    queues = [sim.add(q.PolledQueue(1, policy, to=log)) for _ in range(2)]
    sim.add(q.Poller(queues, 1))
    for number, (queue, time) in enumerate([(0, 0), (0, 0), (0, 0.5), (1, 0)]):
        sim.send(q.Job(number), to=queues[queue], at=time)
    sim.run(until=20)
    assert [time for _, time in sorted(log.jobs, key=lambda x: x[0].born)] == expected


def test_a_poller_without_switchover_rests():
    sim = Scheduler()
    queues = [sim.add(q.PolledQueue(1)) for _ in range(3)]
    sim.add(q.Poller(queues))
    sim.add(q.Source(5, limit=2, to=queues[2]))
    sim.run(events=1000)
    assert (sim.now, sim.pending, queues[2].served) == (11, 0, 2)


def test_a_batch_spreads_over_the_shortest_queues():
    sim = Scheduler()
    stations = [sim.add(q.Station(1)) for _ in range(3)]
    sim.add(q.Source(5, batch=7, limit=7, to=sim.add(q.ShortestQueueRouter(stations))))
    sim.run()
    assert [station.served for station in stations] == [3, 2, 2]


def test_ties_between_shortest_queues_are_broken_evenly():
    sim = Scheduler(seed=1)
    stations = [sim.add(q.Station(0.5)) for _ in range(3)]
    router = sim.add(q.ShortestQueueRouter(stations, rng=sim.stream("ties")))
    sim.add(q.Source(1, limit=900, to=router))
    sim.run()
    assert all(abs(station.served - 300) < 4 * math.sqrt(200) for station in stations)


def test_three_preemptive_servers_agree_with_simpy_job_by_job():
    draw = Exponential(mean=1.0, rng=stream("jobs", seed=1)).sample
    jobs, time = [], 0.0
    for number in range(600):
        time += 0.4 * draw()
        jobs.append((time, draw(), number * 7 % 3))
    env, expected = simpy.Environment(), {}
    servers = simpy.PreemptiveResource(env, 3)

    def life(number, arrival, left, kind):
        yield env.timeout(arrival)
        while number not in expected:
            with servers.request(priority=(kind, number)) as request:
                yield request
                began = env.now
                try:
                    yield env.timeout(left)
                    expected[number] = env.now
                except simpy.Interrupt:
                    left -= env.now - began

    for number, job in enumerate(jobs):
        env.process(life(number, *job))
    env.run()
    ours = departures(q.Station(None, servers=3, discipline="priority-preemptive"), jobs)
    assert ours == pytest.approx([expected[number] for number in range(len(jobs))])


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(st.tuples(st.integers(0, 8), st.integers(0, 4), st.integers(0, 2)), min_size=1),
    st.sampled_from(["lifo-preemptive", "srpt", "lpt", "priority-preemptive", q.RoundRobin(1.5)]),
    st.booleans(),
)
def test_no_work_is_lost_or_made_up_however_the_times_tie(jobs, discipline, departure_first):
    def station(**options):
        return q.Station(None, discipline=discipline, departure_first=departure_first, **options)

    end = 0
    for time, size, _ in sorted(jobs):
        end = max(end, time) + size
    assert max(departures(station(), jobs)) == end
    assert max(departures(q.SharedStation(None), jobs)) == pytest.approx(end)
    times = departures(station(servers=2, places=1), jobs)
    assert all(left is None or left >= job[0] + job[1] for left, job in zip(times, jobs))


def test_a_rank_counts_wherever_a_discipline_inherits_it():
    class ByWork:
        def rank(self, visit):
            return visit.work

    class Mixed(ByWork, q.Fifo): ...

    class Sliced(q.Priority, q.RoundRobin): ...

    assert departures(q.Station(None, discipline=Mixed()), JOBS) == [4, 7, 10, 5]
    assert departures(q.Station(None, discipline=Sliced(2)), JOBS) == [10, 4, 7, 8]


def test_a_discipline_may_be_preemptive_by_its_class():
    class LeastLeft(q.Discipline):
        preemptive = True

        def rank(self, visit):
            return visit.left

    assert departures(q.Station(None, discipline=LeastLeft()), JOBS) == [7, 3, 10, 4]
    patient = LeastLeft(preemptive=False)
    assert departures(q.Station(None, discipline=patient), JOBS) == [4, 7, 10, 5]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(st.tuples(st.integers(0, 6), st.integers(0, 4), st.integers(0, 2)), min_size=1),
    st.sampled_from(["fifo", "srpt", q.RoundRobin(1.5)]),
    st.booleans(),
)
@example([(0, 1, 0), (1, 4, 0), (1, 4, 0)], "fifo", False)
def test_the_servers_are_busy_for_as_long_as_the_jobs_need(jobs, discipline, departure_first):
    sim = Scheduler(engine="python")
    options = {"discipline": discipline, "departure_first": departure_first}
    station = sim.add(q.Station(None, servers=2, **options))
    busy = station.busy.attach(TimeAverage(clock=sim))
    for time, size, kind in jobs:
        sim.send(q.Job(time, kind, size), to=station, at=time)
    sim.run(until=1000)
    assert 1000 * busy.mean == pytest.approx(sum(size for _, size, _ in jobs))
