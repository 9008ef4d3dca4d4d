"""The exact law of the occupancy that arrivals find in a finite queue."""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from cnpy._checks import number, positive
from cnpy.analytic._arrays import Floats, tails
from cnpy.analytic._chain import MarkovChain, local_correlation

# A chain that steps once per arrival, and the occupancy that is found in each of its states.
ArrivalChain = tuple[MarkovChain, NDArray[np.int64]]


class FiniteQueue:
    """What the arrivals at a finite queue find, in the steady state.

    `pmf[j]` is the probability of finding j jobs, from 0 to the `capacity` B, which counts
    servers and waiting places. `loss` is `pmf[B]`, and `mean` the mean number found.
    `time_pmf` is the share of time with j jobs, or None where it is not computed.
    """

    def __init__(
        self,
        pmf: Floats,
        crossings: Floats,
        time_pmf: Floats | None = None,
        build_chain: Callable[[], ArrivalChain] | None = None,
    ):
        # crossings[j]: an arrival finds j - 1 jobs, and the next one j.
        self._crossings = crossings
        self._build_chain = build_chain
        self._tails = np.minimum(tails(pmf), 1.0)
        self.pmf = pmf
        self.time_pmf = time_pmf
        self.capacity = len(pmf) - 1
        self.loss = float(pmf[-1])
        self.mean = float(pmf @ np.arange(len(pmf)))

    def __repr__(self) -> str:
        return f"<FiniteQueue capacity={self.capacity} loss={self.loss:.6g} mean={self.mean:.6g}>"

    def tail(self, x: float) -> float:
        """G(x), the probability that an arrival finds x jobs or more."""
        level = math.ceil(number("x", x))
        if not 0 < level <= self.capacity:
            return float(level <= 0)
        return float(self._tails[level])

    def rho(self, x: float) -> float:
        """The local correlation at x (Görg 1997, eq. 3.44); NaN where G(x) is 0 or 1."""
        level = math.ceil(number("x", x))
        if not 0 < level <= self.capacity:
            return math.nan
        below = float(self.pmf[:level].sum())
        return local_correlation(self.tail(level), below, float(self._crossings[level]))

    def lre_error(self, x: float, trials: float) -> float:
        """The relative error of G(x) that the LRE formula expects after `trials` arrivals.

        Its square is (1 - G) / (n G) times (1 + rho) / (1 - rho).
        """
        trials, rho = positive("trials", trials), self.rho(x)
        if math.isnan(rho):
            return math.nan
        odds = float(self.pmf[: math.ceil(x)].sum()) / self.tail(x)
        return math.sqrt(odds / trials * (1 + rho) / (1 - rho))

    def relative_error(self, x: float, trials: float) -> float:
        """The true relative standard error of G(x) after a long run of `trials` arrivals."""
        chain, found = self._chain
        return chain.relative_error(found >= number("x", x), trials)

    @cached_property
    def _chain(self) -> ArrivalChain:
        if self._build_chain is None:
            raise ValueError(
                "the true error is known for mmsn, ssmp_d1n and a tandem's second node only"
            )
        return self._build_chain()


def from_chain(transitions: Floats, found: NDArray[np.int64], capacity: int) -> FiniteQueue:
    """The queue in which each arrival makes one step of a chain, and finds `found[state]` jobs."""
    chain = MarkovChain(transitions)
    law = chain.stationary
    rising = law * (transitions * (found > found[:, None])).sum(axis=1)
    pmf = np.bincount(found, law, capacity + 1).astype(float)
    crossings = np.bincount(found + 1, rising, capacity + 2).astype(float)
    return FiniteQueue(pmf, crossings, build_chain=partial(_ready_chain, chain, found))


def _ready_chain(chain: MarkovChain, found: NDArray[np.int64]) -> ArrivalChain:
    """Not a lambda, so that the queue can be pickled."""
    return chain, found
