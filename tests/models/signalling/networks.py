"""Small networks for the tests."""

from dataclasses import replace

from cnpy import Scheduler
from cnpy.models.signalling import Exchange, Network, Topology, hierarchy


def small(placement, subscribers=3600, **changes):
    """Two regions of two local exchanges, and one abroad; `changes` apply to every exchange."""
    topology = hierarchy(placement, 2, 2, subscribers)
    nodes = [
        replace(node, **changes) if isinstance(node, Exchange) else node
        for node in topology.nodes.values()
    ]
    return Topology(nodes, links=topology.links)


def simulate(topology, services, engine, until, warmup=20):
    sim = Scheduler(seed=1, engine=engine)
    network = Network(sim, topology, services)
    sim.end_warmup(warmup)
    sim.run(until=until)
    return network


def near(estimate, value, margin=0.0):
    """Within 4.5 standard errors, which chance breaks once in some 10,000 comparisons."""
    error = estimate.relative_error * estimate.estimate
    return error < 0.3 * value and abs(estimate.estimate - value) <= 4.5 * error + margin * value
