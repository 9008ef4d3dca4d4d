"""Small models with exact answers, written as a user would."""

from cnpy import Event, EventHandler, Scheduler, on
from cnpy.events import FifoQueue
from cnpy.models.kendall import KendallQueue
from cnpy.random import Deterministic, Discrete, Erlang, Exponential
from cnpy.stats import Moments, Probe

BATCH = [0, 0.5, 0, 0, 0.3, 0, 0, 0, 0.2]


class Job(Event):
    born: float


class Tick(Event): ...


class Done(Event): ...


class Source(EventHandler):
    def __init__(self, node, gap, size=None):
        self.node, self.gap, self.size = node, gap, size

    def start(self):
        self.send(Tick(), delay=self.gap.sample())

    @on(Tick)
    def emit(self, tick):
        if self.size is None:
            self.send(Job(self.now), to=self.node)
        else:
            for _ in range(int(self.size.sample())):
                self.node.arrive(Job(self.now))
        self.send(tick, delay=self.gap.sample())


class Node(EventHandler):
    def __init__(self, service, capacity, successor=None):
        self.service, self.capacity, self.successor = service, capacity, successor
        self.jobs = FifoQueue(Job)
        self.seen, self.length, self.delay = Probe(), Probe(), Probe()
        self.mean_delay = self.delay.attach(Moments())

    @on(Job)
    def arrive(self, job):
        self.seen.put(len(self.jobs))
        if len(self.jobs) < self.capacity:
            self.jobs.put(job)
            self.length.put(len(self.jobs))
            if len(self.jobs) == 1:
                self.serve()

    @on(Done)
    def leave(self, done):
        job = self.jobs.get()
        self.length.put(len(self.jobs))
        self.delay.put(self.now - job.born)
        if self.successor is not None:
            self.send(job, to=self.successor)
        if self.jobs:
            self.serve()

    def serve(self):
        self.send(Done(), delay=self.service.sample())


def kendall(notation="M/M/1/12", load=0.5, seed=1, **options):
    sim = Scheduler(seed=seed, **options)
    return sim, KendallQueue(sim, notation, load)


def single(load, capacity, seed=1, batch=None):
    """M/M/1, or with a `batch` of k jobs with probability batch[k]."""
    sim = Scheduler(seed=seed)
    node = sim.add(Node(Exponential(mean=1.0, rng=sim.stream("service")), capacity))
    size = batch and Discrete(range(len(batch)), batch, rng=sim.stream("size"))
    rate = load / size.mean if size else load
    sim.add(Source(node, Exponential(rate=rate, rng=sim.stream("arrivals")), size))
    return sim, node


def tandem(sim, rate, first_service, second_service, capacity):
    second = sim.add(Node(second_service, capacity))
    first = sim.add(Node(first_service, capacity, second))
    sim.add(Source(first, Exponential(rate=rate, rng=sim.stream("arrivals"))))
    return sim, first, second


def atm_tandem(phases, seed=1):
    """M/D/1/11 -> ./Ek/1/11 at load 0.4."""
    sim = Scheduler(seed=seed)
    return tandem(sim, 0.4, Deterministic(1.0), Erlang(phases, mean=1.0, rng=sim.stream("2")), 12)


def garvels(capacity, seed=1):
    """Rates 3, 2 and 6, and one job about to reach the second queue."""
    sim = Scheduler(seed=seed)
    services = [Exponential(rate=rate, rng=sim.stream(f"rate {rate}")) for rate in (2, 6)]
    sim, first, second = tandem(sim, 3, *services, capacity)
    sim.send(Job(0.0), to=second)
    return sim, first, second


def upstream(first, second, capacity):
    return lambda: len(second.jobs) + 0.5 * min(len(first.jobs), capacity - len(second.jobs))
