"""Mixtures of laws, and the fit of a phase-type law to two moments."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from cnpy._checks import integer, number, positive
from cnpy.random._continuous import Deterministic
from cnpy.random._distribution import Distribution, law, mixed_variance
from cnpy.random._exponential import MOST_PHASES, Erlang, Exponential, HyperExponential
from cnpy.random._generator import Generator
from cnpy.random._parameters import cumulative, each, one_of, same_length, shares


class Weighted(Distribution):
    """The moments and distribution function of `laws` that are taken in given shares."""

    laws: list[Distribution]
    _shares: Any

    @property
    def mean(self) -> float:
        return math.fsum(p * part.mean for p, part in zip(self._shares, self.laws) if p)

    @property
    def variance(self) -> float:
        means = [part.mean for part in self.laws]
        return mixed_variance(self._shares, means, [part.variance for part in self.laws])

    def _cdf(self, x: np.ndarray) -> Any:
        return sum(p * part.cdf(x) for p, part in zip(self._shares, self.laws))


class Mixture(Weighted):
    """With ``probabilities[i]``, a value of ``laws[i]``. `rng` makes the choice."""

    def __init__(
        self, probabilities: Sequence[float], laws: Sequence[Distribution], *, rng: Generator
    ) -> None:
        super().__init__(rng=rng)
        self._shares = shares("probabilities", probabilities)
        self.laws = each("laws", laws, law)
        same_length(probabilities=self._shares, laws=self.laws)
        self._sums = cumulative(self._shares)

    def sample(self) -> float:
        return self.laws[self.rng._pick(self._sums)].sample()

    @property
    def probabilities(self) -> tuple[float, ...]:
        return tuple(self._shares)


class ErlangMixture(Mixture):
    """With ``probabilities[i]``, ``k[i]`` phases, of ``means[i]`` in all or ``phase_rates[i]``."""

    def __init__(
        self,
        probabilities: Sequence[float],
        k: Sequence[int],
        *,
        means: Sequence[float] | None = None,
        phase_rates: Sequence[float] | None = None,
        rng: Generator,
    ) -> None:
        name = one_of(self, means=means, phase_rates=phase_rates)
        counts = each("k", k, lambda name, value: integer(name, value, 1, MOST_PHASES))
        values = each(name, phase_rates if means is None else means, positive)
        same_length(
            probabilities=shares("probabilities", probabilities), k=counts, **{name: values}
        )
        laws = [
            Erlang(count, mean=count / value if means is None else value, rng=rng)
            for count, value in zip(counts, values)
        ]
        super().__init__(probabilities, laws, rng=rng)


def fit_two_moments(*, mean: float, cv: float, rng: Generator) -> Distribution:
    """A phase-type law with exactly this `mean` and coefficient of variation `cv`.

    Above cv = 1 it is hyperexponential with balanced means. Below, it mixes k - 1 and k phases
    of one rate, where 1/k <= cv² < 1/(k - 1). At cv = 0 it is the limit, `Deterministic`.
    """
    mean, cv = positive("mean", mean), number("cv", cv, 0)
    if cv > 1.0:
        return HyperExponential(mean=mean, cv=cv, rng=rng)
    if cv == 0.0:
        return Deterministic(mean, rng=rng)
    square = number("cv, unless it is 0,", cv, MOST_PHASES**-0.5) ** 2
    k = round(1.0 / square)
    if math.isclose(k * square, 1.0, rel_tol=1e-12):
        return Erlang(k, mean=mean, rng=rng) if k > 1 else Exponential(mean=mean, rng=rng)
    k = math.ceil(1.0 / square)
    p = (k * square - math.sqrt(k * (1.0 - (k - 1) * square))) / (1.0 + square)
    p = min(max(p, 0.0), 1.0)
    return ErlangMixture([p, 1.0 - p], [k - 1, k], phase_rates=[(k - p) / mean] * 2, rng=rng)
