"""Processes that a Markov chain moves on by one step for each value."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cnpy._checks import number, probability
from cnpy.random._chains import stationary, transition_matrix
from cnpy.random._continuous import Deterministic
from cnpy.random._discrete import Geometric
from cnpy.random._distribution import Distribution, law
from cnpy.random._generator import Generator
from cnpy.random._mixtures import Weighted
from cnpy.random._parameters import (
    cumulative,
    each,
    mean_or_rate,
    number_table,
    one_pair,
    same_length,
)
from cnpy.random._process import Process, require_independent


def two_state_transitions(name: str, p: float, correlation: Any) -> list[list[float]]:
    """The chain that is in state 1 with probability `p` and has the given correlation."""
    correlation = number(name, correlation, -1, 1)
    if correlation == 1.0:
        raise ValueError(f"{name} must be below 1, or the state would never change")
    lowest = 1.0 - 1.0 / max(p, 1.0 - p)
    if correlation < lowest - 1e-12:
        raise ValueError(
            f"{name} must be at least {lowest:.6g} when the states have the probabilities "
            f"{1 - p:.6g} and {p:.6g}, not {correlation}"
        )
    up, down = min((1.0 - correlation) * p, 1.0), min((1.0 - correlation) * (1.0 - p), 1.0)
    return [[1.0 - up, up], [down, 1.0 - down]]


class SSMP(Weighted, Process):
    """The special semi-Markov process: each value comes from ``laws[phase]``.

    After each value the phase moves from i to j with probability ``transitions[i][j]``. It
    starts at `phase`, or is drawn from the stationary law (Görg 1997, section 3.3.2).
    """

    def __init__(
        self,
        transitions: Any,
        laws: Sequence[Distribution],
        *,
        phase: int | None = None,
        rng: Generator,
    ) -> None:
        super().__init__(rng=rng)
        self._transitions = transition_matrix("transitions", transitions)
        self.laws = each("laws", laws, law)
        same_length(transitions=self._transitions, laws=self.laws)
        self._shares = stationary("transitions", self._transitions)
        self._sums = [cumulative(row) for row in self._transitions]
        self.phase = self._first_phase(phase, self._shares)

    @staticmethod
    def geometric(
        q0: float,
        q1: float,
        kappa: float,
        *,
        mean: float | None = None,
        rate: float | None = None,
        rng: Generator,
    ) -> "SSMP":
        """SSMP(Geo,Geo): in phase s, P(X = i) = (1 - q_s) q_s^(i-1) for i = 1, 2, ...

        `kappa` is the correlation of successive phases. Their probabilities are those that give
        the `mean`, or the `rate` 1 / mean (Görg 1997, eq. 3.46-3.50).
        """
        laws = []
        for name, q in (("q0", q0), ("q1", q1)):
            if number(name, q, 0, 1) > 1 - 1e-12:
                raise ValueError(f"{name} must be below 1, not {q}")
            laws.append(Geometric(p=1.0 - q, rng=rng))
        first, second = laws[0].mean, laws[1].mean
        if first == second:
            raise ValueError("q0 and q1 must differ; with equal ones, use Geometric")
        share = (mean_or_rate(SSMP, mean, rate) - first) / (second - first)
        if not -1e-12 <= share <= 1.0 + 1e-12:
            low, high = sorted((first, second) if rate is None else (1 / first, 1 / second))
            name, value = ("mean", mean) if rate is None else ("rate", rate)
            raise ValueError(
                f"an SSMP with q0={q0:g} and q1={q1:g} can only give a {name} "
                f"from {low:.6g} to {high:.6g}, not {value:.6g}"
            )
        return SSMP(two_state_transitions("kappa", min(max(share, 0), 1), kappa), laws, rng=rng)

    def sample(self) -> float:
        phase = self.phase
        value = self.laws[phase].sample()
        self.phase = self.rng._pick(self._sums[phase])
        return value

    @property
    def transitions(self) -> np.ndarray:
        return self._transitions.copy()

    @property
    def stationary(self) -> np.ndarray:
        """The share of the values that each phase gives."""
        return self._shares.copy()

    def _autocovariance(self, lag: int) -> float:
        require_independent(*self.laws)
        offsets = np.array([part.mean for part in self.laws]) - self.mean
        steps = np.linalg.matrix_power(self._transitions, lag)
        return float((self._shares * offsets) @ steps @ offsets)


class MarkovChain(SSMP):
    """The states 0, 1, ... of a Markov chain, or the `values` that stand for them."""

    def __init__(
        self,
        transitions: Any,
        values: Sequence[float] | None = None,
        *,
        phase: int | None = None,
        rng: Generator,
    ) -> None:
        matrix = transition_matrix("transitions", transitions)
        self._values = number_table(
            "values", range(len(matrix)) if values is None else values
        ).tolist()
        same_length(transitions=matrix, values=self._values)
        super().__init__(
            matrix, [Deterministic(value) for value in self._values], phase=phase, rng=rng
        )

    def sample(self) -> float:
        phase = self.phase
        self.phase = self.rng._pick(self._sums[phase])
        return self._values[phase]


class TwoStateChain(MarkovChain):
    """A correlated sequence of 0 and 1 (Görg 1997, section 3.2.2).

    Give the chances of a step `up` from 0 and `down` from 1, or the share `p` of ones and the
    `correlation` = 1 - up - down.
    """

    def __init__(
        self,
        *,
        p: float | None = None,
        correlation: float | None = None,
        up: float | None = None,
        down: float | None = None,
        phase: int | None = None,
        rng: Generator,
    ) -> None:
        if one_pair(self, {"p": p, "correlation": correlation}, {"up": up, "down": down}) == "p":
            transitions = two_state_transitions("correlation", probability("p", p), correlation)
        else:
            up, down = probability("up", up), probability("down", down)
            if up == down == 0.0:
                raise ValueError("up and down must not both be 0, or the state would never change")
            transitions = [[1.0 - up, up], [down, 1.0 - down]]
        super().__init__(transitions, phase=phase, rng=rng)
