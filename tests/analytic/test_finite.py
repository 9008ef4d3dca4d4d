import math
import pickle
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cnpy import analytic as exact


def near(value, digits=6):
    return pytest.approx(value, rel=5 * 10.0**-digits, abs=0)


@pytest.mark.parametrize(
    "load, places, loss, rho",
    [
        (0.6, 24, 1.13721e-6, 0.375),
        (0.8, 34, 8.11560e-5, 0.444),
        (0.8, 85, 9.26337e-10, 0.444),
        (0.4, 21, 1.05553e-9, 0.286),
        (0.4, 50, 3.04236e-21, 0.286),
    ],
)
def test_mm1n_known_losses(load, places, loss, rho):
    queue = exact.mmsn(load, places)
    assert queue.loss == near(loss)
    assert round(queue.rho(places + 1), 3) == rho


@pytest.mark.parametrize("load", ["2/5", "999999/1000000", "3/2"])
def test_mm1n_against_goerg_in_rational_numbers(load):
    eta, top = Fraction(load), 81
    queue = exact.mmsn(float(eta), top - 2)
    for i in range(1, top):
        tail = (eta**i - eta**top) / (1 - eta**top)
        assert queue.tail(i) == queue.tail(i - 0.5) == near(float(tail), 12)
        rho = 1 - (1 - eta) * eta**i / ((1 + eta) * (1 - eta**i) * tail)
        assert queue.rho(i) == near(float(rho), 11)


def test_load_one_and_levels_outside():
    queue = exact.mmsn(1, 8)
    assert queue.pmf == near([0.1] * 10, 14)
    assert (queue.tail(-1), queue.tail(0), queue.tail(9.1)) == (1, 1, 0)
    assert math.isnan(queue.rho(0)) and math.isnan(queue.rho(10))


@pytest.mark.parametrize(
    "solve",
    [
        exact.mmsn,
        exact.md1n,
        lambda *a: exact.mek1n(*a, 3),
        lambda *a: exact.batch_mm1n(*a, [0, 0.5, 0.5]),
    ],
)
def test_long_queues_neither_overflow_nor_turn_negative(solve):
    assert solve(4, 3000).loss == near(0.75, 10)
    assert solve(0.1, 3000).loss == 0


@pytest.mark.parametrize("places, loss", [(11, 6.52951e-9), (12, 1.29375e-9)])
def test_md1n_known_losses(places, loss):
    assert exact.md1n(0.4, places).loss == near(loss)


@pytest.mark.parametrize("load, places", [("0.4", 45), ("1", 30), ("1.7", 20), ("0.5", 0)])
def test_md1n_against_the_alternating_series_in_200_digits(load, places):
    with localcontext(prec=200):
        eta = Decimal(load)
        b = sum(
            ((eta * (k - places)) ** k if k else 1)
            / Decimal(math.factorial(k))
            * (eta * (places - k)).exp()
            for k in range(places + 1)
        )
        loss = float(1 - b / (1 + eta * b))
    assert exact.md1n(float(eta), places).loss == near(loss, 11)


@pytest.mark.parametrize(
    "load, loss, rho",
    [
        (0.65, 5.60207e-4, 0.2458),
        (0.6, 1.28670e-4, 0.2394),
        (0.45, 9.75571e-8, 0.2101),
        (0.4, 1.56669e-9, 0.1951),
        (0.35, 3.62185e-12, 0.1753),
    ],
)
def test_ssmp_known_losses(load, loss, rho):
    queue = exact.ssmp_d1n(load, 36, 0.9, 0.3, 0.6, service=3)
    assert queue.loss == near(loss)
    assert round(queue.rho(37), 4) == rho


@pytest.mark.parametrize("departure_first, busy_slots", [(True, 2), (False, 3)])
def test_order_within_a_slot(departure_first, busy_slots):
    # Without waiting places, each served cell shuts out the arrivals of a fixed number of slots.
    queue = exact.ssmp_d1n(0.6, 0, 0.8, 0.8, 0, service=3, departure_first=departure_first)
    assert queue.loss == near(0.2 * busy_slots / (1 + 0.2 * busy_slots), 12)


def test_arrival_first_against_a_chain_of_slots():
    chance, capacity, service = 0.3, 4, 3
    size = capacity * service + 1
    step = np.zeros((size, size))
    for work in range(size):  # before the slot's arrival, with its departure still to come
        step[work, max(work - 1, 0)] += 1 - chance
        full = math.ceil(work / service) == capacity
        step[work, work - 1 if full else work + service - (work > 0)] += chance
    law = np.linalg.matrix_power(step, 4096)[0]
    queue = exact.ssmp_d1n(0.9, 3, 0.7, 0.7, 0.5, service, departure_first=False)
    assert queue.loss == near(law[-service:].sum(), 9)


@pytest.mark.parametrize(
    "load, capacity, low, high",
    [(0.4, 22, 1.14, 1.22), (0.6, 25, 1.35, 1.50), (0.8, 35, 1.86, 2.06), (0.9, 60, 2.58, 2.80)],
)
def test_true_error_over_lre_error(load, capacity, low, high):
    queue = exact.mmsn(load, capacity - 1)
    levels = (1, capacity // 4, capacity // 2, capacity)
    ratios = [queue.relative_error(x, 1e6) / queue.lre_error(x, 1e6) for x in levels]
    assert (round(min(ratios), 2), round(max(ratios), 2)) == (low, high)


def test_true_error_at_1e_minus_30_keeps_its_ratio():
    shallow, deep = exact.mmsn(0.4, 30), exact.mmsn(0.4, 80)
    ratios = [q.relative_error(q.capacity, 1) / q.lre_error(q.capacity, 1) for q in (shallow, deep)]
    assert deep.loss < 1e-30 and ratios[1] == near(ratios[0], 9)


def jobs_chain(rates, arrivals):
    """The chain at arrivals of a chain in continuous time, by plain linear algebra."""
    generator = rates - np.diag(rates.sum(axis=1) + 1)
    return exact.MarkovChain(np.maximum(arrivals @ np.linalg.inv(-generator), 0))


@pytest.mark.parametrize(
    "queue, start, moves, ends",
    [
        (exact.mek1n(0.7, 4, 2), [1, 0], [[0, 2 / 0.7], [0, 0]], [0, 2 / 0.7]),
        (exact.mhk1n(0.7, 4, [0.9, 0.1], [2, 10]), [0.9, 0.1], [[0, 0], [0, 0]], [2, 0.4]),
    ],
)
def test_mg1n_against_the_chain_of_phases(queue, start, moves, ends):
    # With no job present, the phase is that in which the next service will start.
    rates = np.kron(np.diag([0] + [1] * 5), moves) + np.kron(np.eye(6, k=-1), np.outer(ends, start))
    chain = jobs_chain(rates, np.kron(np.eye(6)[[1, 2, 3, 4, 5, 5]], np.eye(2)))
    for x in range(1, 6):
        above = np.repeat(np.arange(6), 2) >= x
        assert queue.tail(x) == near(chain.probability(above), 10)
        assert queue.rho(x) == near(chain.rho(above), 10)


def test_many_phases_approach_constant_service():
    assert exact.mek1n(0.8, 9, 10**7).rho(10) == near(exact.md1n(0.8, 9).rho(10))


def test_batches_against_a_chain_that_steps_once_per_job():
    sizes, capacity, rate = [0, 0.5, 0.2, 0.3], 6, 0.9 / 1.8
    between = np.linalg.inv(np.diag([rate] + [rate + 1] * 6) - np.eye(7, k=-1)) * rate
    joins = np.eye(7)[np.minimum(np.arange(7) + 1, capacity)]
    step = np.kron(np.eye(3, k=-1), joins) + np.kron(
        np.outer([1, 0, 0], sizes[1:]), joins @ between
    )
    chain, queue = exact.MarkovChain(np.maximum(step, 0)), exact.batch_mm1n(0.9, 5, sizes)
    for x in range(1, 7):
        above = np.tile(np.arange(7), 3) >= x
        assert queue.tail(x) == near(chain.probability(above), 10)
        assert queue.rho(x) == near(chain.rho(above), 10)
    assert 1 - queue.time_pmf[0] == near(0.9 * (1 - queue.loss), 12)


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.floats(0.01, 5), st.integers(0, 60))
def test_all_solvers_agree_on_mm1n(load, places):
    plain = exact.mmsn(load, places)
    for queue in (
        exact.mek1n(load, places, 1),
        exact.mhk1n(load, places, [0.3, 0.7], [2, 2]),
        exact.batch_mm1n(load, places, [0.5, 0.5]),
    ):
        assert queue.pmf == near(plain.pmf, 10)
        assert queue.rho(places + 1) == pytest.approx(plain.rho(places + 1), abs=1e-9)


def test_several_servers_against_the_chain_at_arrivals():
    queue = exact.mmsn(0.8, 3, servers=3)
    rates = np.diag(np.minimum(np.arange(1, 7), 3) / 2.4, k=-1)
    chain = jobs_chain(rates, np.eye(7)[[1, 2, 3, 4, 5, 6, 6]])
    for x in range(1, 7):
        assert queue.rho(x) == near(chain.rho(range(x, 7)), 10)
        assert queue.relative_error(x, 9) == near(chain.relative_error(range(x, 7), 9), 10)


@pytest.mark.parametrize("phases, loss", [(1, 3.35172e-6), (2, 3.55499e-8)])
def test_atm_tandems(phases, loss):
    tandem = pickle.loads(pickle.dumps(exact.md1_tandem(0.4, 11, phases=phases)))
    assert tandem.first.loss == near(6.52951e-9)
    assert tandem.second.loss == near(loss)
    assert tandem.loss == near(loss + 6.52951e-9, 5)


def test_a_slow_second_node_passes_only_its_own_rate():
    assert exact.md1_tandem(0.5, 3, 40, second_load=4).loss == near(0.75, 9)


@pytest.mark.parametrize(
    "capacity, overflow, full", [(8, 5.602364e-6, 6.227010e-5), (12, 1.860151e-8, 8.421227e-7)]
)
def test_garvels_tandem(capacity, overflow, full):
    tandem = exact.mm1_tandem(3, 2, 6, capacity)
    assert tandem.overflow == near(overflow, 7)
    assert tandem.second_full == near(full, 7)
    assert tandem.second_tail(capacity) == near(full, 7)
    assert 3 * (1 - tandem.loss) == near(6 * tandem.second_tail(1), 12)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: exact.mmsn(0, 3), "load must be above 0"),
        (lambda: exact.md1n(0.5, 2.5), "places must be a whole number"),
        (lambda: exact.ssmp_d1n(0.1, 3, 0.9, 0.3, 0.6, 3), "load must be from 0.3 to 2.1"),
        (lambda: exact.ssmp_d1n(0.4, 3, 0.9, 0.3, -0.9, 3), "kappa must be from -0.41"),
        (lambda: exact.ssmp_d1n(0.4, 10**9, 0.9, 0.3, 0.6, 3), "the limit is"),
        (lambda: exact.batch_mm1n(0.5, 3, [0, 0.5]), "batch must sum to 1"),
        (lambda: exact.md1n(0.5, 3).relative_error(2, 100), "true error is known for"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
