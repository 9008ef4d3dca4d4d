"""The subscribers: who starts which call, and where the other party is."""

import math

import numpy as np

from cnpy.events import Event, EventHandler, on
from cnpy.models.signalling._flows import (
    INTERNATIONAL,
    WORKS,
    Connected,
    Message,
    Service,
    Wait,
)
from cnpy.models.signalling._handlers import CONNECT, SEND, WAIT, Action, Call, Node
from cnpy.models.signalling._routes import Routes
from cnpy.random import Discrete, Exponential, Generator
from cnpy.stats import Probe


class _Dial(Event): ...


def _choice(weights: np.ndarray | list[float], rng: Generator) -> Discrete:
    """Draws an index in proportion to its weight."""
    possible = np.flatnonzero(weights)
    return Discrete(possible.tolist(), weights=np.asarray(weights)[possible].tolist(), rng=rng)


def _action(step: Message | Wait | Connected, receivers: dict[str, list[int]]) -> Action:
    if isinstance(step, Message):
        function, party = step._place
        work, octets = WORKS.index(step.work), int(step.octets)
        flags = bool(step.trunk), bool(step.access)
        return Action(SEND, receivers[function], step.name, party, work, octets, *flags)
    if isinstance(step, Wait):
        return Action(WAIT, receivers[""], seconds=float(step.seconds))
    return Action(CONNECT, receivers[""])


class Source(EventHandler):
    """All calls of one service. `probes` has one for each call type, then one for all."""

    def __init__(
        self,
        service: Service,
        routes: Routes,
        nodes: list[Node],
        probes: list[Probe],
        rng: Generator,
    ) -> None:
        self.name = service.name
        self.exchanges = [nodes[site] for site in routes.sites]
        rates = routes.rates(service)
        self.gap = Exponential(rate=math.fsum(rates), rng=rng)
        self.kind = _choice(rates, rng)
        self.caller = _choice(routes.callers, rng)
        self.distance = _choice(service.mobility.shares, rng)
        # The sites of a region have the same far partners, and share one table of them.
        tables = {row.tobytes(): row for rows in routes.reach for row in rows if row.any()}
        choices = {key: _choice(row, rng) for key, row in tables.items()}
        unused = self.caller
        self.partner = [[choices.get(r.tobytes(), unused) for r in rows] for rows in routes.reach]

        probabilities, variants = zip(*service._variants())
        places = {step._place for steps in variants for step in steps if isinstance(step, Message)}
        receivers = {place[0]: routes.locate(place).tolist() for place in [("", 0), *places]}
        self.variant = _choice(list(probabilities), rng)
        self.variants = [[_action(step, receivers) for step in steps] for steps in variants]
        # Calls from abroad load the network, but are no part of its results.
        self.probes = [[probe, probes[-1]] for probe in probes[:-1]] + [[]]

    def start(self) -> None:
        self.send(_Dial(), delay=self.gap.sample())

    @on(_Dial)
    def _dial(self, event: _Dial) -> None:
        kind, caller = int(self.kind.sample()), int(self.caller.sample())
        home = int(self.partner[min(kind, INTERNATIONAL)][caller].sample())
        if kind > INTERNATIONAL:
            caller, home = home, caller
        callee = int(self.partner[int(self.distance.sample())][home].sample())
        actions = self.variants[int(self.variant.sample())]
        call = Call(self.now, actions, (caller, home, callee), self.probes[kind])
        self.exchanges[caller].proceed(call)
        self.send(_Dial(), delay=self.gap.sample())
