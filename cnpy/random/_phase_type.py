"""Times that a Markov chain in continuous time takes to reach an exit."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from cnpy._checks import probability
from cnpy.random._chains import MOST_STATES, rate_matrix, reachable
from cnpy.random._distribution import Distribution
from cnpy.random._generator import Generator
from cnpy.random._parameters import cumulative, each, means_or_rates, same_length, shares


class Passage:
    """A chain with the rates `moves` between its n phases and `exits` from them, one column each.

    The diagonal of `moves` is not used: it follows from the rest.
    """

    def __init__(self, name: str, moves: np.ndarray, exits: np.ndarray) -> None:
        moves = moves - np.diag(np.diag(moves))
        trapped = ~reachable(moves)[:, exits.any(axis=1)].any(axis=1)
        if trapped.any():
            raise ValueError(f"{name}: no value would ever come from phase {trapped.argmax()}")
        rates = np.hstack([moves, exits])
        totals = rates.sum(axis=1)
        self.matrix = moves - np.diag(totals)
        self._stays = (1.0 / totals).tolist()
        self._targets = [np.flatnonzero(row).tolist() for row in rates]
        self._sums = [cumulative(row[row > 0]) for row in rates]

    def run(self, rng: Generator, phase: int) -> tuple[float, int]:
        """The time from `phase` to an exit, and which exit it is."""
        time, n = 0.0, len(self._stays)
        while phase < n:
            time -= self._stays[phase] * math.log(1.0 - rng.uniform())
            targets = self._targets[phase]
            choice = rng._pick(self._sums[phase]) if len(targets) > 1 else 0
            phase = targets[choice]
        return time, phase - n

    def spent(self, weights: np.ndarray) -> np.ndarray:
        """The mean time in each phase, for a start with these weights."""
        return np.linalg.solve(-self.matrix.T, weights)


class PassageTime(Distribution):
    """The moments and distribution function of a `Passage` from the law `_initial`."""

    _passage: Passage
    _initial: np.ndarray

    @property
    def mean(self) -> float:
        return float(self._passage.spent(self._initial).sum())

    @property
    def variance(self) -> float:
        return (
            float(2.0 * self._passage.spent(self._passage.spent(self._initial)).sum())
            - self.mean**2
        )

    def _cdf(self, x: np.ndarray) -> Any:
        from scipy.linalg import expm

        # With the exit as a state of its own, small values come without a subtraction from 1.
        matrix = np.pad(self._passage.matrix, (0, 1))
        matrix[:, -1] = -matrix.sum(axis=1)
        longest = 1e4 * np.linalg.inv(-self._passage.matrix).sum(axis=1).max()
        times = np.clip(x, 0.0, longest)
        values = [self._initial @ expm(matrix * time)[:-1, -1] for time in times.flat]
        return np.reshape(values, x.shape)


class PhaseType(PassageTime):
    """The time to absorption: P(X > x) = initial exp(matrix x) 1.

    ``matrix[i][j]`` is the rate from phase i to j. The diagonal is minus the whole rate of
    leaving, so what a row lacks to add up to 0 is its rate of absorption.
    """

    def __init__(self, initial: Sequence[float], matrix: Any, *, rng: Generator) -> None:
        super().__init__(rng=rng)
        self._initial = np.array(shares("initial", initial))
        rates = rate_matrix("matrix", matrix)
        same_length(initial=self._initial, matrix=rates)
        exits = -rates.sum(axis=1)
        exits[np.abs(exits) <= 1e-14 * np.abs(np.diag(rates))] = 0.0
        if exits.min() < 0:
            raise ValueError(
                f"matrix[{exits.argmin()}] must add up to 0 or less, not {-exits.min():.12g}"
            )
        self._passage = Passage("matrix", rates, exits[:, None])
        self._sums = cumulative(self._initial)

    def sample(self) -> float:
        return self._passage.run(self.rng, self.rng._pick(self._sums))[0]

    @property
    def initial(self) -> np.ndarray:
        return self._initial.copy()

    @property
    def matrix(self) -> np.ndarray:
        return self._passage.matrix.copy()


class Coxian(PhaseType):
    """Exponential phases in a row. After phase i it goes on with probability ``proceed[i]``."""

    def __init__(
        self,
        *,
        proceed: Sequence[float],
        means: Sequence[float] | None = None,
        rates: Sequence[float] | None = None,
        rng: Generator,
    ) -> None:
        speeds = 1.0 / np.array(means_or_rates(self, means, rates))
        n = len(speeds)
        if n > MOST_STATES:
            raise ValueError(f"there may be at most {MOST_STATES} phases, not {n}")
        chances = each("proceed", proceed, probability) if np.size(proceed) else []
        if len(chances) != n - 1:
            raise ValueError(
                f"proceed needs {n - 1} entries, one fewer than the phases, not {len(chances)}"
            )
        matrix = np.diag(-speeds) + np.diag(speeds[:-1] * chances, 1)
        super().__init__([1.0] + [0.0] * (n - 1), matrix, rng=rng)

    def sample(self) -> float:
        return self._passage.run(self.rng, 0)[0]


class HypoExponential(Coxian):
    """The sum of exponential phases with the given `means` or `rates`, equal or not."""

    def __init__(
        self,
        *,
        means: Sequence[float] | None = None,
        rates: Sequence[float] | None = None,
        rng: Generator,
    ) -> None:
        means = means_or_rates(self, means, rates)
        super().__init__(proceed=[1.0] * (len(means) - 1), means=means, rng=rng)
