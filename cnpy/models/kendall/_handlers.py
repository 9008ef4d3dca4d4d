"""A source and a station that only count their jobs, which is all that a loss needs."""

from cnpy.events import Event, EventHandler, on
from cnpy.random import Distribution, Exponential, Generator
from cnpy.stats import Probe

_PIECE = 1.5  # of a service's last phase, in its means


class Arrival(Event): ...


class Departure(Event): ...


class Unfinished(Event):
    """A service goes on, with so many exponential `phases` of this `mean` to come."""

    phases: int
    mean: float


class Station(EventHandler):
    """`servers` equal servers that hold `capacity` jobs in all, and lose the rest."""

    def __init__(self, service: Distribution, servers: int, capacity: int) -> None:
        self.service = service
        self.servers = servers
        self.capacity = capacity
        self.jobs = 0
        self.seen = Probe()  # the jobs that each arrival finds

    def arrive(self) -> None:
        self.seen.put(self.jobs)
        if self.jobs < self.capacity:
            self.jobs += 1
            if self.jobs <= self.servers:
                self._serve()

    @on(Departure)
    def depart(self, departure: Departure) -> None:
        self.jobs -= 1
        if self.jobs >= self.servers:
            self._serve()

    def _serve(self) -> None:
        # A departure goes before an arrival at the same instant.
        self.send(Departure(), delay=self.service.sample(), priority=-1)


class PhaseStation(Station):
    """A station whose service is `phases` exponential phases of one mean, which `means` gives.

    A long service is drawn a piece at a time, which its lack of memory allows. So it is not the
    same in every restart from a state, even with ``control="lre"``, which draws nothing again.
    """

    def __init__(
        self, phases: int, means: Distribution, rng: Generator, servers: int, capacity: int
    ) -> None:
        super().__init__(Exponential(mean=1.0, rng=rng), servers, capacity)
        self.phases = phases
        self.means = means

    def _prepare_redraws(self) -> None:
        vars(self.service)["_in_pieces"] = True

    def _serve(self) -> None:
        self._go_on(self.phases, self.means.sample())

    @on(Unfinished)
    def resume(self, rest: Unfinished) -> None:
        self._go_on(rest.phases, rest.mean)

    def _go_on(self, phases: int, mean: float) -> None:
        time, piece = 0.0, _PIECE + (phases - 1)
        while phases:
            time += self.service.sample()
            if time > piece:
                self.send(Unfinished(phases, mean), delay=piece * mean)
                return
            phases -= 1
        self.send(Departure(), delay=time * mean, priority=-1)


class Source(EventHandler):
    """Hands a job to `station` after each `gap`."""

    def __init__(self, station: Station, gap: Distribution) -> None:
        self.station = station
        self.gap = gap

    def start(self) -> None:
        self.send(Arrival())

    @on(Arrival)
    def emit(self, arrival: Arrival) -> None:
        self.station.arrive()
        self.send(arrival, delay=self.gap.sample())
