"""Fitting a guide to bursts, so that h(start) = gain + discount x h(end) on average.

The guide is log h. Its weights follow by fitted value iteration with the score of a gamma
regression, which gives a state at 1e-20 the same say as one at 1. Its terms are chosen greedily,
as in Friedman's MARS.
"""

from typing import NamedTuple

import numpy as np

from cnpy.rare._guided._guide import MOST_FACTORS, MOST_TERMS, TOP, Guide, Hinge, Term

NEGLIGIBLE = 3.0  # so far below the usual score, all states are as good as each other
_RESTRAINT = 0.1
_KNOTS = 7
_SHORTLIST = 24
_PARENTS = 10
_LARGE_SURPRISE = 10.0  # beyond this, an outcome over its forecast counts by its logarithm
_SIGNIFICANT = 3.5  # standard errors
_SWEEPS = 20  # of value iteration, between two new terms


class Bursts(NamedTuple):
    """One row for each. `starts` and `ends` have a column for each quantity."""

    starts: np.ndarray
    ends: np.ndarray
    gains: np.ndarray
    discounts: np.ndarray
    weights: np.ndarray
    shares: np.ndarray  # how likely each is in a plain run


def scores(guide: Guide, readings: np.ndarray) -> np.ndarray:
    """As `Scorer` gives them, for each row of `readings`."""
    held = {q: np.clip(readings[:, q], low, high) for q, low, high in guide.bounds}
    columns = [_column(term, held, len(readings)) for term in guide.terms]
    return np.array(guide.weights) @ np.array(columns)


def _column(term: Term, values: "dict[int, np.ndarray]", size: int) -> np.ndarray:
    column = np.ones(size)
    for quantity, sign, knot in term:
        column *= np.maximum(0.0, sign * (values[quantity] - knot))
    return column


class Fit:
    """Improves `guide` on `bursts`, with any of the `usable` quantities.

    `usual` is the score that the states of a plain run should have on average.
    """

    def __init__(self, guide: Guide, bursts: Bursts, usable: list[int], usual: float) -> None:
        least = usual - NEGLIGIBLE
        self._usual, self._least = usual, np.exp(least)
        self._shares = bursts.shares / bursts.shares.sum()
        self._bursts, self._size = bursts, len(bursts.gains)
        usable = sorted({*usable, *guide.quantities})
        self._bounds = {q: _bounds(bursts.starts[:, q]) for q in usable}
        self._starts = {q: np.clip(bursts.starts[:, q], *self._bounds[q]) for q in usable}
        self._ends = {q: np.clip(bursts.ends[:, q], *self._bounds[q]) for q in usable}
        self._hinges = [hinge for q in usable for hinge in _hinges(q, self._starts[q])]
        self._candidates = np.zeros((len(self._hinges), self._size), np.float32)
        for row, (quantity, sign, knot) in zip(self._candidates, self._hinges):
            row[:] = np.maximum(0.0, sign * (self._starts[quantity] - knot))
            row /= row.max()
        self._squares = self._candidates**2
        so_far = scores(guide, bursts.starts)
        self._say = _say(bursts.shares, np.maximum(so_far, least))
        self._set_terms(guide.terms, so_far)

    def improve(self, tries: int) -> Guide:
        for _ in range(tries):
            self._iterate(_SWEEPS)
            self._drop_needless_terms()
            if len(self._terms) < MOST_TERMS and (term := self._best_new_term()):
                self._set_terms([*self._terms, term], self._weights @ self._before)
        self._iterate(2 * _SWEEPS)
        guide = Guide(self._terms, self._weights.tolist())
        guide.bounds = [(quantity, *self._bounds[quantity]) for quantity in guide.quantities]
        return guide

    def _set_terms(self, terms: list[Term], like: np.ndarray) -> None:
        """With the weights that come closest to the scores `like`."""
        self._terms = terms
        self._before = np.array([_column(term, self._starts, self._size) for term in terms])
        self._after = np.array([_column(term, self._ends, self._size) for term in terms])
        gram = self._before * self._say @ self._before.T
        scale = 1 / np.sqrt(np.maximum(np.diag(gram), 1e-300))
        ridge = 1e-7 * np.eye(len(terms))
        self._inverse = (
            np.linalg.inv(gram * scale * scale[:, None] + ridge) * scale * scale[:, None]
        )
        self._weights = self._project(like)

    def _project(self, values: np.ndarray) -> np.ndarray:
        return self._inverse @ (self._before @ (self._say * values))

    def _surprises(self) -> np.ndarray:
        """Each burst's outcome over its forecast, less one."""
        bursts = self._bursts
        before, after = (_chance(self._weights @ each) for each in (self._before, self._after))
        # Errors of the fit inflate a mean of ratios, and that would build up from band to band.
        inflation = np.log(self._shares @ before + self._least) - self._usual
        after *= np.exp(-_RESTRAINT * np.clip(inflation, 0.0, 10.0))
        outcomes = bursts.gains + (1 - bursts.gains) * bursts.discounts * after
        ratios = bursts.weights * (outcomes + self._least) / (before + self._least)
        excess = np.log(np.maximum(ratios / _LARGE_SURPRISE, 1.0))
        return np.minimum(ratios, _LARGE_SURPRISE) * (1 + excess) - bursts.weights

    def _iterate(self, sweeps: int) -> None:
        for _ in range(sweeps):
            change = self._project(self._surprises())
            self._weights = self._weights + change / max(
                1.0, np.abs(change @ self._before).max() / 2
            )

    def _drop_needless_terms(self) -> None:
        """Those for which the others can stand in, such as were needed only on the way."""
        losses = self._weights**2 / np.diag(self._inverse)
        losses[0] = np.inf
        if losses[least := int(losses.argmin())] < 0.002 * self._say.sum():
            terms = self._terms[:least] + self._terms[least + 1 :]
            self._set_terms(terms, self._weights @ self._before)

    def _best_new_term(self) -> Term | None:
        surprises = self._surprises()
        surprises -= self._project(surprises) @ self._before
        strength = np.abs(self._weights) * self._before.std(axis=1)
        order = [0, *np.argsort(-strength[1:], kind="stable") + 1]
        parents = [at for at in order if len(self._terms[at]) < MOST_FACTORS][:_PARENTS]
        columns = self._before[parents]
        columns = (columns / np.maximum(columns.max(axis=1), 1e-300)[:, None]).astype(np.float32)
        say = self._say.astype(np.float32)
        sums = self._candidates @ (columns * say).T
        spreads = self._squares @ (columns**2 * say).T - sums**2 / say.sum()
        promise = (self._candidates @ (columns * say * surprises.astype(np.float32)).T) ** 2
        promise /= np.maximum(spreads, 0.01)
        best = [np.argsort(-promise[:, 0], kind="stable")[:_SHORTLIST] * len(parents)]
        best.append(np.argsort(-promise, axis=None, kind="stable")[:_SHORTLIST])
        pairs = [divmod(int(at), len(parents)) for at in np.concatenate(best)]
        terms = [(*self._terms[parents[parent]], self._hinges[hinge]) for hinge, parent in pairs]
        # A new knot for a quantity that is in use gains little until the old ones are allowed for.
        used = {hinge[0] for term in self._terms for hinge in term}
        terms += [(hinge,) for hinge in self._hinges if hinge[0] in used and hinge[1] > 0]
        terms = [term for term in terms if len({hinge[0] for hinge in term}) == len(term)]
        if not terms:
            return None
        new = np.array([_column(term, self._starts, self._size) for term in terms])
        whole = new**2 @ self._say
        new -= (new @ (self._before * self._say).T) @ self._inverse @ self._before
        squares = new**2
        surprises *= self._say
        effects, sizes = (new @ surprises) ** 2, squares @ self._say
        sure = (effects > _SIGNIFICANT**2 * (squares @ surprises**2)) & (sizes > 1e-5 * whole)
        simplicity = np.array([0.6 ** len(term) for term in terms])
        gains = np.where(sure, simplicity * effects / np.maximum(sizes, 1e-300), 0.0)
        return terms[int(gains.argmax())] if gains.any() else None


def _say(shares: np.ndarray, so_far: np.ndarray) -> np.ndarray:
    """Less for a burst that is far less likely than others of its score, but never none: it may
    be on a way that the guide does not know yet."""
    _, bands = np.unique(np.floor(np.minimum(so_far, TOP)), return_inverse=True)
    usual = np.bincount(bands, shares) / np.bincount(bands)
    return np.clip((100 * shares / usual[bands]) ** 0.25, 0.03, 1.0)


def _chance(scores: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(np.clip(-scores, -30.0, 680.0)))


def _bounds(values: np.ndarray) -> tuple[float, float]:
    """Those of all but a few values, unless only those few differ."""
    low, high = np.quantile(values, [0.002, 0.998], method="nearest")
    return (float(low), float(high)) if low < high else (float(values.min()), float(values.max()))


def _hinges(quantity: int, values: np.ndarray) -> list[Hinge]:
    low, high = float(values.min()), float(values.max())
    if low == high:
        return []
    inner = values[(low < values) & (values < high)]
    shares = np.arange(1, _KNOTS + 1) / (_KNOTS + 1)
    knots = np.unique(np.quantile(inner, shares, method="nearest")).tolist() if len(inner) else []
    rising = [(quantity, 1.0, knot) for knot in (low, *knots)]
    return rising + [(quantity, -1.0, knot) for knot in (*knots[::3], high)]
