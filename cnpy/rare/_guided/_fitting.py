"""Fitting a guide: find the quantity by which its scores are most wrong, and take up the
correction by least squares. Terms are chosen greedily, as in Friedman's MARS."""

import numpy as np

from cnpy.rare._guided._cells import Bursts, Cells
from cnpy.rare._guided._guide import MOST_FACTORS, MOST_TERMS, Guide, Hinge, Term

_KNOTS = 7
_SHORTLIST = 10  # quantities
_SCREENINGS_APART = 4  # corrections
_PARENTS = 6
_NEW_TERMS = 3  # for one correction
_ROWS = 6000  # that the least squares look at
_WORTH = 0.01  # the mean square of the scores that a term must explain
_NOISY = 0.1  # or this share of their errors' variance
_NEWCOMER = 0.7  # the evidence for a quantity that is not in use counts for so much


def scores(guide: Guide, readings: np.ndarray) -> np.ndarray:
    """As `Scorer` gives them, for each row of `readings`."""
    held = {q: np.clip(readings[:, q], low, high) for q, low, high in guide.bounds}
    columns = [_column(term, held, len(readings)) for term in guide.terms]
    return np.array(guide.weights) @ np.array(columns)


def _column(term: Term, values: "dict[int, np.ndarray]", size: int) -> np.ndarray:
    column = np.ones(size, np.float32)
    for quantity, sign, knot in term:
        column *= np.maximum(0.0, sign * (values[quantity] - knot))
    return column


class Fit:
    """Improves `guide` on `bursts`, where each quantity has one of the `promises`."""

    def __init__(self, guide: Guide, bursts: Bursts, promises: np.ndarray) -> None:
        self._guide, self._bursts, self._promises = guide, bursts, promises
        self._rows = slice(None, None, 1 + len(bursts.gains) // _ROWS)
        self.evidence: dict[int, float] = {}  # for each quantity, at the last screening
        self._worth = _WORTH
        self._bounds: dict[int, tuple[float, float]] = {}
        self._values: dict[int, np.ndarray] = {}
        self._hinges: dict[int, list[Hinge]] = {}

    def improve(self, usable: list[int], corrections: int) -> Guide:
        bursts, tried = self._bursts, dict[int, int]()
        newcomers = _NEWCOMER * np.minimum(self._promises, 1.0)
        for number in range(corrections):
            cells = Cells(bursts, *(scores(self._guide, x) for x in (bursts.starts, bursts.ends)))
            used = self._guide.quantities
            if whole := number % _SCREENINGS_APART == 0:
                shortlist = usable
            # One whose correction the terms could not take up must not keep out the others.
            evidence = {
                q: cells.evidence(q) * (1.0 if q in used else newcomers[q]) / 2 ** tried.get(q, 0)
                for q in sorted({*shortlist, *used})
            }
            if whole:
                self.evidence = evidence
            shortlist = sorted(evidence, key=evidence.__getitem__, reverse=True)[:_SHORTLIST]
            if not shortlist or (whole and number and evidence[shortlist[0]] < _WORTH):
                break
            best = shortlist[0]
            tried[best] = tried.get(best, 0) + 1
            wanted, say, noise = cells.better_scores(best)
            self._worth = max(_WORTH, _NOISY * noise)
            self._take_up(best, wanted[self._rows], say[self._rows])
        return self._guide

    def blend(self, guides: list[Guide]) -> Guide:
        """The mean of this guide and some others, in which their errors partly cancel."""
        guides, starts = [self._guide, *guides], self._bursts.starts[self._rows]
        terms = list(dict.fromkeys(term for guide in guides for term in guide.terms))
        each = np.array([scores(guide, starts) for guide in guides])
        # An earlier one may be far off where it had no bursts.
        wanted = np.clip(each, each[0] - 2.0, each[0] + 2.0).mean(axis=0)
        roots = np.full(len(wanted), len(wanted) ** -0.5)
        self._settle(terms, wanted * roots, roots)
        return self._guide

    def _take_up(self, quantity: int, wanted: np.ndarray, say: np.ndarray) -> None:
        for each in (quantity, *self._guide.quantities):
            self._prepare(each)
        roots = np.sqrt(say / say.sum())
        terms, wanted = self._guide.terms, wanted * roots
        for _ in range(_NEW_TERMS):
            if len(terms) < MOST_TERMS and (term := self._best(terms, quantity, wanted, roots)):
                terms = [*terms, term]
            else:
                break
        self._settle(terms, wanted, roots)

    def _settle(self, terms: list[Term], wanted: np.ndarray, roots: np.ndarray) -> None:
        """Make a guide of those of the `terms` that are needed."""
        for term in terms:
            for quantity, _, _ in term:
                self._prepare(quantity)
        while True:
            weights, losses = _least_squares(self._columns(terms, roots), wanted)
            losses[0] = np.inf
            if losses[least := int(losses.argmin())] > self._worth / 2 and len(terms) <= MOST_TERMS:
                break
            terms = terms[:least] + terms[least + 1 :]
        self._guide = guide = Guide(terms, weights.tolist())
        guide.bounds = [(each, *self._bounds[each]) for each in guide.quantities]

    def _prepare(self, quantity: int) -> None:
        if quantity not in self._bounds:
            values = self._bursts.starts[:, quantity]
            self._bounds[quantity] = bounds = _bounds(values)
            self._values[quantity] = np.clip(values[self._rows], *bounds)
            self._hinges[quantity] = _hinges(quantity, self._values[quantity])

    def _columns(self, terms: list[Term], roots: np.ndarray) -> np.ndarray:
        return np.array([_column(term, self._values, len(roots)) for term in terms]) * roots

    def _best(
        self, terms: list[Term], quantity: int, wanted: np.ndarray, roots: np.ndarray
    ) -> Term | None:
        old = self._columns(terms, roots)
        strength = np.abs(_least_squares(old, wanted)[0]) * np.linalg.norm(old, axis=1)
        order = [0, *np.argsort(-strength[1:], kind="stable") + 1]
        parents = [
            terms[at]
            for at in order
            if len(terms[at]) < MOST_FACTORS and all(each[0] != quantity for each in terms[at])
        ]
        options = [(*one, hinge) for one in parents[:_PARENTS] for hinge in self._hinges[quantity]]
        used = sorted({each[0] for term in terms for each in term} - {quantity})
        options += [(hinge,) for each in used for hinge in self._hinges[each] if hinge[1] > 0]
        if not options:
            return None
        new, basis = self._columns(options, roots), np.linalg.qr(old.T)[0]
        whole = np.einsum("ij,ij->i", new, new)
        sizes = whole - ((new @ basis) ** 2).sum(axis=1)
        effects = (new @ (wanted - basis @ (wanted @ basis))) ** 2
        gains = np.where(sizes > 1e-5 * whole, effects / np.maximum(sizes, 1e-300), 0.0)
        gains *= [0.7 ** (len(term) - 1) for term in options]
        return options[int(gains.argmax())] if gains.max() > self._worth else None


def _least_squares(columns: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weights, and how much the sum of squares would rise without each column."""
    gram = columns @ columns.T
    scale = 1 / np.sqrt(np.maximum(np.diag(gram), 1e-300))
    inverse = np.linalg.inv(gram * scale * scale[:, None] + 1e-7 * np.eye(len(gram)))
    weights = inverse @ (columns @ wanted * scale)
    return weights * scale, weights**2 / np.diag(inverse)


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
