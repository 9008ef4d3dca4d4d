"""Gaps between the arrivals of a source that a chain in continuous time drives."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cnpy._checks import SUM_TOLERANCE, number, positive
from cnpy.random._chains import rate_matrix, stationary
from cnpy.random._generator import Generator
from cnpy.random._parameters import each, reciprocal, same_length
from cnpy.random._phase_type import Passage, PassageTime
from cnpy.random._process import Process


class MAP(PassageTime, Process):
    """The gaps of a Markovian arrival process.

    ``d1[i][j]`` is the rate of going from phase i to j with an arrival, and ``d0[i][j]`` without
    one; the diagonal of `d0` makes the rows of d0 + d1 add up to 0. It starts at `phase`, or as
    just after a typical arrival.
    """

    def __init__(self, d0: Any, d1: Any, *, phase: int | None = None, rng: Generator) -> None:
        super().__init__(rng=rng)
        silent, arriving = rate_matrix("d0", d0), rate_matrix("d1", d1)
        same_length(d0=silent, d1=arriving)
        for i, row in enumerate(silent + arriving):
            number(f"d1[{i}][{i}]", arriving[i, i], 0)
            if abs(row.sum()) > SUM_TOLERANCE * abs(silent[i, i]):
                raise ValueError(f"d0[{i}] and d1[{i}] must add up to 0, not {row.sum():.12g}")
        self._passage = Passage(type(self).__name__, silent, arriving)
        self._arriving = arriving
        flow = stationary(type(self).__name__, silent + arriving) @ arriving
        self._initial = flow / flow.sum()
        self.phase = self._first_phase(phase, self._initial)

    def sample(self) -> float:
        gap, self.phase = self._passage.run(self.rng, self.phase)
        return gap

    @property
    def rate(self) -> float:
        """Arrivals per unit of time, in the long run."""
        return 1.0 / self.mean

    def _autocovariance(self, lag: int) -> float:
        times = np.linalg.inv(-self._passage.matrix)
        steps = np.linalg.matrix_power(times @ self._arriving, lag)
        return float(self._initial @ times @ steps @ (times.sum(axis=1) - self.mean))


class MMPP(MAP):
    """The gaps of a Poisson process whose rate is ``rates[phase]``.

    ``switching[i][j]`` is the rate of going from phase i to j. Its diagonal is 0, or makes the
    rows add up to 0.
    """

    def __init__(
        self, switching: Any, rates: Sequence[float], *, phase: int | None = None, rng: Generator
    ) -> None:
        moves = rate_matrix("switching", switching)
        arrivals = each("rates", rates, lambda name, value: number(name, value, 0))
        same_length(switching=moves, rates=arrivals)
        for i, row in enumerate(moves):
            if row[i] and abs(row.sum()) > SUM_TOLERANCE * abs(row[i]):
                raise ValueError(
                    f"switching holds rates, not probabilities: switching[{i}][{i}] must be 0 "
                    f"or {row[i] - row.sum():.12g}, not {row[i]}"
                )
        if not any(arrivals):
            raise ValueError("rates must not all be 0")
        np.fill_diagonal(moves, 0.0)
        silent = moves - np.diag(moves.sum(axis=1) + arrivals)
        super().__init__(silent, np.diag(arrivals), phase=phase, rng=rng)

    @staticmethod
    def on_off(*, peak_rate: float, mean_on: float, mean_off: float, rng: Generator) -> "MMPP":
        """The interrupted Poisson process: arrivals at `peak_rate` in exponential on periods."""
        switching = [[0.0, reciprocal("mean_on", mean_on)], [reciprocal("mean_off", mean_off), 0.0]]
        return MMPP(switching, [positive("peak_rate", peak_rate), 0.0], rng=rng)
