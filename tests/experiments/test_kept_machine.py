"""A compiled replication keeps its copy of the model over the warm-up, and no bit shows it."""

import pytest

from cnpy import Event, EventHandler, on
from cnpy.compiler import _machine
from cnpy.experiments import Study, TailProbability
from cnpy.random import Exponential
from cnpy.stats import Batches, Moments, Probe, TimeAverage


class Tick(Event): ...


class Clock(EventHandler):
    def __init__(self, gap):
        self.gap, self.scale = gap, 1.0
        self.values, self.level = Probe(), TimeAverage(clock=self)

    def start(self):
        self.send(Tick())

    @on(Tick)
    def tick(self, tick):
        gap = self.scale * self.gap.sample()
        self.values.put(gap)
        self.level.put(gap)
        self.send(tick, delay=gap)


class Meddler(Moments):
    """Changes the model when the warm-up ends."""

    def end_warmup(self):
        super().end_warmup()
        self.clock.scale = 2.0


@pytest.mark.parametrize("kind, machines", [(Moments, 1), (Batches, 2), (Meddler, 2)])
def test_both_engines_clear_the_same(kind, machines, monkeypatch):
    def model(sim):
        clock = sim.add(Clock(Exponential(mean=1.0, rng=sim.stream("gaps"))))
        statistic = clock.values.attach(kind())
        statistic.clock = clock
        tail = TailProbability(clock.values, 2.0)
        return {"mean": statistic, "plain": clock.values, "level": clock.level, "tail": tail}

    built, make = [], _machine.Machine
    monkeypatch.setattr(_machine, "Machine", lambda *parts: built.append(1) or make(*parts))
    study = Study(model, warmup=700, length=3000, replications=2)
    compiled, interpreted = (study.replicate(0, engine=name) for name in ("compiled", "python"))
    assert compiled.values == interpreted.values
    assert len(built) == machines
