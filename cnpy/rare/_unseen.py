"""What a model can do, and a run of it has hardly or never seen.

Such a thing may be the likeliest way to the level. No spread between ladders would show that.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from types import CodeType, FunctionType
from typing import Any, NamedTuple

import numpy as np

from cnpy import random
from cnpy.events._graph import MODEL, is_ours, parts_of, walk
from cnpy.events._routes import transitions
from cnpy.rare._tally import Tally, kinds_of

SELDOM = 30  # what comes fewer times than this in a run has not been seen
_FUNCTIONS = {"exp", "log", "log1p", "pow", "erf", "erfc"}
_LASTING = 1000  # the steps at the level that one such thing is taken to cause, at most


class Unseen(NamedTuple):
    """A thing's description, and its chance in one step; 0 if that is not known."""

    what: str
    chance: float

    def matters(self, steps: float, estimate: float) -> bool:
        """Whether so many plain steps may have missed it, though it could outweigh `estimate`."""
        if not self.chance:
            return True
        return self.chance * steps < SELDOM and not self.chance * _LASTING < estimate


def far_events(tally: Tally, step_time: float, unforced: bool = False) -> Iterator[Unseen]:
    """The kinds of event that were pending, if a step lasts `step_time` on average."""
    for name, ahead in zip(tally.names, tally.farthest_fixed if unforced else tally.farthest):
        if ahead > step_time > 0:
            yield Unseen(f"{name}, which is pending up to {ahead:.2g} ahead", step_time / ahead)


def idle_methods(sim: Any, handled: dict[str, int]) -> Iterator[Unseen]:
    """The user's methods for events that some code of the model makes, and that never came."""
    named = names_in_code(sim)
    methods = {
        kind: {name for (cls, _), name in transitions(kind.handler).items() if cls is kind.event}
        for kind in kinds_of(sim)
    }
    # An inherited method need not run in every class, and one that code names needs no event.
    ran = {getattr(k.handler, name) for k in methods if handled.get(k.name) for name in methods[k]}
    for kind, names in methods.items():
        if kind.event.__name__ in named and not kind.event.__module__.startswith("cnpy."):
            if not names & named and not ran & {getattr(kind.handler, name) for name in names}:
                yield Unseen(f"{kind.name}, whose method never ran", 0.0)


def rare_outcomes(sim: Any) -> Iterator[Unseen]:
    """The least likely outcome or change of phase of each law."""
    things = walk(sim)[MODEL]
    for thing in things:
        chances = [chance for chance in _chances(thing) if chance > 0]
        if chances and (least := min(chances)) < 0.01:
            what = "a change of phase" if isinstance(thing, random.Process) else "an outcome"
            where = name_in_model(thing, things)
            yield Unseen(f"{what} of {where}, whose chance is {least:.2g}", least)


def hides_chances(sim: Any) -> bool:
    """Whether a rare draw could decide, though no table says how rare: a law has a heavy tail, or
    the user's code draws uniform numbers and has a small chance or the means to compute one."""
    if has_heavy_tail(sim):
        return True
    names = names_in_code(sim)
    if "uniform" not in names:
        return False
    return bool(names & _FUNCTIONS) or any(map(_is_extreme, _numbers_of(sim)))


def has_heavy_tail(sim: Any) -> bool:
    """Whether a law of the model has one, or may have."""
    return any(
        isinstance(law, random.Pareto | random.LogNormal | random.FromScipy)
        or (isinstance(law, random.Weibull) and law.shape < 1)
        for law in walk(sim)[MODEL]
    )


def _is_extreme(x: Any) -> bool:
    """Whether it, what it lacks to 1, or its reciprocal is a small chance."""
    return isinstance(x, int | float) and (0 < x < 0.01 or 0.99 < x < 1 or 1000 < x < math.inf)


def _numbers_of(sim: Any) -> Iterator[Any]:
    """What the user's objects hold, and the constants and globals of their code."""
    things = walk(sim)[MODEL]
    for thing in things:
        if not is_ours(thing) and not isinstance(thing, tuple):
            yield from parts_of(thing)
            yield from (value for cls in type(thing).__mro__ for value in vars(cls).values())
    for function in _functions_of(things):
        yield from function.__code__.co_consts
        yield from map(function.__globals__.get, function.__code__.co_names)


def name_in_model(thing: Any, things: Sequence[Any]) -> str:
    """``Owner.attribute`` if an object among `things` holds it so, and else its class."""
    for owner in things:
        for name, value in getattr(owner, "__dict__", {}).items():
            if value is thing:
                return f"{type(owner).__name__}.{name}"
    return f"a {type(thing).__name__}"


def names_in_code(sim: Any) -> set[str]:
    """The globals and attributes that the user's classes and functions in the model name."""
    functions = _functions_of(walk(sim)[MODEL])
    return {name for function in functions for name in _names(function.__code__)}


def _functions_of(things: list[Any]) -> list[FunctionType]:
    classes = {base for thing in things if not is_ours(thing) for base in type(thing).__mro__}
    own = [cls for cls in classes if not cls.__module__.startswith("cnpy.")]
    members = [*things, *(member for cls in own for member in vars(cls).values())]
    return [each for each in members if isinstance(each, FunctionType)]


def _names(code: CodeType) -> Iterator[str]:
    yield from (*code.co_names, *code.co_freevars)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


@functools.singledispatch
def _chances(thing: Any) -> Sequence[float]:
    """Of the choices that one draw makes. A block that chooses has ``_chances_of_choices``."""
    own = getattr(type(thing), "_chances_of_choices", None)
    return own(thing) if own else ()


@_chances.register(random.Bernoulli)
@_chances.register(random.Geometric)
def _of_trial(law: Any) -> Sequence[float]:
    return [1 - law.p] if isinstance(law, random.Geometric) else [law.p, 1 - law.p]


@_chances.register(random.Poisson)
@_chances.register(random.Binomial)
@_chances.register(random.NegativeBinomial)
def _of_count(law: Any) -> Sequence[float]:
    return [law.variance]  # where that is tiny, it is the chance of any but the usual value


@_chances.register(random.Discrete)
@_chances.register(random.HyperExponential)
@_chances.register(random.Mixture)
def _of_table(law: Any) -> Sequence[float]:
    return list(law._probabilities if isinstance(law, random.Discrete) else law.probabilities)


@_chances.register
def _of_chain(law: random.SSMP) -> Sequence[float]:
    return list(law._transitions.flat)


@_chances.register(random.MAP)
@_chances.register(random.PhaseType)
def _of_passage(law: Any) -> Sequence[float]:
    rows = [np.diff([0.0, *sums]) for sums in law._passage._sums]
    return [*np.concatenate(rows), *(law._initial if isinstance(law, random.PhaseType) else ())]


@_chances.register
def _of_repeats(law: random.Correlated) -> Sequence[float]:
    return [1 - law.correlation]


@_chances.register
def _of_bursts(law: random.OnOff) -> Sequence[float]:
    mean = getattr(law.burst, "mean", math.inf)
    return [1 / mean] if mean > 1 else []


def warning_of(unseen: Sequence[Unseen], advice: str) -> Iterator[str]:
    """One sentence for all of them, if there are any."""
    if names := list(dict.fromkeys(each.what for each in unseen)):
        more = f"; and {len(names) - 3} more" if len(names) > 3 else ""
        yield (
            "The run has hardly seen something that could outweigh the estimate: "
            f"{'; '.join(names[:3])}{more}. {advice}."
        )
