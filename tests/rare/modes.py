"""Queues whose losses come from something rare, with their exact values."""

import numpy as np

from cnpy import Event, EventHandler, Scheduler, on
from cnpy.random import Bernoulli, Exponential
from cnpy.random._chains import stationary
from cnpy.stats import Probe

LOAD, REPAIR = 0.25, 12.0


class Arrival(Event): ...


class Departure(Event): ...


class Failure(Event): ...


class Repair(Event): ...


class Link(EventHandler):
    """M/M/1 whose server can fail. Subclasses say when."""

    def __init__(self, sim, capacity):
        self.gap = Exponential(rate=LOAD, rng=sim.stream("gap"))
        self.service = Exponential(mean=1.0, rng=sim.stream("service"))
        self.repair = Exponential(mean=REPAIR, rng=sim.stream("repair"))
        self.capacity, self.jobs, self.up, self.ticket = capacity, 0, True, 0
        self.seen = Probe()

    def start(self):
        self.send(Arrival())
        self.plan_failure()

    def plan_failure(self):
        pass

    def strikes(self):
        return False

    def serve(self):
        if self.jobs and self.up:
            self.ticket = self.send(Departure(), delay=self.service.sample())

    @on(Arrival)
    def arrive(self, arrival):
        self.send(Arrival(), delay=self.gap.sample())
        self.seen.put(self.jobs)
        self.jobs = min(self.jobs + 1, self.capacity)
        if self.jobs == 1:
            self.serve()
        if self.up and self.strikes():
            self.send(Failure())

    @on(Departure)
    def depart(self, departure):
        self.jobs -= 1
        self.serve()

    @on(Failure)
    def fail(self, failure):
        self.up = False
        self.cancel(self.ticket)
        self.send(Repair(), delay=self.repair.sample())

    @on(Repair)
    def mend(self, repair):
        self.up = True
        self.plan_failure()
        self.serve()


class Worn(Link):
    """Fails after a time of the law `life`."""

    def plan_failure(self):
        self.send(Failure(), delay=self.life.sample())


class WornOpenly(Link):
    def plan_failure(self):
        self.planned = self.life.sample()
        self.send(Failure(), delay=self.planned)


class Poisoned(Link):
    """Fails at an arrival for which `poison` gives 1."""

    def strikes(self):
        return self.poison.sample() == 1


class Unlucky(Link):
    def strikes(self):
        return self.rng.uniform() < self.chance


class Counted(Link):
    arrivals = 0

    def strikes(self):
        self.arrivals += 1
        return self.arrivals % 10**9 == 0


def link(kind, rate=1e-7, capacity=24, seed=1, life=None):
    """A link of this `kind` that fails at `rate` while it is up."""
    sim = Scheduler(seed=seed)
    model, rng = sim.add(kind(sim, capacity)), sim.stream("failure")
    if issubclass(kind, Worn | WornOpenly):
        model.life = life(rng) if life else Exponential(rate=rate, rng=rng)
    elif kind is Poisoned:
        model.poison = Bernoulli(rate / LOAD, rng=rng)
    elif kind is Unlucky:
        model.rng, model.chance = rng, rate / LOAD
    return sim, model


def exact_loss(kind, rate=1e-7, capacity=24):
    """From the Markov chain on (down, jobs)."""
    size, by_clock = capacity + 1, issubclass(kind, Worn | WornOpenly)
    rates = np.zeros((2, size, 2, size))
    for jobs in range(size):
        more = min(jobs + 1, capacity)
        rates[0, jobs, 0, more] = LOAD - rate * (not by_clock)
        rates[0, jobs, 1, jobs if by_clock else more] = rate
        rates[1, jobs, 1, more], rates[1, jobs, 0, jobs] = LOAD, 1 / REPAIR
        rates[0, jobs, 0, jobs - 1] += jobs > 0
    return stationary("link", rates.reshape(2 * size, -1)).reshape(2, size)[:, -1].sum()
