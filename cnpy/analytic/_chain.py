"""Finite Markov chains, solved without a subtraction so that tiny probabilities stay exact."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cnpy._checks import SUM_TOLERANCE, integer, positive
from cnpy.analytic._arrays import Floats, nonnegative

MAX_STATES = 4000
RESCALE_ABOVE = 1e100


def check_size(states: int) -> None:
    """Refuse a chain whose dense matrix would take minutes to solve."""
    if states > MAX_STATES:
        raise ValueError(
            f"the exact solution needs a chain of {states:,} states; the limit is {MAX_STATES:,}"
        )


class MarkovChain:
    """A finite Markov chain with one recurrent class.

    Give either `transitions`, whose rows sum to one, or the `rates` of a chain in continuous
    time, whose diagonal is ignored. A set of states is a boolean mask or a list of indices.
    All results come from the state reduction of Grassmann, Taksar and Heyman, which costs at
    most n^3 steps and far fewer on a banded matrix.
    """

    def __init__(self, transitions: ArrayLike | None = None, *, rates: ArrayLike | None = None):
        if (transitions is None) == (rates is None):
            raise TypeError("give exactly one of transitions and rates")
        self.continuous = transitions is None
        name = "rates" if self.continuous else "transitions"
        matrix = np.array(rates if self.continuous else transitions, dtype=float, ndmin=2)
        check_size(len(matrix))
        if self.continuous:
            np.fill_diagonal(matrix, 0.0)
        self._matrix = nonnegative(name, matrix, (len(matrix), len(matrix)))
        sums = self._matrix.sum(axis=1)
        worst = int(np.abs(sums - 1).argmax())
        if not self.continuous and abs(sums[worst] - 1) > SUM_TOLERANCE:
            raise ValueError(f"row {worst} of transitions sums to {sums[worst]:.12g}, not to 1")

    def __len__(self) -> int:
        return len(self._matrix)

    def __repr__(self) -> str:
        time = "continuous" if self.continuous else "discrete"
        return f"<MarkovChain of {len(self)} states in {time} time>"

    @cached_property
    def stationary(self) -> Floats:
        """The long-run share of steps, or of time, in each state."""
        recurrent = _recurrent_states(self._matrix)
        matrix = self._matrix[np.ix_(recurrent, recurrent)]
        leaving = _reduce(matrix)
        weights = np.ones(len(matrix))
        for k in range(1, len(matrix)):
            entering = weights[:k] @ matrix[:k, k]
            if entering > leaving[k] * RESCALE_ABOVE:
                weights[:k] *= leaving[k] / entering
            elif entering:
                weights[k] = entering / leaving[k]
            else:
                weights[k] = 0.0
        law = np.zeros(len(self))
        law[recurrent] = weights / weights.sum()
        law.flags.writeable = False
        return law

    def probability(self, states: ArrayLike) -> float:
        """The stationary probability of a set of states."""
        return float(self.stationary[self._mask(states)].sum())

    def crossing(self, states: ArrayLike) -> float:
        """How often the chain leaves a set of states, per step or per unit of time."""
        inside = self._mask(states)
        return float(self.stationary[inside] @ self._matrix[np.ix_(inside, ~inside)].sum(axis=1))

    def rho(self, states: ArrayLike) -> float:
        """The local correlation of a set of states, 1 - P(in, then out) / (G (1 - G)).

        It is the lag-1 correlation of being in the set (Görg 1997, eq. 3.44), and NaN for a set
        that is certain or impossible.
        """
        if self.continuous:
            raise ValueError("the local correlation needs a chain in discrete time")
        inside = self._mask(states)
        return local_correlation(
            self.probability(inside), self.probability(~inside), self.crossing(inside)
        )

    def asymptotic_variance(self, values: ArrayLike) -> float:
        """The limit of n Var(mean of n steps), where state i is observed as `values[i]`.

        In continuous time n is the length of the run. With f the values less their mean, and
        h the solution of Poisson's equation (I - P) h = f, it is 2 E[f h] - E[f^2]; the last
        term is absent in continuous time.
        """
        observed = np.array(values, dtype=float)
        if observed.shape != (len(self),) or not np.isfinite(observed).all():
            raise ValueError(f"values must be {len(self)} finite numbers, one for each state")
        law = self.stationary
        # Measured from the likeliest state, a rare event's terms never cancel.
        home = np.arange(len(self)) == law.argmax()
        observed -= observed[home]
        observed -= law @ observed
        excess = self._gathered_before(home, observed)
        variance = 2 * law @ (observed * excess) - (0 if self.continuous else law @ observed**2)
        return max(float(variance), 0.0)

    def relative_error(self, states: ArrayLike, trials: float) -> float:
        """The true relative standard error of a set's frequency in a long run of `trials`."""
        inside = self._mask(states)
        spread = math.sqrt(self.asymptotic_variance(inside) / positive("trials", trials))
        share = self.probability(inside)
        return spread / share if share else math.nan

    def hitting_probability(self, start: int, target: ArrayLike, before: ArrayLike) -> float:
        """The probability of reaching the set `target` from `start` sooner than the set `before`.

        A start in either set counts as having reached it.
        """
        start = integer("start", start, 0, len(self) - 1)
        goal, taboo = self._mask(target), self._mask(before)
        if (goal & taboo).any():
            raise ValueError("target and before must have no state in common")
        if goal[start]:
            return 1.0
        return float(self._gathered_before(goal | taboo, self._matrix[:, goal].sum(axis=1))[start])

    def _gathered_before(self, stop: NDArray[np.bool_], reward: Floats) -> Floats:
        """From each state, the expected sum of `reward` until the chain enters `stop`."""
        free = ~stop
        # State 0 of the reduced chain stands for all of `stop`.
        matrix = np.pad(self._matrix[np.ix_(free, free)], (1, 0))
        matrix[1:, 0] = self._matrix[np.ix_(free, stop)].sum(axis=1)
        leaving = _reduce(matrix)
        leaving[leaving == 0] = np.inf  # a trap never reaches `stop`, and gathers nothing
        gathered = np.pad(reward[free], (1, 0))
        for k in range(len(matrix) - 1, 0, -1):
            gathered[k] /= leaving[k]
            gathered[:k] += matrix[:k, k] * gathered[k]
        for k in range(1, len(matrix)):
            gathered[k] += matrix[k, :k] @ gathered[:k] / leaving[k]
        result = np.zeros(len(self))
        result[free] = gathered[1:]
        return result

    def _mask(self, states: ArrayLike) -> NDArray[np.bool_]:
        given = np.atleast_1d(states)
        if given.dtype == bool and given.shape == (len(self),):
            return given
        if given.size and (
            given.dtype.kind not in "iu" or not np.isin(given, range(len(self))).all()
        ):
            raise ValueError(
                f"a set of states is {len(self)} booleans, or indices from 0 to {len(self) - 1}"
            )
        return np.isin(np.arange(len(self)), given)


def local_correlation(above: float, below: float, crossing: float) -> float:
    """rho from the probabilities of both sides of a level and of a step down across it."""
    spread = above * below
    # Subnormal numbers have too few digits for the quotient.
    return 1 - crossing / spread if spread > 1e-300 else math.nan


def _reduce(matrix: Floats) -> Floats:
    """Censor the states from the last down, in place; return each one's flow to lower ones."""
    leaving = np.zeros(len(matrix))
    for k in range(len(matrix) - 1, 0, -1):
        row, column = matrix[k, :k], matrix[:k, k]
        leaving[k] = row.sum()
        top, left = int((column > 0).argmax()), int((row > 0).argmax())
        if leaving[k]:
            matrix[top:k, left:k] += np.outer(column[top:], row[left:] / leaving[k])
        else:
            matrix[:k, 0] += column
    return leaving


def _recurrent_states(matrix: Floats) -> NDArray[np.bool_]:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    edges = matrix > 0
    count, labels = connected_components(csr_array(edges), connection="strong")
    escapes = (edges & (labels[:, None] != labels)).any(axis=1)
    closed = np.setdiff1d(np.arange(count), labels[escapes])
    if len(closed) > 1:
        first, second = (int((labels == label).argmax()) for label in closed[:2])
        raise ValueError(
            f"the chain has no single stationary law: states {first} and {second} "
            "never reach each other"
        )
    return np.asarray(labels == closed[0])
