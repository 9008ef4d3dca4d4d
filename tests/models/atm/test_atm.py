import math

import numpy as np
import pytest
from scipy import stats

from cnpy import Scheduler, analytic
from cnpy.models import Sink, Source, atm
from cnpy.random import Geometric
from cnpy.rare import restart
from cnpy.stats import DiscreteLRE, Estimate, Moments
from tests.engines import assert_same_run
from tests.models.agreement import assert_near

SHARE = 0.3  # of the slots in which each Bernoulli source sends


@pytest.mark.parametrize(
    "source",
    [
        lambda rng: atm.SSMPSource(0.9, 0.3, 0.6, rate=0.25, rng=rng),
        lambda rng: atm.SSMPSource(
            0.9, 0.3, 0.6, rate=0.25, batch=Geometric(mean=2, rng=rng), rng=rng
        ),
        lambda rng: atm.OnOffSource(burst=5, silence=10, spacing=2, rng=rng),
    ],
)
def test_sources_send_in_slots_at_their_rate(source):
    sim = Scheduler(seed=1, engine="python")
    cells = sim.add(source(sim.stream("cells")))
    cells.to = sim.add(Sink())
    gaps = cells.to.gaps.attach(Moments())
    sim.run(events=30_000)
    assert cells.rate == pytest.approx(0.25) and sim.now % 1 == 0
    assert_near(gaps.estimate, 4)


def bernoulli(sim, name):
    return Source(Geometric(p=SHARE, rng=sim.stream(name)))


def connection_of(nodes, places, **options):
    sim = Scheduler(seed=1, engine="python")
    cross = [[bernoulli(sim, f"{i} {j}") for j in range(2)] for i in range(nodes)]
    return sim, atm.ReferenceConnection(sim, bernoulli(sim, "own"), cross, places=places, **options)


def found_by_a_cell(places):
    """Three Bernoulli sources on one buffer: the law of what a cell finds, in random order."""
    full, cells = places + 1, stats.binom(3, SHARE).pmf(range(4))
    steps = np.zeros((full, full))
    for left, count in np.ndindex(full, 4):
        steps[left, max(min(left + count, full) - 1, 0)] += cells[count]
    others = stats.binom(2, SHARE).pmf(range(3))
    ahead = [sum(others[n] / (n + 1) for n in range(k, 3)) for k in range(3)]
    found = np.convolve(analytic.MarkovChain(steps).stationary, ahead)
    return np.append(found[:full], found[full:].sum())


def test_one_node_against_its_chain():
    sim, connection = connection_of(1, 3, latency=7)
    own, other = (connection.nodes[0].loss.of(kind).attach(Moments()) for kind in (0, 1))
    delays = connection.delay.attach(DiscreteLRE(range(8, 13)))
    sim.run(until=20_000)
    found = found_by_a_cell(3)
    assert_near(own.estimate, found[-1])
    assert_near(other.estimate, found[-1])
    tails = np.cumsum(found[-2::-1])[::-1] / found[:-1].sum()
    for waited in (1, 2, 3):
        assert_near(delays.at(8 + waited), tails[waited])
    assert tails[3] < 0.25 < tails[2]
    assert connection.fixed_delay == 8
    assert connection.delay_variation(delays, 0.25).estimate == 2


def test_a_switch_favours_no_input():
    sim = Scheduler(seed=1)
    output = sim.add(atm.Multiplexer(0))
    switch = sim.add(atm.Switch({0: output, 1: output, 2: None}, rng=sim.stream("switch")))
    for kind in range(3):
        sim.add(atm.ConstantRateSource(4, kind=kind, to=switch))
    lost = output.loss.of(0).attach(Moments())
    sim.run(until=4001)
    assert (switch.served, output.lost) == (3000, 1000)
    assert abs(lost.mean - 0.5) < 4 * 0.5 / math.sqrt(1000)


def test_delay_and_jitter_of_a_worked_case():
    sim = Scheduler()
    cross = [[atm.ConstantRateSource(20, first=9)], []]
    way = atm.ReferenceConnection(sim, atm.ConstantRateSource(10), cross, places=5, cell_time=3)
    delay, jitter = way.delay.attach(Moments()), way.jitter.attach(Moments())
    sim.run(until=100)
    assert (delay.min, delay.max, jitter.min, jitter.max) == (6, 8, 2, 2)


def test_the_losses_of_the_nodes_add_up_to_the_cells_that_never_arrive():
    sim, connection = connection_of(3, [2, 3, 1], latency=2)
    losses = [node.loss.of(0).attach(Moments()) for node in connection.nodes]
    sim.run(until=8000)
    total = atm.end_to_end_loss(loss.estimate for loss in losses)
    under_way = 3 + 4 + 2 + 3 * 2
    missing = 1 - connection.sink.arrived / losses[0].count
    assert total.estimate == pytest.approx(missing, abs=under_way / losses[0].count)
    assert sum(loss.mean for loss in losses) > missing + under_way / losses[0].count


def test_tiny_losses_keep_their_digits_and_an_unknown_one_stays_unknown():
    part = Estimate(1e-20, 0.1, (8e-21, 1.2e-20), exact=1e-20)
    total = atm.end_to_end_loss([part, part])
    assert (total.estimate, total.exact, total.interval) == (2e-20, 2e-20, (1.6e-20, 2.4e-20))
    unknown = atm.end_to_end_loss([part, Estimate(0.0, math.inf, (-math.inf, math.inf))])
    assert (unknown.relative_error, unknown.interval[1]) == (math.inf, 1)


def test_both_engines_give_the_same_bits():
    def build():
        sim = Scheduler(seed=1)
        rng = sim.stream("cells")
        cross = [[atm.SSMPSource(0.9, 0.3, 0.6, rate=0.6, rng=rng)]]
        cross.append([atm.OnOffSource(burst=5, silence=3, rng=rng)])
        atm.ReferenceConnection(sim, atm.ConstantRateSource(4), cross, places=2, latency=3)
        return sim

    assert_same_run(build, until=500)


@pytest.mark.validation
def test_restart_finds_the_loss_of_the_connections_own_cells():
    sim, connection = connection_of(1, 60)
    (loss,) = connection.losses(0.08, engine="compiled", workers=1)
    print(f"\nown cells: {loss}, exact {found_by_a_cell(60)[-1]:.5g}")
    assert_near(loss, found_by_a_cell(60)[-1])


@pytest.mark.validation
def test_restart_finds_the_tail_of_the_delay():
    sim, connection = connection_of(1, 60)
    node, found = connection.nodes[0], found_by_a_cell(60)
    exact = found[49:-1].sum() / found[:-1].sum()
    late = restart(sim, connection.delay, level=50, error=0.08, engine="compiled", workers=1)
    print(f"\ndelay of 50 slots or more: {late.to_estimate(exact)}")
    assert_near(late, exact)
    assert node.arrived == 0


@pytest.mark.parametrize(
    ("cross", "places", "message"),
    [
        (lambda source: [], 3, "a list of sources for each node"),
        (lambda source: [source], 3, "a list of sources for each node"),
        (lambda source: [[source], [source]], 3, "listed twice"),
        (lambda source: [[source]], [3, 3], "2 entries for 1 nodes"),
    ],
)
def test_a_wrong_connection_is_refused(cross, places, message):
    with pytest.raises(ValueError, match=message):
        atm.ReferenceConnection(Scheduler(), Source(2), cross(Source(2)), places=places)
