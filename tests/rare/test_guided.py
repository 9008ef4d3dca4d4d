"""RESTART by a learned importance, with rare turns forced."""

import json
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

from cnpy import Event, EventHandler, Scheduler, on, random
from cnpy.events import Timer
from cnpy.rare import RestartWarning, _pilot, restart
from cnpy.rare._guided import _ladders, _learning, _plain_run, _planning, _scout
from cnpy.rare._guided._forcing import Forcing
from cnpy.rare._guided._quantities import quantities_of
from cnpy.rare._guided._reader import new_reader
from cnpy.rare._question import Question
from cnpy.stats import Probe
from tests.engines import state_of
from tests.rare.modes import Counted, Poisoned, Unlucky, Worn, exact_loss, link


def assert_right(result, exact):
    assert result.converged and not result.warnings
    assert abs(math.log(result.estimate / exact)) < 4 * result.relative_error


@pytest.fixture(scope="module")
def outage():
    sim, model = link(Worn)
    before, saved = state_of(sim), []
    result = restart(
        sim, model.seen, level=24, error=0.1, checkpoint=lambda d: saved.append(json.dumps(d))
    )
    assert state_of(sim) == before and type(model.gap.rng) is random.SFC64
    return result, saved


def test_a_rare_clock_is_forced_and_named(outage):
    result, _ = outage
    assert_right(result, exact_loss(Worn))
    assert result.modes[0].name == "Failure at Worn" and result.modes[0].share > 0.99
    assert sum(mode.share for mode in result.modes) == pytest.approx(1)
    assert any("Worn.jobs" in name or "last value" in name for name in result.guide)
    assert "Failure at Worn" in str(result)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["guide"] == [*result.guide]


def test_the_curve_leaves_out_what_the_guide_does_not_lead_to(outage):
    curve = outage[0].curve
    # Ten jobs come far more often by plain bad luck, which the guide does not follow.
    assert np.isnan(curve.G[curve.x == 10]).all()
    (at,) = np.flatnonzero(curve.x == 2)
    assert abs(math.log(curve.G[at] / 0.25**2)) < 4 * curve.relative_error[at]


def test_a_guided_run_is_resumed_anywhere(outage):
    result, saved = outage
    sim, model = link(Worn)
    with ThreadPoolExecutor(1) as executor:
        options = {"resume": json.loads(saved[-3]), "executor": executor}
        again = restart(sim, model.seen, level=24, error=0.1, **options)
    assert (again.estimate, again.trials, again.modes) == (
        result.estimate,
        result.trials,
        result.modes,
    )


def test_a_rare_outcome_in_the_users_own_code_is_forced():
    sim, model = link(Unlucky)
    result = restart(sim, model.seen, level=24, error=0.1)
    assert_right(result, exact_loss(Unlucky))
    assert result.modes[0].name == "a rare draw of Unlucky.rng"


def test_both_engines_learn_the_same_guide_and_climb_alike(monkeypatch):
    monkeypatch.setattr(_planning, "ENSEMBLE", 64)
    monkeypatch.setattr(_planning, "SHORTEST_LADDER", 1)
    monkeypatch.setattr(_scout, "_EFFORT", 12.0)
    monkeypatch.setattr(_learning, "GENERATIONS", 4)
    monkeypatch.setattr(_learning, "MOST_ROUNDS", 1)
    monkeypatch.setattr(_plain_run, "LENGTHS", (4, 8))
    monkeypatch.setattr(_ladders, "PATIENCE", 1000)
    monkeypatch.setattr(_ladders, "HITS", 10)
    monkeypatch.setattr(_pilot, "_HITS", 10)

    class Enough(Exception): ...

    def first_ladder(engine):
        def keep(data):
            if data["ladders"]:
                raise Enough(json.dumps(data))

        sim, model = link(Poisoned, rate=1e-4, capacity=5)
        with pytest.raises(Enough) as stop:
            restart(sim, model.seen, level=5, engine=engine, workers=1, checkpoint=keep, error=0.3)
        return json.loads(stop.value.args[0])

    compiled = first_ladder("compiled")
    assert compiled["plan"]["guidance"]["terms"][1:] and compiled["ladders"][0]["tail"][-1] > 0
    assert first_ladder("python") == compiled


class Ack(Event): ...


class Timeout(Event): ...


class Sender(EventHandler):
    """Reports a packet's tries when it is through, and forgets them."""

    def __init__(self, lost):
        self.lost, self.tries, self.needed = lost, 0, Probe()
        self.timer = Timer(self, Timeout(), duration=2.0)

    def start(self):
        self.tries += 1
        self.timer.start()
        if not self.lost.sample():
            self.send(Ack(), delay=1.0)

    @on(Timeout)
    def repeat(self, timeout):
        self.start()

    @on(Ack)
    def succeed(self, ack):
        self.needed.put(self.tries)
        self.tries = 0
        self.start()


def test_a_value_that_comes_at_completion():
    sim = Scheduler(seed=1)
    sender = sim.add(Sender(random.Bernoulli(0.2, rng=sim.stream("loss"))))
    assert_right(restart(sim, sender.needed, level=15, error=0.1), 0.2**14)


@pytest.mark.validation
@pytest.mark.parametrize(
    "kind, life, named",
    [
        (Counted, None, "whose method never ran"),
        (Worn, lambda rng: random.Weibull(3.0, mean=1e7, rng=rng), "which is pending"),
        (Worn, lambda rng: random.Deterministic(1e7), "which is pending"),
    ],
)
def test_what_cannot_be_forced_is_named(kind, life, named):
    sim, model = link(kind, life=life, capacity=14)
    with pytest.warns(RestartWarning, match=f"Failure at {kind.__name__}, {named}"):
        restart(sim, model.seen, level=14, error=0.2)


@pytest.mark.validation
@pytest.mark.parametrize("kind", [Worn, Poisoned])
def test_forcing_leaves_no_bias(kind):
    ratios = []
    for seed in range(12):
        sim, model = link(kind, seed=seed)
        ratios.append(restart(sim, model.seen, level=24, error=0.1).estimate / exact_loss(kind))
    assert stats.ttest_1samp(ratios, 1).pvalue > 1e-3


def branch(sim, probe):
    return Question(sim, probe, 1.0, None, False, None, True).branch(1)


@pytest.mark.parametrize("chances", [[1e-7, 1 - 1e-7], [0.5, 1e-9, 0.5 - 1e-9], [0.999, 0.001]])
def test_trials_give_a_rare_choice_its_true_weight(chances):
    sim, model = link(Unlucky)
    rarest, sums, weights = int(np.argmin(chances)), np.cumsum(chances).tolist(), []
    with branch(sim, model.seen) as recorder:
        forcing = Forcing(recorder, random.SFC64(1))
        forcing.depth = 3
        for trial in (True, False) * 40_000:
            chosen = not trial or forcing.choose()
            forcing.begin_step()
            model.rng.uniform()
            hit = model.rng._pick(sums) == rarest
            counts = forcing.withdraw() and chosen and hit
            weights.append(counts / (1 + forcing.favour))
    pairs = np.reshape(weights, (-1, 2)).sum(axis=1)
    assert abs(pairs.mean() - min(chances)) < 4 * stats.sem(pairs) < min(chances)


def test_quantities_are_read_and_hidden_times_are_not():
    sim, model = link(Worn, rate=0.01)
    model.backlog, model.ranked = {"a": 2, "b": 5}, []
    model.strikes = lambda: model.ranked.append((1, model.jobs))
    quantities = quantities_of(Question(sim, model.seen, 1.0, None, False, None, True))
    with branch(sim, model.seen) as recorder:
        model.jobs, model.ranked = 7, [(1, 3), (1, 8), (1,)]
        model.send(Timeout(), delay=3.0)
        reader = new_reader(quantities, recorder, None)
        read = {each.name: reader.read(at) for at, each in enumerate(quantities.members)}
    assert (read["Worn.jobs"], read["Worn.up"], read["Worn.backlog[*], at most"]) == (7, 1, 5)
    assert read["pending Failure at Worn"] == 1 and read["Worn.ranked[*][1]"] == 11
    assert read["the time until pending Failure at Worn"] == 0
