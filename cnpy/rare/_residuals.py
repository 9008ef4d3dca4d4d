"""What is left of a random time X that has lasted for some `age`.

Each record holds a law's parameters as they were at the draw, for a model may change them later.
``rest(age, rng)`` draws X - age, given X > age. ``density(age, x)`` is that of X at x, given
X > age, or 0 where it is not known. Where times may tie, ``time(sent, now, due, rng)`` stands in
for ``rest``, and gives the new time of the event without a rounding of its own.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from cnpy import random
from cnpy.random import Generator
from cnpy.random._exponential import sum_of_exponentials
from cnpy.random._gamma import standard_gamma
from cnpy.random._normal import normal_quantile
from cnpy.rare._gamma_tail import log_density, log_tail

_MOST_PHASES = 100  # with more, the weights below could overflow
_ROOT_OF_TAU = math.sqrt(math.tau)


def _exponential(rng: Generator) -> float:
    return -math.log(1.0 - rng.uniform())


def _normal_tail(z: float) -> float:
    return math.erfc(z / math.sqrt(2.0)) / 2.0


class Exponential(NamedTuple):
    mean: float

    @staticmethod
    def of(law: Any) -> "Exponential":
        return Exponential(law.mean)

    def rest(self, age: float, rng: Generator) -> float:
        return self.mean * _exponential(rng)

    def density(self, age: float, x: float) -> float:
        return math.exp((age - x) / self.mean) / self.mean


class Erlang(NamedTuple):
    k: int
    phase_mean: float

    @staticmethod
    def of(law: Any) -> "Erlang":
        return Erlang(law.k, law.phase_mean)

    def rest(self, age: float, rng: Generator) -> float:
        if self.k > _MOST_PHASES:
            return Gamma(float(self.k), self.phase_mean).rest(age, rng)
        # The phases that are over are a Poisson number, given that it is below k.
        over, weight, total = 0, 1.0, 1.0
        for count in range(1, self.k):
            weight *= age / self.phase_mean / count
            total += weight
            if rng.uniform() * total < weight:
                over = count
        return self.phase_mean * sum_of_exponentials(rng, self.k - over)

    def density(self, age: float, x: float) -> float:
        return Gamma(float(self.k), self.phase_mean).density(age, x)


class Gamma(NamedTuple):
    shape: float
    scale: float

    @staticmethod
    def of(law: Any) -> "Gamma":
        return Gamma(float(law.shape), law.scale)

    def rest(self, age: float, rng: Generator) -> float:
        shape, start = self.shape, age / self.scale
        if start <= (shape + math.sqrt(shape) if shape >= 1.0 else 0.2):
            while True:
                if (x := standard_gamma(rng, shape)) >= start:
                    return self.scale * (x - start)
        # By rejection from an exponential tail that lies above the density.
        slope = max(shape - 1.0, 0.0) / start
        while True:
            rest = _exponential(rng) / (1.0 - slope)
            if -_exponential(rng) <= (shape - 1.0) * math.log1p(rest / start) - slope * rest:
                return self.scale * rest

    def density(self, age: float, x: float) -> float:
        shape, scale = self.shape, self.scale
        return math.exp(log_density(shape, x / scale) - log_tail(shape, age / scale)) / scale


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

    def density(self, age: float, x: float) -> float:
        density, tail = 0.0, 0.0
        for probability, mean in zip(self.probabilities, self.means):
            density += probability * math.exp(-x / mean) / mean
            tail += probability * math.exp(-age / mean)
        return density / tail


class Weibull(NamedTuple):
    shape: float
    scale: float

    @staticmethod
    def of(law: Any) -> "Weibull":
        if isinstance(law, random.Rayleigh):
            return Weibull(2.0, law.sigma * math.sqrt(2.0))
        return Weibull(law.shape, law.scale)

    def rest(self, age: float, rng: Generator) -> float:
        hazard = math.pow(age / self.scale, self.shape) + _exponential(rng)
        return self.scale * math.pow(hazard, 1.0 / self.shape) - age

    def density(self, age: float, x: float) -> float:
        if self.shape * math.log(x / self.scale) > 100.0:
            return 0.0
        hazard = math.pow(x / self.scale, self.shape)
        return self.shape * hazard / x * math.exp(math.pow(age / self.scale, self.shape) - hazard)


class Pareto(NamedTuple):
    shape: float
    scale: float

    @staticmethod
    def of(law: Any) -> "Pareto":
        return Pareto(law.shape, law.scale)

    def rest(self, age: float, rng: Generator) -> float:
        return max(age, self.scale) * math.pow(1.0 - rng.uniform(), -1.0 / self.shape) - age

    def density(self, age: float, x: float) -> float:
        if x < self.scale:
            return 0.0
        return self.shape / x * math.pow(max(age, self.scale) / x, self.shape)


class LogNormal(NamedTuple):
    mu: float
    sigma: float

    @staticmethod
    def of(law: Any) -> "LogNormal":
        return LogNormal(law.mu, law.sigma)

    def _beyond(self, age: float) -> float:
        if age <= 0.0:
            return 1.0
        return math.erfc((math.log(age) - self.mu) / (self.sigma * math.sqrt(2.0))) / 2.0

    def rest(self, age: float, rng: Generator) -> float:
        beyond = self._beyond(age)
        return math.exp(self.mu - self.sigma * normal_quantile(beyond * rng.uniform())) - age

    def density(self, age: float, x: float) -> float:
        z = (math.log(x) - self.mu) / self.sigma
        return math.exp(-z * z / 2.0) / (_ROOT_OF_TAU * self.sigma * x * self._beyond(age))


class Normal(NamedTuple):
    mean: float
    std: float

    @staticmethod
    def of(law: Any) -> "Normal":
        return Normal(law.mean, law.std)

    def rest(self, age: float, rng: Generator) -> float:
        beyond = _normal_tail((age - self.mean) / self.std)
        return self.mean - self.std * normal_quantile(beyond * rng.uniform()) - age

    def density(self, age: float, x: float) -> float:
        z, beyond = (x - self.mean) / self.std, _normal_tail((age - self.mean) / self.std)
        return math.exp(-z * z / 2.0) / (_ROOT_OF_TAU * self.std * beyond)


class Uniform(NamedTuple):
    low: float
    high: float

    @staticmethod
    def of(law: Any) -> "Uniform":
        return Uniform(law.low, law.high)

    def rest(self, age: float, rng: Generator) -> float:
        low = max(self.low, age)
        return low + (self.high - low) * rng.uniform() - age

    def density(self, age: float, x: float) -> float:
        return 1.0 / (self.high - max(self.low, age)) if self.low <= x < self.high else 0.0


class Geometric(NamedTuple):
    scale: float

    @staticmethod
    def of(law: Any) -> "Geometric":
        return Geometric(law._scale)

    def time(self, sent: float, now: float, due: float, rng: Generator) -> float:
        steps = math.floor(now - sent)
        while sent + steps <= now:
            steps += 1
        return sent + float(steps + int(-self.scale * _exponential(rng)))

    def density(self, age: float, x: float) -> float:
        return 0.0


class Retried(NamedTuple):
    """Any other law of independent values is drawn until a value is long enough.

    If none is, or the law has been changed, the old time stays. That keeps its law as well.
    """

    law: Any
    parameters: tuple[float, float, float]

    @staticmethod
    def of(law: Any) -> "Retried":
        return Retried(law, _parameters(law))

    def time(self, sent: float, now: float, due: float, rng: Generator) -> float:
        if _parameters(self.law) == self.parameters:
            for _ in range(_TRIES):
                if (time := sent + float(self.law._draw_unnoted())) > now:
                    return time
        return due

    def density(self, age: float, x: float) -> float:
        return 0.0


def _parameters(law: Any) -> tuple[float, float, float]:
    """Those that a model could change."""
    if isinstance(law, random.Triangular):
        return float(law.low), float(law.mode), float(law.high)
    if isinstance(law, random.DiscreteUniform):
        return float(law.low), 0.0, float(law.high)
    if isinstance(law, random.Beta):
        return float(law.a), float(law.b), 0.0
    if isinstance(law, random.Rice):
        return float(law.nu), float(law.sigma), 0.0
    return 0.0, 0.0, 0.0


_TRIES = 64
_EXACT = Exponential, Erlang, Gamma, HyperExponential, Weibull, Pareto, LogNormal, Normal, Uniform
_OTHERS = """Triangular DiscreteUniform Beta Rice Discrete Empirical PhaseType Coxian
HypoExponential Poisson Binomial NegativeBinomial FromScipy"""
_BY_LAW: dict[type, Any] = {
    **{getattr(random, kind.__name__): kind for kind in (*_EXACT, Geometric)},
    **{getattr(random, name): Retried for name in _OTHERS.split()},
    random.Rayleigh: Weibull,
}


def residual_of(law: Any) -> Any:
    """The record class for `law`, or None. A subclass of a known law may draw in its own way."""
    return _BY_LAW.get(type(law))
