"""The source of calls."""

import math

from cnpy._checks import integer, positive
from cnpy.events import Event, EventHandler, on
from cnpy.models._arguments import instance
from cnpy.models.dect._call import Call
from cnpy.models.dect._network import Network
from cnpy.models.radio import Antenna, Mobility, Omni
from cnpy.random import Distribution, Exponential, Generator


class Dial(Event): ...


class Step(Event):
    call: Call


class Subscribers(EventHandler):
    """Poisson calls to one `operator`, which offer `erlang_per_cell` times its stations.

    A call lasts a `holding` time in seconds, and `mobility` places and moves its portable.
    An `antenna` is aimed at the strongest station when the call begins, and stays so.
    A blocked call is lost. A network may have any number of such groups.
    """

    def __init__(
        self,
        network: Network,
        erlang_per_cell: float,
        *,
        holding: Distribution,
        mobility: Mobility,
        operator: int = 0,
        antenna: Antenna | None = None,
        rng: Generator,
    ) -> None:
        self.network = instance("network", network, Network)
        self.holding = instance("holding", holding, Distribution)
        self.mobility = instance("mobility", mobility, Mobility)
        if not mobility.interval > 0:
            raise ValueError(f"the mobility's interval must be above 0, not {mobility.interval}")
        self.operator = integer("operator", operator)
        cells = len(network.radio.layout.stations_of(self.operator))
        offered = cells * positive("erlang_per_cell", erlang_per_cell)
        mean = positive("the mean of holding", getattr(holding, "mean", None))
        self._gap = Exponential(mean=mean / offered, rng=rng)
        self._pattern = network._pattern_of(antenna or Omni())

    def start(self) -> None:
        if self.network._sim is not self._sim:
            raise ValueError("add the network to the same scheduler as its subscribers")
        self.send(Dial(), delay=self._gap.sample())

    @on(Dial)
    def _dial(self, event: Dial) -> None:
        call = Call(self.operator, self.mobility.place(), self._pattern)
        if self.network._attempt(call, self.holding.sample()):
            if self.mobility.interval < math.inf:
                call._step = self.send(Step(call), delay=self.mobility.interval)
        self.send(event, delay=self._gap.sample())

    @on(Step)
    def _step(self, event: Step) -> None:
        call = event.call
        self.mobility.move(call.position)
        self.network._follow(call)
        call._step = self.send(event, delay=self.mobility.interval)
