"""A FIFO queue with Poisson arrivals, S servers and N waiting places."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field

from cnpy import Event, EventHandler, Scheduler, analytic, on
from cnpy.events import FifoQueue
from cnpy.experiments import Mean, TailProbability
from cnpy.random import Deterministic, Distribution, Erlang, Exponential
from cnpy.stats import Probe, TimeAverage


class Arrival(Event): ...


class Job(Event):
    born: float


class Station(EventHandler):
    hides_work = False  # RESTART can draw a time again only if the model never sees it

    def __init__(self, gap: Distribution, work: Distribution, servers: int, places: float) -> None:
        self.gap = gap
        self.work = work
        self.servers = servers
        self.capacity = servers + places
        self.present = 0
        self.waiting: FifoQueue[Job] = FifoQueue(Job)
        self.found, self.wait, self.delay, self.service = Probe(), Probe(), Probe(), Probe()
        self.jobs = TimeAverage(clock=self)

    def start(self) -> None:
        self.send(Arrival(), delay=self.gap.sample())

    @on(Arrival)
    def arrive(self, arrival: Arrival) -> None:
        self.send(Arrival(), delay=self.gap.sample())
        job = Job(self.now)
        self.found.put(self.present)
        if self.present < self.capacity:
            self.present += 1
            self.jobs.put(self.present)
            if self.present <= self.servers:
                self.serve(job)
            else:
                self.waiting.put(job)

    def serve(self, job: Job) -> None:
        self.wait.put(self.now - job.born)
        # Under FIFO, the kth job admitted gets the kth number, however many servers there are.
        if self.hides_work:
            self.send(job, delay=self.work.sample())
        else:
            work = self.work.sample()
            self.service.put(work)
            self.send(job, delay=work)

    def _prepare_redraws(self) -> None:
        self.hides_work = True

    @on(Job)
    def leave(self, job: Job) -> None:
        self.delay.put(self.now - job.born)
        self.present -= 1
        self.jobs.put(self.present)
        if self.waiting:
            self.serve(self.waiting.get())


def build(
    sim: Scheduler,
    *,
    load: Annotated[float, Field(gt=0, le=1e6, description="offered load per server")] = 0.8,
    servers: Annotated[int, Field(ge=1, le=100_000)] = 1,
    places: Annotated[
        float, Field(ge=0, multiple_of=1, description="waiting places, or inf")
    ] = math.inf,
    service: Literal["M", "D", "E2"] = "M",
    arrival_rate: Annotated[float, Field(gt=0, allow_inf_nan=False)] = 1.0,
) -> dict[str, Any]:
    """M/G/S/N. The mean service time follows from the load: load * servers / arrival_rate."""
    if places == math.inf and load >= 1:
        raise ValueError(f"at load {load} the queue is unstable: lower it, or limit the places")
    mean, rng = load * servers / arrival_rate, sim.stream("service")
    work: Distribution = {
        "M": Exponential(mean=mean, rng=rng),
        "D": Deterministic(mean),
        "E2": Erlang(2, mean=mean, rng=rng),
    }[service]
    gap = Exponential(rate=arrival_rate, rng=sim.stream("arrivals"))
    station = sim.add(Station(gap, work, servers, places))

    def exact(name: str) -> Any:
        return lambda: _exact(load, servers, places, service, arrival_rate, work).get(name)

    metrics: dict[str, Any] = {
        "wait": Mean(station.wait, exact=exact("wait")),
        "delay": Mean(station.delay, exact=exact("delay")),
        "jobs": Mean(station.jobs, exact=exact("jobs")),
        "service": Mean(station.service, exact=mean),
    }
    if places < math.inf:
        metrics["loss"] = TailProbability(station.found, servers + int(places), exact=exact("loss"))
    return metrics


def _exact(
    load: float, servers: int, places: float, service: str, rate: float, work: Distribution
) -> dict[str, float]:
    if service != "M" and servers > 1:
        return {}
    if places == math.inf:
        means = analytic.mms(rate, work.mean, servers) if servers > 1 else analytic.mg1(rate, work)
        return vars(means)
    if service == "M":
        queue = analytic.mmsn(load, int(places), servers)
    elif service == "D":
        queue = analytic.md1n(load, int(places))
    else:
        queue = analytic.mek1n(load, int(places), 2)
    delay = queue.mean / (rate * (1 - queue.loss))  # Poisson arrivals see time averages
    wait = delay - work.mean if places else 0.0
    return {"wait": wait, "delay": delay, "jobs": queue.mean, "loss": queue.loss}
