"""A weighted ensemble of states (Huber and Kim 1996), spread over all that a model can do.

Each generation takes its parents evenly from *cells*: bands of the score, of the probe's value and
of every other quantity. Within a cell it prefers the likely states.
"""

from typing import NamedTuple

import numpy as np

from cnpy.rare._driver import Motor
from cnpy.rare._guided._guide import TOP, Guide
from cnpy.rare._guided._scout import ENDED, FORCED, GAIN, ONWARD, START, STEPS, WEIGHT, Scout

_BINS = 32
_BAND = 0.75  # of the score
_FRONTIER = 6.0  # the highest cell of a quantity counts as so many
_COMMON = 0.03  # a cell of this weight needs no help


class Generation(NamedTuple):
    """The bursts that have a weight. `shares` estimate how likely each is in a plain run."""

    starts: np.ndarray
    ends: np.ndarray
    outcomes: np.ndarray
    shares: np.ndarray

    def mean(self, column: int) -> float:
        return float(self.shares @ self.outcomes[:, column])


class Ensemble:
    """`readings` and `shares` are those of the states that can go on."""

    def __init__(self, motor: Motor, scout: Scout) -> None:
        self._motor, self._scout = motor, scout
        self.readings, self.shares = np.zeros((0, len(scout.wanted)), np.float32), np.zeros(0)
        self._slots = np.zeros(0, np.int64)
        self._first: np.ndarray | None = None  # the readings at the start of a passage
        self._chance = np.random.Generator(np.random.SFC64(int(scout.rng.uniform() * 2**52)))

    def want(self, quantities: np.ndarray) -> None:
        """Read only these from now on."""
        self._scout.wanted[:] = quantities
        self._motor.put(self._scout.wanted)

    def follow(self, guide: Guide, stride: float) -> None:
        scorer = self._scout.scorer
        self._motor.tell(scorer, **scorer.tabulate(guide))
        self._motor.put(scorer.inputs, scorer.hinges)
        self._motor.tell(self._scout, stride=stride)

    def run_plainly(self, length: int) -> np.ndarray:
        """Go on with a plain run, and make its states, `length` steps apart, the ensemble."""
        size = self._scout.size
        self._run(np.full(size, START if self._scout.passage else ONWARD), length, 0.0)
        self.readings, self.shares = self._scout.readings.copy(), np.full(size, 1 / size)
        self._slots = np.arange(size)
        if self._scout.passage and self._first is None:
            self._first = self.readings[:1].copy()
        return self._scout.outcomes.copy()

    def advance(self, wishes: np.ndarray, longest: int, full: float) -> Generation:
        """One generation, with children for each state in proportion to `wishes`.

        The share `full` of the bursts may last `longest` steps, and the others are of any order of
        length. A state with several children was hard to find, and one of them keeps it as it is.
        """
        size = self._scout.size
        lengths = ((longest + 1.0) ** self._chance.random(size)).astype(np.int64)
        lengths[self._chance.random(size) < full] = longest
        wishes = wishes / wishes.sum()
        points = (self._chance.random() + np.arange(size)) / size
        parents = np.minimum(np.searchsorted(np.cumsum(wishes), points, "right"), len(wishes) - 1)
        _, eldest, children = np.unique(parents, return_index=True, return_counts=True)
        lengths[eldest[children > 2]] = 0
        self._run(self._slots[parents], lengths, FORCED)
        (rows,) = np.nonzero(self._scout.outcomes[:, WEIGHT] > 0)
        parents, outcomes = parents[rows], self._scout.outcomes[rows]
        shares = np.maximum(self.shares[parents] / wishes[parents] * outcomes[:, WEIGHT], 1e-300)
        shares /= shares.sum()
        made = Generation(self.readings[parents], self._scout.readings[rows], outcomes, shares)
        alive = outcomes[:, ENDED] == 0
        self.readings, self.shares, self._slots = made.ends[alive], shares[alive], rows[alive]
        if self._first is not None:  # what has ended starts again
            self.readings = np.concatenate([self.readings, self._first])
            self.shares = np.append(self.shares, max(shares[~alive].sum(), 1e-3))
            self._slots = np.append(self._slots, START)
        return made

    def _run(self, parents: np.ndarray, lengths: np.ndarray | int, forced: float) -> None:
        motor, scout = self._motor, self._scout
        scout.parents[:], scout.lengths[:] = parents, lengths
        motor.put(scout.parents, scout.lengths)
        motor.tell(scout.forcing, depth=scout.forcing.most_drawn)
        orders = {"count": len(parents), "done": 0, "forced": forced}
        motor.tell(scout, source=scout.size - scout.source, **orders)
        while scout.done < scout.count:
            motor.go_on(scout)

    def by_score(self, scores: np.ndarray) -> np.ndarray:
        """Wishes that are equal for each band of `scores`."""
        scores = np.minimum(scores, TOP)
        bands = np.floor(scores / _BAND)
        _, cells = np.unique(bands, return_inverse=True)
        worth = self.shares * np.exp(scores - bands * _BAND)
        return _normalised(worth / np.bincount(cells, worth)[cells])

    def by_novelty(self, quantities: list[int], least: float, top: float = np.inf) -> np.ndarray:
        """Wishes that are equal for each uncommon cell of `quantities` that weighs `least` or more."""
        values = np.minimum(self.readings[:, quantities].astype(float), top)
        low = values.min(axis=0)
        whole = (values == np.floor(values)).all(axis=0)
        # Far out, the bins widen, or one forced value would put all others into one.
        scale = 4 * np.maximum(np.quantile(values, 0.9, axis=0) - low, np.where(whole, 4.0, 0.0))
        scale = np.where(scale > 0, scale, np.maximum(values.max(axis=0) - low, 1e-300))
        places = scale * np.arcsinh((values - low) / scale)
        width = np.maximum(places.max(axis=0) / _BINS, np.where(whole, 0.7, 1e-300))
        cells = np.ceil(places / width).astype(np.int64) + (_BINS + 2) * np.arange(len(low))
        weights = np.bincount(cells.ravel(), np.repeat(self.shares, len(low)))[cells]
        wanted = np.where(weights < _COMMON, np.minimum(1.0, weights / least) ** 0.5, 0.01)
        wanted *= np.where((cells == cells.max(axis=0)) & (weights < _COMMON), _FRONTIER, 1.0)
        return _normalised((wanted / weights).sum(axis=1) * self.shares)


def _normalised(wishes: np.ndarray) -> np.ndarray:
    return wishes / wishes.sum()
