"""Machine code gives the interpreter's bits, and snapshots rewind every generator and law."""

import copy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cnpy import random as r
from cnpy._marks import compiled
from cnpy.compiler import run_compiled
from cnpy.events import EventHandler, Scheduler
from tests.engines import assert_same_call
from tests.random.cases import FAMILIES, LAWS, PROCESSES, build


def draw_from_each(laws, out):
    for i in range(len(out)):
        out[i] = laws[i % len(laws)].sample()
    return compiled()


def check_both_engines(laws, rounds=300):
    """Interpreter, machine code and interpreter in turn, against the interpreter alone."""
    twins = copy.deepcopy(laws)
    ours, theirs = np.zeros((2, 3, rounds * len(laws)))
    out = np.zeros(ours.shape[1])
    draw_from_each(laws, ours[0])
    assert run_compiled(draw_from_each, laws, out)
    ours[1] = out
    draw_from_each(laws, ours[2])
    draw_from_each(twins, theirs.reshape(-1))
    assert ours.tobytes() == theirs.tobytes()


@pytest.mark.parametrize("name", FAMILIES)
def test_generators(name):
    check_both_engines([r.Uniform(rng=r.stream("a", seed=1, generator=FAMILIES[name]))])


def all_laws(stream):
    laws = [build(name, stream(name)) for name in LAWS]
    laws += [make(stream(name)) for name, make in PROCESSES.items()]
    return [*laws, r.Deterministic(2), r.Trace(np.arange(77), repeat=True)]


def test_laws_and_processes():
    check_both_engines(all_laws(lambda name: r.stream(name, seed=1)), rounds=100)


def test_file_tables(tmp_path):
    (tmp_path / "noise").write_bytes(np.random.default_rng(1).bytes(8000))
    np.save(tmp_path / "u.npy", np.random.default_rng(1).random(1000))
    tables = [r.FileTable(tmp_path / "noise", bits=bits) for bits in (32, 64)]
    laws = [r.Uniform(rng=table) for table in (*tables, r.FileTable(tmp_path / "u.npy"))]
    check_both_engines(laws)
    with pytest.raises(r.TableExhausted):
        run_compiled(draw_from_each, laws, np.zeros(900))


def test_machine_code_warns_of_a_short_period():
    with pytest.warns(r.PeriodWarning):
        run_compiled(draw_from_each, [r.Uniform(rng=r.LCG(5, 1, 16))], np.zeros(17))


class Holder(EventHandler):
    def __init__(self, laws):
        self.laws = laws


def test_a_restore_repeats_every_law_and_generator():
    sim = Scheduler(seed=1)
    laws = all_laws(sim.stream)
    laws += [r.Uniform(rng=r.stream("a", seed=1, generator=each)) for each in FAMILIES.values()]
    sim.add(Holder(laws))
    first, second = np.zeros((2, 30 * len(laws)))
    draw_from_each(laws, first)
    snapshot = sim.snapshot()
    draw_from_each(laws, first)
    sim.restore(snapshot)
    draw_from_each(laws, second)
    assert first.tobytes() == second.tobytes()


def test_the_phase_rewinds_even_when_the_streams_do_not():
    sim = Scheduler(seed=1)
    source = r.MMPP([[0, 1], [1, 0]], [1, 2], phase=0, rng=sim.stream("a"))
    sim.add(Holder([source]))
    snapshot, futures = sim.snapshot(), set()
    for _ in range(20):
        futures.add(source.sample())
        sim.restore(snapshot, rewind_streams=False)
        assert source.phase == 0
    assert len(futures) == 20


class Uncompilable(r.Distribution):
    def sample(self):
        return float(f"{self.rng.uniform():.3f}")


@pytest.mark.parametrize(
    "make",
    [
        lambda g: r.Exponential(mean=1, rng=g),
        lambda g: r.Geometric(mean=3, rng=g),
        lambda g: r.Mixture([0.9995, 0.0005], [r.Bernoulli(0.5, rng=g), r.Uniform(rng=g)], rng=g),
        lambda g: Uncompilable(rng=g),
    ],
)
def test_many_samples_are_those_of_sample(make, monkeypatch):
    monkeypatch.setattr("cnpy.random._distribution._WORTH_COMPILING", 1000)
    law, twin = make(r.SFC64(1)), make(r.SFC64(1))
    ours, theirs = law.samples(20_000), np.array([twin.sample() for _ in range(20_000)])
    assert ours.dtype == theirs.dtype and np.array_equal(ours, theirs)
    assert law.sample() == twin.sample()


class Mirrored(r.SFC64):
    def uniform(self):
        return 1.0 - super().uniform()


def mixed_draws(law, other, pattern):
    return [(law, other)[turn].sample() if turn < 2 else law.rng.uniform() for turn in pattern]


@pytest.mark.parametrize("family", [r.SFC64, Mirrored])
@settings(derandomize=True, deadline=None, max_examples=40)
@given(pattern=st.lists(st.integers(0, 2), max_size=40))
def test_a_logarithm_worked_out_ahead_is_that_of_the_number_drawn(family, pattern):
    rng = family(3)
    laws = r.Exponential(mean=1.0, rng=rng), r.Exponential(mean=3.0, rng=rng)
    assert_same_call(mixed_draws, *laws, [0, 0, 0, *pattern])
