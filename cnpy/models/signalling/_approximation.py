"""Mean set-up times by decomposition (Görg 1997, eqs. 6.5 to 6.11). Nothing here simulates."""

from collections.abc import Iterable

import numpy as np

from cnpy.models._arguments import one_of
from cnpy.models.signalling._flows import CALL_TYPES, Service, call_type_index
from cnpy.models.signalling._loads import Traffic, Usage
from cnpy.models.signalling._topology import FILL_IN_OCTETS, Exchange, Topology, relative_wait


class Approximation:
    """What `approximate` returns. `loads` and `bottleneck` are exact; the times are not."""

    def __init__(self, traffic: Traffic, layered: bool = False) -> None:
        traffic.refuse_overload()
        self._traffic = traffic
        self.loads, self.bottleneck = traffic.loads, traffic.bottleneck
        nodes = traffic.routes.nodes
        self._per_visit = np.zeros_like(traffic.usage.visits)
        self._per_octet = np.zeros(len(nodes))
        for index, node in enumerate(nodes):
            passes, times = traffic.passes[:, index], traffic.pass_times[:, index]
            if layered and isinstance(node, Exchange):
                # Eq. 6.10 is a straight line from normal load up, and turns negative below.
                ratio = max(1.0, traffic.node_loads[index] / node.normal_load)
                self._per_octet[index] = (0.83 * ratio - 0.693) / 1000
                transfer_part = (115.67 * ratio - 100.767) / 1000
                user_part = self._delays(index, np.minimum(passes - 1, 1), (passes - 1) * times)
                self._per_visit[:, index] = transfer_part + user_part  # eq. 6.11
            else:
                self._per_visit[:, index] = self._delays(index, passes, times)

    def _delays(self, index: int, passes: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Each kind of work's time at a node, where it queues `passes` times for `times` each."""
        node = self._traffic.routes.nodes[index]
        rates = self._traffic.usage.visits[:, index] * passes
        if not rates.any():
            return passes * times
        mean = np.average(times, weights=rates)  # eq. 6.5
        second_moment = np.average(times**2 * (1 + node.cv**2), weights=rates)  # eq. 6.6
        cv = np.sqrt(max(0.0, second_moment / mean**2 - 1))  # eq. 6.7
        load = rates.sum() * mean / node.processors
        return passes * (mean * relative_wait(load, cv, node._pooled) + times)  # eq. 6.8

    def mean_setup(self, service: str, call_type: str | None = None) -> float:
        """The mean set-up time in seconds, of one call type or of all."""
        traffic, routes = self._traffic, self._traffic.routes
        kind = call_type_index(traffic.services, service, call_type)
        chosen = traffic.services[service]
        shares = chosen.mix.shares if call_type is None else np.eye(len(CALL_TYPES))[kind]
        pairs = np.sum([share * routes.pairs(k) for k, share in enumerate(shares)], axis=0)
        call = Usage(routes)
        call.add(chosen, pairs, setup_only=True)
        octet_times = np.array([8 / link.rate for link in routes.links])
        # Eq. 6.9, with the length in octets.
        sending = call.link_octets / (1 - traffic.link_loads) + FILL_IN_OCTETS * call.messages
        on_links = sending @ octet_times + call.messages @ [link.latency for link in routes.links]
        in_nodes = (call.visits * self._per_visit).sum() + call.node_octets @ self._per_octet
        return float(call.waits + on_links + in_nodes)


def approximate(
    topology: Topology, services: Iterable[Service], *, exchanges: str = "feedback"
) -> Approximation:
    """Analyse each node and link alone, as if its arrivals were Poisson.

    Points follow eqs. 6.5 to 6.8 and links eq. 6.9. With ``exchanges="feedback"`` each pass
    through an exchange follows eq. 6.8 too, which describes the node that is simulated. With
    "layered", eq. 6.11 holds: the transfer part of eq. 6.10 stands for the first pass, and the
    other passes are one visit to a main processor.
    """
    layered = one_of("exchanges", exchanges, ("feedback", "layered")) == "layered"
    return Approximation(Traffic(topology, services), layered)
