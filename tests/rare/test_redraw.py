"""Pending delays are drawn again at a restart, and only where the model cannot tell."""

import json
import math
import sys

import numpy as np
import pytest
from scipy import stats

from cnpy import Event, EventHandler, Scheduler, analytic, on, random
from cnpy.events import Port, Timer, connect
from cnpy.events._routes import Routes
from cnpy.models import queueing
from cnpy.rare import restart
from cnpy.rare._climber import Recorder
from cnpy.rare._delays import sender_at
from cnpy.rare._question import Question
from cnpy.rare._residuals import residual_of
from cnpy.stats import Probe
from tests.engines import state_of
from tests.rare.models import Done, Node, Source, single

RNG = random.SFC64(1)
LAWS = [
    (random.Exponential(mean=2.0, rng=RNG), stats.expon(scale=2.0).sf),
    (random.Erlang(4, mean=2.0, rng=RNG), stats.gamma(4, scale=0.5).sf),
    (
        random.HyperExponential([0.9, 0.0, 0.1], means=[0.5, 1.0, 4.0], rng=RNG),
        lambda x: 0.9 * np.exp(-x / 0.5) + 0.1 * np.exp(-x / 4.0),
    ),
    (random.Weibull(0.7, scale=1.5, rng=RNG), stats.weibull_min(0.7, scale=1.5).sf),
    (random.Pareto(2.5, scale=1.5, rng=RNG), stats.pareto(2.5, scale=1.5).sf),
    (random.LogNormal(mu=0.3, sigma=0.8, rng=RNG), stats.lognorm(0.8, scale=math.exp(0.3)).sf),
    (random.Gamma(0.3, scale=2.0, rng=RNG), stats.gamma(0.3, scale=2.0).sf),
    (random.Gamma(5.5, scale=0.4, rng=RNG), stats.gamma(5.5, scale=0.4).sf),
    (random.Erlang(150, mean=24.0, rng=RNG), stats.gamma(150, scale=0.16).sf),
    (random.Rayleigh(sigma=3.0, rng=RNG), stats.rayleigh(scale=3.0).sf),
    (random.Normal(mean=20.0, std=2.0, rng=RNG), stats.norm(20, 2).sf),
    (random.Uniform(0.5, 30.0, rng=RNG), stats.uniform(0.5, 29.5).sf),
]


@pytest.mark.parametrize("age", [0.0, 1.0, 25.0])
@pytest.mark.parametrize("law, tail", LAWS, ids=[type(law).__name__ for law, _ in LAWS])
def test_the_rest_of_a_time_has_its_conditional_law(law, tail, age):
    residual, rng = residual_of(law).of(law), random.SFC64(2)
    rests = [residual.rest(age, rng) for _ in range(4000)]
    assert stats.kstest(rests, lambda x: 1 - tail(age + x) / tail(age)).pvalue > 1e-4


@pytest.mark.parametrize("age", [0.0, 1.0, 25.0])
@pytest.mark.parametrize("law, tail", LAWS, ids=[type(law).__name__ for law, _ in LAWS])
def test_the_density_of_the_rest_is_the_slope_of_its_tail(law, tail, age):
    for x in (age + 0.7, age + 4.0):
        slope = (tail(x - 1e-5) - tail(x + 1e-5)) / 2e-5 / tail(age)
        assert residual_of(law).of(law).density(age, x) == pytest.approx(slope, 1e-6, 1e-10)


def test_a_subclass_of_a_law_is_left_alone():
    class Shifted(random.Exponential):
        def sample(self):
            return 1 + super().sample()

    assert residual_of(Shifted(mean=1.0, rng=RNG)) is None


class Spy:
    """Keeps what `sender_at` says of each of its draws."""

    def __init__(self):
        self.said = []
        self.other = self

    def sample(self):
        caller = sys._getframe(1)
        self.said.append(sender_at(caller.f_code, caller.f_lasti))
        return 1.0

    def send(self, *event, **options):
        return 1

    post = start = send


@pytest.mark.parametrize(
    "line, said",
    [
        ("me.send(0, delay=law.sample())", ["me.send"]),
        ("t = me.send((1, -t), delay=laws[t - 1].other.sample(), to=law)", ["me.send"]),
        ("me.send(float(law.sample()), delay=law.sample(), priority=law.sample())", [None, "me.send", None]),  # noqa: E501
        ("me.send(me.send(delay=law.sample()), delay=law.sample())", ["me.send", "me.send"]),
        ("if t: me.send(0, delay=law.sample())", ["me.send"]),
        ("(lambda: me.send(0, delay=law.sample()))()", ["me.send"]),
        ("me.send(not t, delay=law.sample())", ["me.send"]),
        ("me.send(t is None, t in laws, laws[1:], [t], {t}, delay=law.sample())", ["me.send"]),
        ("me.send([1, 2, 3], {t: 1}, {'a': t, 'b': t}, delay=law.sample())", ["me.send"]),
        ("me.send(f'{t}', f'{t!r:>3} {t}', delay=law.sample())", ["me.send"]),
        ("me.send(super(Spy, me).__repr__(), delay=law.sample())", ["me.send"]),
        ("[each.send(0, delay=law.sample()) for each in laws]", ["each.send"]),
        ("me.send(1 if t else 2, delay=law.sample())", [None]),
        ("me.send(0 < t < 2, delay=law.sample())", [None]),
        ("me.send([x for x in laws], delay=law.sample())", [None]),
        ("me.send(any(x for x in laws), delay=law.sample())", [None]),
        ("me.send(lambda: 1, delay=law.sample())", [None]),
        ("me.send(max(*laws[:0], 1, 2), delay=law.sample())", [None]),
        ("me.send(*laws, delay=law.sample())", [None]),
        ("me.send(0, delay=[law.sample()][0])", [None]),
        ("t = law.sample(); me.send(0, delay=t)", [None]),
        ("me.send(0, delay=(t := law.sample()))", [None]),
        ("me.send(0, delay=2 * law.sample())", [None]),
        ("me.send(0, delay=-law.sample())", [None]),
        ("me.send(0, delay=min(law.sample(), 3))", [None]),
        ("me.send(0, delay=law.sample() or 1)", [None]),
        ("me.send(0, at=law.sample())", [None]),
        ("me.send(law.sample(), delay=1)", [None]),
        ("me.post(0, delay=law.sample())", [None]),
        ("me.other.send(0, delay=law.sample())", ["me.other.send"]),
        ("me.other.start(law.sample())", ["me.other.start"]),
        ("me.start(at=law.sample(), duration=law.sample())", [None, "me.start"]),
        ("me.start(at=law.sample())", [None]),
        ("laws[0].send(0, delay=law.sample())", [None]),
        ("me.send(dict(delay=law.sample()))", [None]),
        ("me.send(0, **{'delay': law.sample()})", [None]),
    ],
)  # fmt: skip
def test_only_a_draw_that_goes_straight_into_a_delay_is_found(line, said):
    scope, spy = {"Spy": Spy}, Spy()
    exec(f"def handle(me, law, laws, t):\n    {line}", scope)
    for _ in range(70):  # Python rewrites code that is hot
        scope["handle"](spy, spy, [spy], 1)
    assert spy.said == said * 70


class Ring(Event): ...


class Clock(EventHandler):
    def __init__(self, law):
        self.law, self.seen = law, Probe()

    def start(self):
        self.ticket = self.send(Ring(), delay=self.law.sample(), priority=3)
        self.due = self.law.sample()
        self.send(Ring(), delay=self.due)


class Timed(Clock):
    def start(self):
        self.timer = Timer(self, Ring())
        self.timer.start(self.law.sample())


class Distant(Clock):
    def start(self):
        self.near, self.far = Port(self), Port(self)
        connect(self.near, self.far, delay=2.0)
        self.near.send(Ring(), delay=self.law.sample())


class Direct(Clock):
    def start(self):
        self.send(Ring(), delay=self.law.sample())


def redrawn_times(kind, law, now, count=3000):
    """Of the first event of a `kind` of handler, if it is still pending at `now`."""
    sim = Scheduler(seed=1)
    clock, rng = sim.add(kind(law(sim.stream("times")))), random.SFC64(1)
    for branch in range(100):
        with Question(sim, clock.seen, 1.0, None, False, None, True).branch(branch) as recorder:
            if sim._heap and sim._heap[0][0] > now:
                sim.now = now
                return [recorder.draws.redraw(rng) or sim._heap[0][0] for _ in range(count)]


@pytest.mark.parametrize(
    "kind, now, start", [(Timed, 1.0, 1.0), (Distant, 1.0, 2.0), (Distant, 2.5, 2.5)]
)
def test_timers_and_ports_are_drawn_again(kind, now, start):
    times = redrawn_times(kind, lambda rng: random.Exponential(mean=3.0, rng=rng), now)
    assert stats.kstest(times, stats.expon(start, 3.0).cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    "law",
    [
        lambda rng: random.Geometric(mean=4.0, rng=rng),
        lambda rng: random.Geometric(mean=4.0, start=0, rng=rng),
        lambda rng: random.Poisson(mean=3.0, rng=rng),
        lambda rng: random.Discrete([1, 2, 3, 5], [0.4, 0.3, 0.2, 0.1], rng=rng),
        lambda rng: random.Triangular(0.0, 1.0, 6.0, rng=rng),
        lambda rng: random.HypoExponential(means=[1.0, 2.0], rng=rng),
    ],
)
def test_other_laws_are_drawn_again_given_that_they_have_lasted(law):
    times, cdf = np.array(redrawn_times(Direct, law, 2.0)), law(RNG).cdf
    assert times.min() > 2.0
    for x in (3.0, 4.0):
        share = (cdf(x) - cdf(2.0)) / (1 - cdf(2.0))
        assert abs(np.mean(times <= x) - share) <= 4 * math.sqrt(share * (1 - share) / len(times))


def test_a_timer_that_has_been_read_keeps_its_time():
    sim = Scheduler(seed=1)
    clock = sim.add(Timed(random.Exponential(mean=1.0, rng=sim.stream("times"))))
    with Question(sim, clock.seen, 1.0, None, False, None, True).branch(1) as recorder:
        recorder.draws.redraw(RNG)
        told = clock.timer.remaining
        recorder.draws.redraw(RNG)
        assert told == sim._heap[0][0] == clock.timer.remaining


def works_at_a_preemptive_station(law, redraws):
    sim = Scheduler(seed=1)
    station = queueing.Station(law(sim.stream("work")), servers=2, discipline="priority-preemptive")
    for kind in range(3):
        gap = random.Exponential(rate=0.5, rng=sim.stream(f"gaps {kind}"))
        sim.add(queueing.Source(gap, to=station, kind=kind))
    with Question(sim, sim.add(station).wait, 1.0, None, False, None, redraws).branch(1) as waits:
        delays = station.delay.attach(Recorder(sim))
        while len(waits.values) < 3000:
            sim._advance(math.inf, sim.handled + 1, Routes())
        return np.subtract(delays.values, waits.values)


@pytest.mark.parametrize("shape", [0.7, 4.0])
def test_work_that_is_drawn_again_after_an_interruption_keeps_its_law(shape):
    works = works_at_a_preemptive_station(lambda rng: random.Weibull(shape, mean=1, rng=rng), True)
    law = stats.weibull_min(shape, scale=1 / math.gamma(1 + 1 / shape))
    assert stats.kstest(works, law.cdf).pvalue > 1e-3


def test_work_whose_rest_cannot_be_drawn_is_kept_at_an_interruption():
    def law(rng):
        return random.Triangular(0.0, 1.0, 2.0, rng=rng)

    hidden, known = (works_at_a_preemptive_station(law, redraws) for redraws in (True, False))
    assert hidden == pytest.approx(known, abs=1e-9)


class Keeper(Clock):
    def send(self, event, **options):
        self.last_delay = options["delay"]
        return super().send(event, **options)


def test_a_redraw_moves_only_the_events_whose_time_the_model_never_saw():
    sim = Scheduler(seed=1)
    law = random.Exponential(mean=1.0, rng=sim.stream("times"))
    clock, _ = sim.add(Clock(law)), sim.add(Keeper(law))
    with Question(sim, clock.seen, 1.0, None, False, None, True).branch(1) as recorder:
        before = {entry[2]: entry for entry in sim._heap}
        law.mean = 1e9  # too late for the time that is drawn
        recorder.draws.redraw(random.SFC64(1))
        (moved,) = [entry for entry in sim._heap if entry != before[entry[2]]]
        assert moved[1:] == before[clock.ticket][1:] and 0 < moved[0] < 40
        assert sim._heap[0] == min(sim._heap)


def test_the_model_is_left_as_it_was():
    sim, node = single(0.5, 6)
    sim.run(events=100)
    before = state_of(sim)
    restart(sim, node.seen, level=6, error=0.3, workers=1)
    assert state_of(sim) == before and type(node.service) is random.Exponential


def test_plain_handlers_reach_1e_20_at_a_low_load():
    sim, node = single(0.4, 51)
    result = restart(sim, node.seen, level=51, error=0.1, max_trials=10**7, workers=1)
    assert result.converged and not result.warnings
    assert abs(math.log(result.estimate / 3.04236e-21)) < 4 * result.relative_error


class Fickle(Node):
    """Gives up its service at every arrival and begins anew, which no exponential time minds."""

    ticket = 0

    def serve(self):
        self.cancel(self.ticket)
        self.ticket = self.send(Done(), delay=self.service.sample())

    @on(Ring)
    def disturb(self, ring):
        if self.jobs:
            self.serve()
        self.send(ring, delay=self.service.sample())


def queue(service, kind=Node, capacity=10):
    sim = Scheduler(seed=1)
    node = sim.add(kind(service(sim.stream("service")), capacity))
    sim.add(Source(node, random.Exponential(rate=0.3, rng=sim.stream("arrivals"))))
    if kind is Fickle:
        sim.send(Ring(), to=node)
    return sim, node


QUEUES = {
    "cancelled": (lambda rng: random.Exponential(mean=1.0, rng=rng), Fickle),
    "Erlang": (lambda rng: random.Erlang(3, mean=1.0, rng=rng), Node),
    "H2": (lambda rng: random.HyperExponential([0.8, 0.2], means=[0.75, 2.0], rng=rng), Node),
}


@pytest.mark.parametrize(
    "name, exact",
    [
        ("cancelled", lambda: analytic.mmsn(0.3, 9, 1)),
        ("Erlang", lambda: analytic.mek1n(0.3, 9, 3)),
        ("H2", lambda: analytic.mhk1n(0.3, 9, [0.8, 0.2], [0.75, 2.0])),
    ],
)
def test_losses_are_right(name, exact):
    sim, node = queue(*QUEUES[name])
    result = restart(sim, node.seen, level=10, error=0.02, engine="compiled", workers=1)
    assert abs(math.log(result.estimate / exact().loss)) < 4 * result.relative_error


def test_every_law_gives_the_same_bits_in_both_engines():
    class Varied(Node):
        def serve(self):
            self.send(
                Done(), delay=self.service[self.scheduler.handled % len(self.service)].sample()
            )

    def laws(rng):
        return [
            random.Exponential(mean=1.0, rng=rng),
            random.Erlang(2, mean=1.0, rng=rng),
            random.HyperExponential(mean=1.0, cv=1.5, rng=rng),
            random.Weibull(0.8, mean=1.0, rng=rng),
            random.Pareto(3.0, mean=1.0, rng=rng),
            random.LogNormal(mean=1.0, cv=1.0, rng=rng),
            random.Erlang(101, mean=1.0, rng=rng),
            random.Gamma(0.5, mean=1.0, rng=rng),
            random.Geometric(mean=1.5, rng=rng),
            random.Triangular(0.0, 1.0, 2.0, rng=rng),
            random.fit_two_moments(mean=1.0, cv=0.6, rng=rng),
        ]

    sim, node = queue(laws, Varied, capacity=7)
    options = {"level": 7, "error": 0.3, "thresholds": [2, 4, 6], "workers": 1}
    interpreted, compiled = (
        restart(sim, node.seen, engine=engine, **options) for engine in ("python", "compiled")
    )
    assert (interpreted.estimate, interpreted.stages) == (compiled.estimate, compiled.stages)


@pytest.mark.parametrize("probe, options", [("seen", {}), ("length", {"time_weighted": True})])
def test_several_servers_and_classes(probe, options):
    sim = Scheduler(seed=1)
    laws = [random.Exponential(mean=3.0, rng=sim.stream(name)) for name in "ab"]
    layout = {"servers": 3, "places": 7, "discipline": "priority", "departure_first": False}
    station = sim.add(queueing.Station(laws, **layout))
    for kind in (0, 1):
        gap = random.Exponential(rate=0.2, rng=sim.stream(f"gaps {kind}"))
        sim.add(queueing.Source(gap, to=station, kind=kind))
    result = restart(sim, getattr(station, probe), level=10, error=0.03, workers=1, **options)
    exact = analytic.mmsn(0.4, 7, 3).loss
    assert abs(math.log(result.estimate / exact)) < 4 * result.relative_error


@pytest.mark.filterwarnings("ignore::cnpy.rare.RestartWarning")
def test_a_checkpoint_says_whether_its_ladders_redraw():
    sim, node = single(0.5, 8)
    saved = []
    options = {"level": 8, "error": 0.2, "workers": 1, "engine": "compiled"}
    whole = restart(sim, node.seen, checkpoint=lambda d: saved.append(json.dumps(d)), **options)
    first = json.loads(saved[0])
    assert restart(sim, node.seen, resume=first, **options).estimate == whole.estimate
    del first["redraws"]
    assert restart(sim, node.seen, resume=first, **options).estimate != whole.estimate


@pytest.mark.parametrize(
    "discipline, hides",
    [("fifo", True), ("spt", True), ("priority-preemptive", True), ("srpt", False)],
)
def test_a_station_lets_its_service_be_redrawn_unless_it_must_know_it(discipline, hides):
    sim = Scheduler(seed=1)
    service = random.Exponential(mean=1.0, rng=sim.stream("service"))
    station = sim.add(queueing.Station(service, places=9, discipline=discipline))
    sim.send(queueing.Job(0.0), to=station)
    with Question(sim, station.seen, 10.0, None, False, None, True).branch(1) as recorder:
        sim._advance(math.inf, 1, Routes())
        (before,) = sim._heap
        recorder.draws.redraw(random.SFC64(1))
        assert (sim._heap != [before]) == hides


def test_the_tail_of_a_stations_wait_at_a_low_load():
    sim = Scheduler(seed=1)
    station = sim.add(queueing.Station(random.Exponential(mean=1.0, rng=sim.stream("service"))))
    sim.add(queueing.Source(random.Exponential(rate=0.4, rng=sim.stream("gaps")), to=station))
    result = restart(
        sim, station.wait, level=8, importance=lambda: station.present, error=0.03, workers=1
    )
    assert abs(math.log(result.estimate / (0.4 * math.exp(-0.6 * 8)))) < 4 * result.relative_error


def test_a_job_that_is_served_at_once_has_waited_exactly_nothing():
    # Or else before=0 would take it for one that has waited.
    sim, rng = Scheduler(seed=1), random.SFC64(1)
    station = sim.add(queueing.Delay(random.Exponential(mean=1.0, rng=sim.stream("service"))))
    for number in range(200):
        sim.send(queueing.Job(0.0), to=station, at=number / 199)
    with Question(sim, station.wait, 1.0, None, False, 0.0, True).branch(1) as recorder:
        while sim.pending:
            sim._advance(math.inf, sim.handled + 1, Routes())
            recorder.draws.redraw(rng)
        assert recorder.values == [0.0] * 200


def test_many_pending_times_are_all_redrawn_and_old_ones_forgotten():
    class Alarm(Clock):
        @on(Ring)
        def start(self, ring=None):
            self.send(Ring(), delay=self.law.sample())

    sim = Scheduler(seed=1)
    laws = [random.Exponential(mean=mean, rng=sim.stream("times")) for mean in (1.0, 2.0, 30.0)]
    alarms = [sim.add(Alarm(laws[number % 3])) for number in range(40)]
    with Question(sim, alarms[0].seen, 1.0, None, False, None, True).branch(1) as recorder:
        for seed in range(30):
            sim._advance(math.inf, sim.handled + 37, Routes())
            before = {entry[0] for entry in sim._heap}
            recorder.draws.redraw(random.SFC64(seed))
            assert len(sim._heap) == 40 and before.isdisjoint(entry[0] for entry in sim._heap)
            assert len(recorder.draws._draws) < 3 * 40
