"""The M/M/1 queue of the tutorial, which several benchmarks time."""

from cnpy import Event, EventHandler, Scheduler, on
from cnpy.events import FifoQueue
from cnpy.random import Exponential
from cnpy.stats import Moments, Probe


class Job(Event):
    born: float


class Tick(Event): ...


class Done(Event): ...


class Source(EventHandler):
    def __init__(self, server, gap):
        self.server = server
        self.gap = gap

    def start(self):
        self.send(Tick())

    @on(Tick)
    def emit(self, tick):
        self.send(Job(self.now), to=self.server)
        self.send(Tick(), delay=self.gap.sample())


class Server(EventHandler):
    def __init__(self, service, capacity):
        self.service = service
        self.capacity = capacity
        self.jobs = FifoQueue(Job)
        self.seen = Probe()
        self.delay = Moments()

    @on(Job)
    def arrive(self, job):
        self.seen.put(len(self.jobs))
        if len(self.jobs) < self.capacity:
            self.jobs.put(job)
            if len(self.jobs) == 1:
                self.send(Done(), delay=self.service.sample())

    @on(Done)
    def leave(self, done):
        self.delay.put(self.now - self.jobs.get().born)
        if self.jobs:
            self.send(Done(), delay=self.service.sample())


def mm1(load, capacity=10**9):
    sim = Scheduler(seed=1)
    server = sim.add(Server(Exponential(mean=1.0, rng=sim.stream("service")), capacity))
    sim.add(Source(server, Exponential(rate=load, rng=sim.stream("arrivals"))))
    return sim, server
