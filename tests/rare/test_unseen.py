"""A result names what the run has not seen, if that could outweigh it."""

import pytest

from cnpy import Scheduler, random
from cnpy.models import RandomRouter, Sink
from cnpy.rare import RestartWarning, restart
from cnpy.rare._unseen import Unseen, idle_methods, rare_outcomes
from tests.rare.modes import Counted, Poisoned, Worn, link

RNG = random.SFC64(1)
BY_HAND = {"level": 12, "thresholds": [2, 4, 6, 8, 10], "error": 0.3}


@pytest.mark.parametrize(
    "kind, named",
    [
        (Worn, "Failure at Worn, which is pending"),
        (Poisoned, "an outcome of Poisoned.poison, whose chance is 4e-07"),
        (Counted, "Failure at Counted, whose method never ran"),
    ],
)
def test_given_thresholds_warn_of_what_they_miss(kind, named):
    sim, model = link(kind, capacity=12)
    with pytest.warns(RestartWarning, match=named):
        restart(sim, model.seen, **BY_HAND)


def test_a_failure_that_is_common_is_no_cause():
    sim, model = link(Worn, rate=0.01, capacity=12)
    assert not restart(sim, model.seen, **BY_HAND).warnings


def test_a_method_that_ran_for_another_class_is_no_cause():
    sim, _ = link(Worn)
    sim.add(Counted(sim, 12))
    handled = {f"{event} at Worn": 1 for event in ("Arrival", "Departure", "Repair")}
    assert len(list(idle_methods(sim, handled))) == 2
    assert not list(idle_methods(sim, handled | {"Failure at Worn": 1}))


def test_only_what_is_seldom_and_could_outweigh_matters():
    assert Unseen("", 1e-7).matters(steps=1e6, estimate=1e-9)
    assert not Unseen("", 1e-7).matters(steps=1e10, estimate=1e-9)
    assert not Unseen("", 1e-7).matters(steps=1e6, estimate=1e-2)


@pytest.mark.parametrize(
    "law",
    [
        random.Bernoulli(1 - 1e-6, rng=RNG),
        random.Geometric(p=1 - 1e-6, rng=RNG),
        random.Poisson(mean=1e-6, rng=RNG),
        random.Discrete([1, 500, 2], [0.5, 1e-6, 0.5 - 1e-6], rng=RNG),
        random.HyperExponential([1 - 1e-6, 1e-6], means=[1, 100], rng=RNG),
        random.TwoStateChain(up=1e-6, down=0.1, rng=RNG),
        random.MMPP([[0, 1e-6], [0.1, 0]], [1, 2], rng=RNG),
        random.Coxian(proceed=[1e-6], means=[1, 100], rng=RNG),
        RandomRouter([Sink(), None], [1e-6, 1 - 1e-6], rng=RNG),
    ],
    ids=lambda law: type(law).__name__,
)
def test_the_rarest_choice_of_a_law_is_known(law):
    sim = Scheduler(seed=1)
    sim.add(Sink()).law = law
    (found,) = rare_outcomes(sim)
    assert "Sink.law" in found.what and found.chance == pytest.approx(1e-6, rel=1e-4)
