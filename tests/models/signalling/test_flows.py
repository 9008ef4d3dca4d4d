"""In an empty network with constant times, a set-up takes the sum of its steps."""

from dataclasses import replace

import pytest

from cnpy import Scheduler
from cnpy.models.signalling import (
    CALL_TYPES,
    Exchange,
    Link,
    Message,
    Mix,
    Network,
    Point,
    Service,
    Topology,
    approximate,
    upt_services,
)
from cnpy.stats import Moments
from tests.models.agreement import ENGINES
from tests.models.signalling.networks import small

PASS = 0.036
TRANSFER, SIMPLE, INTENSIVE = PASS, 3 * PASS, 5 * PASS
TERMINAL = 0.2


def link(octets):
    return 0.003 + (octets + 3) * 8 / 64_000


TRUNK = link(60) + INTENSIVE + link(20) + SIMPLE  # an IAM there and an ACM back
ENDS = INTENSIVE + TERMINAL + SIMPLE  # SETUP, the terminal and ALERTING
TRUNKS = {"local": 0, "regional": 2, "national": 3, "international": 3}


def exchange(there, back, relays, answer=0.010):
    """A point's answer to a query that `relays` exchanges pass on."""
    return (relays + 1) * (link(there) + link(back)) + 2 * relays * TRANSFER + 0.020 + answer


def cases():
    """Placement, service, call type, where the callee is, cache hits, and the possible sums."""
    control = exchange(100, 80, relays=0, answer=INTENSIVE)
    for kind, trunks in TRUNKS.items():
        yield "edge", "isdn", kind, "local", 1, [ENDS + trunks * TRUNK]
        yield "edge", "registration", kind, kind, 1, [ENDS + trunks * TRUNK]
        for moved, more in TRUNKS.items():
            if kind == "international" != moved:
                more = 0  # there are no distances within a foreign country
            forwarded = ENDS + TERMINAL + INTENSIVE + (trunks + more) * TRUNK
            yield "edge", "upt", kind, moved, 1, [forwarded]
        upt = ENDS + control + exchange(80, 80, trunks + 1) + trunks * TRUNK
        yield "decentral", "upt", kind, "local", 1, [upt]
        far = trunks == 3
        central = ENDS + control + exchange(80, 80, 1 + far) + (2 + far) * TRUNK
        yield "central", "upt", kind, "local", 1, [central]
    # The database of numbers is at T1, one relay from its own control point and two from T2's.
    local = ENDS + control + exchange(80, 80, 1) + 2 * TRUNK
    yield "central", "upt", "local", "local", 0, [local + exchange(60, 60, n) for n in (1, 2)]
    yield "central", "upt", "local", "national", 1, [local + TRUNK]
    # In a region of two, a user who left the neighbour's area is in the caller's own.
    stays = ENDS + control + exchange(80, 80, 3)
    yield "decentral", "upt", "regional", "regional", 1, [stays]
    prompt = INTENSIVE + exchange(100, 60, relays=0, answer=SIMPLE) + INTENSIVE
    yield "decentral", "registration", "local", "local", 1, [prompt]
    yield "central", "registration", "local", "local", 1, [prompt + TRUNK]


def idle(placement):
    topology = small(placement, pass_time=PASS)
    return Topology([replace(node, cv=0) for node in topology.nodes.values()])


def rare_service(number, placement, name, kind, moved, hits):
    services = upt_services(placement, 0.5, mobility=Mix(**{moved: 1}), cache_hits=hits)
    service = next(each for each in services if each.name == name)
    return replace(service, name=str(number), per_hour=1e-7, mix=Mix(**{kind: 1}))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("placement", ["central", "decentral", "edge"])
def test_a_lone_call_takes_the_sum_of_its_steps(placement, engine):
    chosen = [case for case in cases() if case[0] == placement]
    services = [rare_service(number, *case[:-1]) for number, case in enumerate(chosen)]
    sim = Scheduler(seed=1, engine=engine)
    network = Network(sim, idle(placement), services, interval=1e8)
    seen = [network.setup(each.name).attach(Moments()) for each in services]
    sim.run(until=6e7)
    approximation = approximate(idle(placement), [replace(s, per_hour=0) for s in services])
    for service, times, (*case, sums) in zip(services, seen, chosen):
        assert times.count > 5
        assert (times.min, times.max) == pytest.approx((sums[0], sums[-1]), abs=1e-6), case
        mean = sum(sums) / len(sums)
        assert approximation.mean_setup(service.name) == pytest.approx(mean, abs=1e-6), case


def test_call_types_have_their_shares_and_their_own_times():
    sim = Scheduler(seed=1, engine="python")
    service = replace(upt_services("edge", 0)[0], per_hour=1e-7)
    network = Network(sim, idle("edge"), [service], interval=1e9)
    seen = [network.setup("isdn", kind).attach(Moments()) for kind in CALL_TYPES]
    sim.run(until=3e9)
    calls = sum(each.count for each in seen)
    for kind, times, share in zip(CALL_TYPES, seen, (0.54, 0.26, 0.175, 0.025)):
        assert abs(times.count - calls * share) < 4.5 * (calls * share * (1 - share)) ** 0.5
        expected = ENDS + TRUNKS[kind] * TRUNK
        assert network.mean_setup("isdn", kind).estimate == pytest.approx(expected, abs=1e-4)


def test_a_deep_hierarchy_with_a_direct_link_and_the_nearest_function():
    nodes = [
        Exchange("top", pass_time=1),
        Exchange("middle", "top", pass_time=2),
        Exchange("a", "middle", subscribers=1, pass_time=4),
        Exchange("b", "top", pass_time=8),
        Point("far", "b", "x", simple=100),
        Point("close", "middle", "y", simple=200),
        Point("not so close", "top", "y", simple=300),
    ]
    quick = Link(rate=1e15, latency=0.01)

    def time(to, **links):
        service = Service("s", [Message("m", to)], 1e-9, mix=Mix(local=1))
        return approximate(Topology(nodes, link=quick, **links), [service]).mean_setup("s")

    assert time("x") == pytest.approx(2 + 1 + 8 + 100 + 0.04)
    assert time("y") == pytest.approx(2 + 200 + 0.02)
    slow = {("middle", "a"): replace(quick, latency=0.5)}
    assert time("y", links=slow) == pytest.approx(2 + 200 + 0.51)
    assert time("x", links={("a", "b"): quick}) == pytest.approx(8 + 100 + 0.02)
