"""What is left of a random time that has lasted for some `age`: X - age, given X > age.

Each record holds a law's parameters as they were at the draw, for a model may change them later.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from cnpy import random
from cnpy.random import Generator
from cnpy.random._exponential import sum_of_exponentials
from cnpy.random._normal import normal_quantile

_MOST_PHASES = 100  # with more, a time is nearly constant, and the weights below could overflow


def _exponential(rng: Generator) -> float:
    return -math.log(1.0 - rng.uniform())


class Exponential(NamedTuple):
    mean: float

    @staticmethod
    def of(law: Any) -> "Exponential":
        return Exponential(law.mean)

    def rest(self, age: float, rng: Generator) -> float:
        return self.mean * _exponential(rng)


class Erlang(NamedTuple):
    k: int
    phase_mean: float

    @staticmethod
    def of(law: Any) -> "Erlang":
        return Erlang(law.k, law.phase_mean)

    def rest(self, age: float, rng: Generator) -> float:
        # The phases that are over are a Poisson number, given that it is below k.
        over, weight, total = 0, 1.0, 1.0
        for count in range(1, self.k):
            weight *= age / self.phase_mean / count
            total += weight
            if rng.uniform() * total < weight:
                over = count
        return self.phase_mean * sum_of_exponentials(rng, self.k - over)


class HyperExponential(NamedTuple):
    probabilities: Sequence[float]
    means: Sequence[float]

    @staticmethod
    def of(law: Any) -> "HyperExponential":
        return HyperExponential(law.probabilities, law.means)

    def rest(self, age: float, rng: Generator) -> float:
        # Bayes: a branch weighs as much as its chance of lasting so long.
        chosen, total = 0.0, 0.0
        for probability, mean in zip(self.probabilities, self.means):
            weight = probability * math.exp(-age / mean)
            total += weight
            if rng.uniform() * total < weight:
                chosen = mean
        return chosen * _exponential(rng)


class Weibull(NamedTuple):
    shape: float
    scale: float

    @staticmethod
    def of(law: Any) -> "Weibull":
        return Weibull(law.shape, law.scale)

    def rest(self, age: float, rng: Generator) -> float:
        hazard = math.pow(age / self.scale, self.shape) + _exponential(rng)
        return self.scale * math.pow(hazard, 1.0 / self.shape) - age


class Pareto(NamedTuple):
    shape: float
    scale: float

    @staticmethod
    def of(law: Any) -> "Pareto":
        return Pareto(law.shape, law.scale)

    def rest(self, age: float, rng: Generator) -> float:
        return max(age, self.scale) * math.pow(1.0 - rng.uniform(), -1.0 / self.shape) - age


class LogNormal(NamedTuple):
    mu: float
    sigma: float

    @staticmethod
    def of(law: Any) -> "LogNormal":
        return LogNormal(law.mu, law.sigma)

    def rest(self, age: float, rng: Generator) -> float:
        beyond = 1.0
        if age > 0.0:
            beyond = math.erfc((math.log(age) - self.mu) / (self.sigma * math.sqrt(2.0))) / 2.0
        return math.exp(self.mu - self.sigma * normal_quantile(beyond * rng.uniform())) - age


_BY_LAW: dict[type, Any] = {
    getattr(random, kind.__name__): kind
    for kind in (Exponential, Erlang, HyperExponential, Weibull, Pareto, LogNormal)
}


def residual_of(law: Any) -> Any:
    """The record class for `law`, or None. A subclass of a known law may draw in its own way."""
    if type(law) is random.Erlang and law.k > _MOST_PHASES:
        return None
    return _BY_LAW.get(type(law))
