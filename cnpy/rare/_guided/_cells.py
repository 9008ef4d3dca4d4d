"""Markov chains on cells of states, which show how a score is wrong.

The chance h of rare values to come obeys h(start) = gain + discount x h(end) on average over the
bursts. With one value for each cell, these are linear equations. The cells are bands of the score
so far, divided by one more quantity: if h differs within the bands, that quantity matters.
"""

from typing import NamedTuple

import numpy as np

from cnpy.rare._guided._guide import TOP

_CELLS = 192
_MOST_BANDS = 48
_FEWEST_BINS, _MOST_BINS = 3, 32  # in a band
_FEWEST_BURSTS = 24  # in a band
_NIL = 1e-290
_PRIOR = 2.0  # so many bursts' worth of belief that a cell is like its band


class Bursts(NamedTuple):
    """One row for each. `starts` and `ends` have a column for each quantity."""

    starts: np.ndarray
    ends: np.ndarray
    gains: np.ndarray
    discounts: np.ndarray
    weights: np.ndarray
    shares: np.ndarray  # how likely each start is in a plain run
    generations: np.ndarray


class Cells:
    """For `bursts` that have the scores `before` and `after`. `say` is how much each counts."""

    def __init__(self, bursts: Bursts, before: np.ndarray, after: np.ndarray) -> None:
        self._bursts, self._scores = bursts, before
        edges = _band_edges(before)
        self._bands, self._later = (np.searchsorted(edges, x, "right") for x in (before, after))
        self._counts = np.bincount(self._bands, minlength=len(edges) + 1)
        # An unlikely state counts for less than others of its band, but for more than it would in
        # a plain run: it may be on a way that the score does not know yet.
        groups = self._bands + len(self._counts) * bursts.generations
        usual = np.bincount(groups, bursts.shares)[groups] / np.bincount(groups)[groups]
        likely = np.clip(np.sqrt(bursts.shares / usual), 1e-4, 2.0)
        self.say = np.maximum(np.sqrt(likely), 0.1)
        weights = likely * bursts.weights
        onward = weights * (1 - bursts.gains) * bursts.discounts
        self._flows = np.array([weights, weights * bursts.gains, onward])
        self._halves = 2 * np.arange(len(before)) // len(before)
        found = self._solve(self._bands, self._later, np.zeros(len(self._counts)), 0, 1e-9)[0]
        # A band from which no way was seen has one all the same.
        self._by_band = np.where(found > _NIL, found, found[found > _NIL].min(initial=1.0) / 20)
        bins = np.clip(_CELLS * self._counts // len(before), _FEWEST_BINS, _MOST_BINS)
        self._bins, self._firsts = bins, np.cumsum(bins) - bins
        self._band_of = np.repeat(np.arange(len(bins)), bins)

    def evidence(self, quantity: int) -> float:
        """The variance of log h within the bands that this quantity explains.

        It is the covariance between the earlier and the later bursts, to which chance adds little.
        """
        return self._signal_and_noise(*self._divide(quantity))[0]

    def _signal_and_noise(self, cells: np.ndarray, later: np.ndarray) -> tuple[float, float]:
        expected = self._by_band[self._band_of]
        logits = _logit(self._solve(cells, later, expected, self._halves, _PRIOR))
        masses, scores = self._masses_and_scores(cells)
        first, second = (self._within_bands(each - scores, masses) for each in logits)
        shares = masses / masses.sum() * _stress(np.minimum(first, second))
        return max(float(shares @ (first * second)), 0.0), float(shares @ (first - second) ** 2) / 4

    def better_scores(self, quantity: int) -> tuple[np.ndarray, np.ndarray, float]:
        """For the start of each burst; how much each counts; and the variance of their errors."""
        cells, later = self._divide(quantity)
        logits = _logit(self._solve(cells, later, self._by_band[self._band_of], 0, _PRIOR))[0]
        masses, scores = self._masses_and_scores(cells)
        changes = logits - scores
        within = self._within_bands(changes, masses)
        signal, noise = self._signal_and_noise(cells, later)
        changes -= within * min(noise / (signal + noise + 1e-30), 0.5)
        return self._scores + changes[cells], self.say * _stress(within)[cells], noise

    def _within_bands(self, errors: np.ndarray, masses: np.ndarray) -> np.ndarray:
        sums, totals = (np.bincount(self._band_of, x) for x in (masses * errors, masses))
        return np.clip(errors - (sums / totals)[self._band_of], -3.0, 3.0)

    def _masses_and_scores(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        size = len(self._band_of)
        masses, sums = (np.bincount(cells, x, size) for x in (self.say, self.say * self._scores))
        return masses, sums / np.maximum(masses, 1e-300)

    def _divide(self, quantity: int) -> tuple[np.ndarray, np.ndarray]:
        """The cells of the starts and of the ends. Each band's bins span its own values."""
        starts, ends = self._bursts.starts[:, quantity], self._bursts.ends[:, quantity]
        values = starts.astype(float)
        means = np.bincount(self._bands, values) / self._counts
        spreads = np.bincount(self._bands, (values - means[self._bands]) ** 2) / self._counts
        reach = 2.5 * np.sqrt(spreads)
        lows = np.maximum(means - reach, values.min())
        widths = np.maximum(np.minimum(means + reach, values.max()) - lows, 1e-30) / self._bins

        def place(x: np.ndarray, bands: np.ndarray) -> np.ndarray:
            bins = np.clip((x - lows[bands]) / widths[bands], 0, self._bins[bands] - 1)
            return self._firsts[bands] + bins.astype(np.int64)

        return place(values, self._bands), place(ends, self._later)

    def _solve(
        self,
        cells: np.ndarray,
        later: np.ndarray,
        expected: np.ndarray,
        parts: np.ndarray | int,
        belief: float,
    ) -> np.ndarray:
        """h in each cell, with a row for each of the `parts` of the bursts."""
        from scipy.linalg import lu_factor, lu_solve

        size, count = len(expected), int(np.max(parts)) + 1
        rows = cells + size * parts
        totals, gains, numbers = (
            np.bincount(rows, x, count * size).reshape(count, size)
            for x in (*self._flows[:2], None)
        )
        moves = np.bincount(rows * size + later, self._flows[2], count * size * size)
        priors = np.where(numbers > 0, belief * totals / np.maximum(numbers, 1), 1.0)
        found = []
        for part, flows in enumerate(moves.reshape(count, size, size)):
            scale = 1 / (totals[part] + priors[part])
            matrix = np.eye(size) - flows * scale[:, None]
            # The transpose needs no pivoting, so that even the smallest values keep their digits.
            factors = lu_factor(matrix.T, overwrite_a=True, check_finite=False)
            known = (gains[part] + priors[part] * expected) * scale
            found.append(lu_solve(factors, known, trans=1, check_finite=False))
        return np.maximum(found, _NIL)


def _band_edges(scores: np.ndarray) -> np.ndarray:
    """About one apart, but each band has enough bursts."""
    ordered = np.sort(scores)
    width = max(1.0, (min(ordered[-1], TOP) - ordered[0]) / _MOST_BANDS)
    edges, start = list[float](), 0
    while True:
        full = ordered[min(start + _FEWEST_BURSTS, len(ordered)) - 1]
        edge = max(ordered[start] + width, full + 1e-6)
        start = int(np.searchsorted(ordered, edge))
        if start > len(ordered) - _FEWEST_BURSTS or edge > TOP:
            return np.array(edges)
        edges.append(max(edge, (ordered[start - 1] + ordered[start]) / 2))


def _stress(errors: np.ndarray) -> np.ndarray:
    """States that are better than their score cost ladders most, and few bursts start there."""
    return np.exp(np.clip(errors, 0.0, 2.5))


def _logit(chances: np.ndarray) -> np.ndarray:
    return np.minimum(np.log(chances / np.maximum(1 - chances, 1e-9)), TOP)
