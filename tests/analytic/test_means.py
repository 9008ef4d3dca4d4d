import itertools
import math
import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special, stats

from cnpy import analytic as exact
from cnpy import random as r


def exponential(mean):
    return SimpleNamespace(
        mean=mean, variance=mean**2, cdf=lambda x: -math.expm1(-max(x, 0) / mean)
    )


def points(*values):
    return SimpleNamespace(
        mean=np.mean(values),
        variance=np.var(values),
        cdf=lambda x: sum(v <= x for v in values) / len(values),
    )


@pytest.mark.parametrize("servers, offered", [(12, 5.88), (24, 15.30), (36, 25.51)])
def test_erlang_b_table(servers, offered):
    assert round(exact.erlang_b_offered(0.01, servers), 2) == offered
    assert exact.erlang_b_servers(offered - 0.01, 0.01) == servers


@pytest.mark.parametrize("offered, servers", [(0.5, 1), (1, 30), (5000, 5100), (900, 10)])
def test_erlang_b_against_the_poisson_law(offered, servers):
    logs = stats.poisson.logpmf(np.arange(servers + 1), offered)
    blocking = exact.erlang_b(offered, servers)
    assert math.log(blocking) == approx(logs[-1] - special.logsumexp(logs), abs=1e-9)
    assert exact.erlang_b_offered(blocking, servers) == approx(offered, rel=1e-9)


def test_erlang_c_is_the_limit_of_many_places():
    queue = exact.mmsn(0.8, 500, servers=5)
    assert exact.erlang_c(4, 5) == approx(queue.tail(5))
    assert exact.mms(2, 2, 5).jobs == approx(queue.mean)
    assert (exact.erlang_c(5, 5), exact.erlang_b(0, 3), exact.erlang_b(3, 0)) == (1, 0, 1)


@pytest.mark.parametrize("discipline", ["fifo", "lifo", "random", "spt", "lpt", "srpt"])
def test_equal_jobs_make_the_order_irrelevant(discipline):
    assert exact.mg1(0.4, points(2), discipline).jobs == approx(exact.md1n(0.8, 300).mean)


@pytest.mark.parametrize("discipline", ["fifo", "ps", "lifo-preemptive"])
def test_exponential_jobs_make_blind_orders_equal(discipline):
    assert exact.mg1(0.4, exponential(2), discipline).jobs == approx(4)


@pytest.mark.parametrize("load", [0.3, 0.95])
def test_size_based_orders_against_quadrature(load):
    def shorter(x):
        return load * special.gammainc(2, x)

    def mean(f):
        return integrate.quad(lambda x: f(x) * math.exp(-x), 0, 60)[0]

    waits = {
        "spt": mean(lambda x: load / (1 - shorter(x)) ** 2),
        "lpt": mean(lambda x: load / (1 - load + shorter(x)) ** 2),
        "srpt": mean(lambda x: shorter(x) / (1 - shorter(x)) ** 2 + 1 / (1 - shorter(x))) - 1,
    }
    for discipline, wait in waits.items():
        assert exact.mg1(load, exponential(1), discipline).wait == approx(wait, rel=2e-6)


def test_spt_on_two_sizes_is_a_priority_queue():
    short, long = exact.mg1_priority([0.2, 0.2], [points(0.7), points(3.1)])
    assert exact.mg1(0.4, points(0.7, 3.1), "spt").wait == approx((short.wait + long.wait) / 2)


def test_priorities_conserve_work():
    rates, laws = [0.1, 0.2, 0.15], [points(1), exponential(2), points(1, 3)]
    classes = exact.mg1_priority(rates, laws)
    work = sum(rate * law.mean * c.wait for rate, law, c in zip(rates, laws, classes))
    assert work == approx(0.8 * (0.1 + 1.6 + 0.75) / 2 / 0.2)
    first, second = exact.mg1_priority([0.3, 0.4], [exponential(1)] * 2, preemptive=True)
    assert (first.jobs, first.jobs + second.jobs) == approx((0.3 / 0.7, 0.7 / 0.3))


@pytest.mark.parametrize("load", [0.1, 0.5, 0.999])
def test_gm1(load):
    assert exact.gm1(exponential(1), load).delay == approx(load / (1 - load), rel=2e-6)
    sigma = -load * special.lambertw(-math.exp(-1 / load) / load).real
    queue = exact.gm1(points(1), load)
    assert queue.tail(3) / sigma**3 == approx(1)
    assert queue.delay_tail(2) == approx(math.exp(-2 * (1 - sigma) / load))


@pytest.mark.parametrize(
    "solve",
    [
        lambda law: exact.gm1(law, 0.5),
        lambda law: exact.mg1(0.5, law),
        lambda law: exact.mg1_priority([0.2, 0.2], [points(1), law]),
        lambda law: exact.symmetric_polling(3, 0.1, law, 0.1),
    ],
)
def test_a_correlated_process_is_not_silently_taken_as_independent(solve):
    rng = r.SFC64()
    with pytest.warns(UserWarning, match="Correlated is correlated") as caught:
        solve(r.Correlated(r.Exponential(mean=1, rng=rng), 0.9, rng=rng))
    assert len(caught) == 1
    with warnings.catch_warnings(action="error"):
        solve(r.Correlated(r.Exponential(mean=1, rng=rng), 0.0, rng=rng))
        solve(r.Trace([1, 1]))


def test_symmetric_polling_against_takagis_formulas():
    n, rate, walk, spread, load, square = 4, 0.1, 0.3, 0.05, 0.6, 4.5

    def wait(discipline):
        return exact.symmetric_polling(n, rate, exponential(1.5), walk, spread, discipline).wait

    base, work = spread / (2 * walk), n * rate * square
    assert wait("exhaustive") == approx(base + (work + walk * (n - load)) / (2 * (1 - load)))
    assert wait("gated") == approx(base + (work + walk * (n + load)) / (2 * (1 - load)))
    assert wait("limited") == approx(
        base + (work + walk * (n + load) + n * rate * spread) / (2 * (1 - load - n * rate * walk))
    )


def test_polling_without_a_walk_conserves_work():
    law = exact.polling_law([0.1, 0.3], [points(2)] * 2, 0, discipline=["gated", "limited"])
    assert law.total / sum(law.weights) == approx(exact.mg1(0.4, points(2)).wait)


def test_jackson_with_feedback():
    routing = [[0, 0.6, 0.2], [0.5, 0, 0], [0, 0, 0]]
    net = exact.jackson([0.7, 0, 0], routing, [0.5, 2, 10], [1, 2, math.inf])
    assert net.throughput == approx([1, 0.6, 0.2])
    assert net.jobs == approx([1, 1.2 / (1 - 0.36), 2])
    assert net.total_delay == approx(4.875 / 0.7)


def test_closed_network_against_its_markov_chain():
    routing, means, servers = (
        np.array([[0, 0.7, 0.3], [1, 0, 0], [0.5, 0.5, 0]]),
        [1, 3, 5],
        [1, 2, 9],
    )
    states = [s for s in itertools.product(range(6), repeat=3) if sum(s) == 5]
    rates = np.zeros((len(states),) * 2)
    for (row, state), i, j in itertools.product(enumerate(states), range(3), range(3)):
        if state[i]:
            moved = tuple(n - (k == i) + (k == j) for k, n in enumerate(state))
            rates[row, states.index(moved)] += min(state[i], servers[i]) / means[i] * routing[i, j]
    law = exact.MarkovChain(rates=rates).stationary
    net = exact.closed_network(5, routing, means, [1, 2, math.inf])
    assert net.jobs == approx(law @ states)
    assert net.busy == approx(law @ np.minimum(states, servers))


def test_mva_agrees_with_convolution_however_the_class_is_split():
    net = exact.closed_network(300, np.roll(np.eye(3), 1, axis=1), [1, 0.9, 250], [1, 1, math.inf])
    for populations in ([300], [297, 2, 1]):
        means = exact.mva(populations, [[1, 0.9, 250]] * len(populations), delays=[2])
        assert means.jobs.sum(axis=0) == approx(net.jobs)
        assert means.throughput.sum() == approx(net.throughput[0])


def test_an_open_class_is_the_limit_of_a_large_closed_one():
    mixed = exact.mva([3], [[1, 2], [0.8, 0.3]], open_rates=[0.5])
    closed = exact.mva([3, 200], [[1, 2, 0], [0.8, 0.3, 2]])
    assert mixed.jobs == approx(closed.jobs[:, :2])


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: exact.mg1(1, points(1)), "unstable: its load is 1"),
        (lambda: exact.mg1(0.1, points(1), "best"), "discipline must be one of"),
        (lambda: exact.mg1(0.1, points(-1, 3), "spt"), "negative values"),
        (lambda: exact.symmetric_polling(2, 0.4, points(1), 1, 0, "limited"), "unstable"),
        (lambda: exact.jackson([1, 0], [[0, 1], [0, 0]], [0.5, 2]), "node 1 is unstable"),
        (lambda: exact.jackson([1, 0], [[0, 0.5], [0, 1]], [0.5, 2]), "node 1 never leave"),
        (lambda: exact.jackson([1, 0], [[0.6, 0.6], [0, 0]], [1, 1]), "sums to 1.2"),
        (lambda: exact.closed_network(2, [[0, 0.9], [1, 0]], [1, 1]), "sums to 0.9"),
        (lambda: exact.mva([999] * 3, [[1]] * 3), "combinations"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
