"""Coverage and bias over many seeds. Run with -s to see the figures."""

import math

import numpy as np
import pytest

from cnpy import analytic
from cnpy.rare import restart
from tests.events.models import Server, queue
from tests.rare.models import BATCH, atm_tandem, garvels, kendall, single, upstream

pytestmark = [
    pytest.mark.validation,
    pytest.mark.filterwarnings("ignore::cnpy.rare.RestartWarning"),
]
SWITCH = "SSMP(0.9,0.3,0.6)/D(3)/1/36"


def loss(notation, load, seed=1, **options):
    sim, node = kendall(notation, load, seed)
    return restart(sim, node.seen, level=node.capacity, **options)


def meets(name, result, exact):
    score = math.log(result.estimate / exact) / result.relative_error
    print(f"\n{name}: {result.to_estimate(exact)}, {score:+.1f} errors, {result.trials:.2g} trials")
    assert result.converged and abs(score) < 3


@pytest.mark.parametrize(
    "notation, load, exact",
    [
        ("M/M/1/24", 0.6, 1.13721e-6),
        ("M/M/1/34", 0.8, 8.11560e-5),
        ("M/M/1/85", 0.8, 9.26337e-10),
        ("M/M/1/21", 0.4, 1.05553e-9),
        ("M/M/1/50", 0.4, 3.04236e-21),
        ("M/D/1/11", 0.4, 6.52951e-9),
        ("M/D/1/12", 0.4, 1.29375e-9),
        (SWITCH, 0.65, 5.60207e-4),
        (SWITCH, 0.6, 1.28670e-4),
        (SWITCH, 0.45, 9.75571e-8),
        (SWITCH, 0.4, 1.56669e-9),
        (SWITCH, 0.35, 3.62185e-12),
    ],
)
def test_single_nodes(notation, load, exact):
    meets(f"{notation} at {load}", loss(notation, load, error=0.05), exact)


@pytest.mark.parametrize("phases, exact", [(1, 3.35172e-6), (2, 3.55499e-8)])
def test_tandems(phases, exact):
    sim, _, second = atm_tandem(phases)
    meets(f"tandem E{phases}", restart(sim, second.seen, level=12, error=0.1), exact)


@pytest.mark.parametrize(
    "capacity, question, exact",
    [
        (8, {"before": 0}, 5.602364e-6),
        (12, {"before": 0}, 1.860151e-8),
        (8, {"time_weighted": True}, 6.227010e-5),
        (12, {"time_weighted": True}, 8.421227e-7),
    ],
)
def test_garvels(capacity, question, exact):
    sim, first, second = garvels(capacity)
    importance = upstream(first, second, capacity)
    options = {"level": capacity, "error": 0.1, "importance": importance, **question}
    meets(f"Garvels {capacity} {question}", restart(sim, second.length, **options), exact)


def test_batches():
    sim, node = single(0.3, 60, batch=BATCH)
    result = restart(sim, node.seen, level=60, error=0.05, thresholds=range(3, 60, 3))
    meets("batches", result, analytic.batch_mm1n(0.3, 59, BATCH).loss)


def over_seeds(name, run, exact, seeds):
    """The share of intervals that cover, and the mean bias."""
    results = [run(seed) for seed in range(seeds)]
    ratios = np.array([result.estimate / exact for result in results])
    covered = np.mean([result.to_estimate().covers(exact) for result in results])
    stated, trials = np.mean([(each.relative_error, each.trials) for each in results], axis=0)
    print(
        f"\n{name}: coverage {covered:.3f}, bias {ratios.mean() - 1:+.4f} "
        f"± {ratios.std() / seeds**0.5:.4f}, true error {ratios.std():.3f}, stated {stated:.3f}, "
        f"{trials:.2g} trials, {sum(bool(each.warnings) for each in results)} warned"
    )
    return covered, ratios.mean() - 1


@pytest.mark.parametrize("control", ["ladders", "lre"])
@pytest.mark.parametrize(
    "notation, load, exact", [(SWITCH, 0.4, 1.56669e-9), ("M/M/1/85", 0.8, 9.26337e-10)]
)
def test_coverage(notation, load, exact, control):
    def run(seed):
        return loss(notation, load, seed, error=0.1, control=control, workers=1)

    seeds = 200 if control == "ladders" else 100
    covered, bias = over_seeds(f"{notation}, {control}", run, exact, seeds)
    if control == "ladders":
        assert covered >= 0.9 and abs(bias) < 0.1 / 4
    else:  # one ladder cannot show all of its error; the papers' own formula covers about 0.7
        assert covered >= 0.8


@pytest.mark.parametrize("notation, exact", [("M/M/1/21", 1.05553e-9), ("M/D/1/12", 1.29375e-9)])
def test_coverage_at_a_low_load(notation, exact):
    def run(seed):
        return loss(notation, 0.4, seed, error=0.05, workers=1)

    covered, bias = over_seeds(notation, run, exact, 100)
    assert covered >= 0.9 and abs(bias) < 0.05 / 4


@pytest.mark.parametrize("capacity, exact", [(22, 1.05553e-9), (51, 3.04236e-21)])
def test_coverage_of_the_tutorials_queue_at_a_low_load(capacity, exact):
    def run(seed):
        sim = queue(seed, load=0.4)
        sim.handlers[0].capacity = capacity
        return restart(sim, sim.handlers[0].seen, level=capacity, error=0.1, workers=1)

    covered, bias = over_seeds(f"the tutorial's queue, {capacity}", run, exact, 100)
    assert covered >= 0.9 and abs(bias) < 0.1 / 4


def test_coverage_of_the_tandem():
    def run(seed):
        sim, _, second = atm_tandem(1, seed)
        return restart(sim, second.seen, level=12, error=0.1, workers=1)

    assert over_seeds("tandem", run, 3.35172e-6, 100)[0] >= 0.9


def test_coverage_of_garvels_overflow():
    def run(seed):
        sim, first, second = garvels(12, seed)
        options = {"importance": upstream(first, second, 12), "before": 0, "workers": 1}
        return restart(sim, second.length, level=12, error=0.1, **options)

    assert over_seeds("Garvels", run, 1.860151e-8, 100)[0] >= 0.9


def test_coverage_with_batches():
    def run(seed):
        sim, node = single(0.3, 60, seed, batch=BATCH)
        return restart(sim, node.seen, level=60, error=0.1, thresholds=range(3, 60, 3), workers=1)

    assert over_seeds("batches", run, analytic.batch_mm1n(0.3, 59, BATCH).loss, 100)[0] >= 0.9


class Keeper(Server):
    """The tutorial's server, with a `send` of its own, which might keep the delays."""

    def send(self, event, *, delay):
        return super().send(event, delay=delay)


@pytest.mark.xfail(reason="a long service that the model keeps is the same in all restarts")
def test_bias_where_a_time_cannot_be_drawn_again():
    def run(seed):
        sim = queue(seed, load=0.4)
        server = sim.handlers[0]
        server.__class__, server.capacity = Keeper, 22
        return restart(sim, server.seen, level=22, error=0.1, workers=1)

    assert abs(over_seeds("a kept service time", run, 1.05553e-9, 40)[1]) < 0.1 / 4
