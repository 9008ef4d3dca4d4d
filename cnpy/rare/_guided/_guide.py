"""A learned importance: a sum of products of hinges, each max(0, ±(quantity - knot))."""

from dataclasses import dataclass, field

import numpy as np

from cnpy._marks import OUTSIDE
from cnpy.rare._guided._reader import Reader

MOST_TERMS = 32
MOST_FACTORS = 3
TOP = 2.0  # a score at which the level is as good as certain
Hinge = tuple[int, float, float]  # the quantity, the sign and the knot
Term = tuple[Hinge, ...]


@dataclass
class Guide:
    """The logit of the rare values to come, as a share of a handful. The first term is constant.

    Each quantity is first held within its `bounds`, beyond which nothing was learned.
    """

    terms: list[Term] = field(default_factory=lambda: [()])
    weights: list[float] = field(default_factory=lambda: [0.0])
    bounds: list[tuple[int, float, float]] = field(default_factory=list)

    @property
    def quantities(self) -> list[int]:
        return sorted({quantity for term in self.terms for quantity, _, _ in term})


class Scorer:
    """A guide in tables of a fixed size, so that machine code can be given another."""

    _role = OUTSIDE

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        size = MOST_TERMS * MOST_FACTORS
        self.inputs, self.hinges = np.zeros((size, 3)), np.zeros((size, 4))
        self._values = np.zeros(size)
        self.input_count = self.hinge_count = 0
        self.constant = 0.0

    def tabulate(self, guide: Guide) -> dict[str, float]:
        """Fill the tables, and return the attributes that go with them."""
        places = {quantity: place for place, (quantity, _, _) in enumerate(guide.bounds)}
        # A term's weight stands with its last hinge, and NaN with the others.
        hinges = [
            (places[quantity], sign, knot, weight if count == len(term) else np.nan)
            for term, weight in zip(guide.terms, guide.weights)
            for count, (quantity, sign, knot) in enumerate(term, 1)
        ]
        self.inputs[: len(places)] = np.reshape(guide.bounds, (-1, 3))
        self.hinges[: len(hinges)] = np.reshape(hinges, (-1, 4))
        return {
            "input_count": len(places),
            "hinge_count": len(hinges),
            "constant": guide.weights[0],
        }

    def score(self) -> float:
        inputs, hinges, values = self.inputs, self.hinges, self._values
        for row in range(self.input_count):
            x = self._reader.read(int(inputs[row, 0]))
            values[row] = min(max(x, float(inputs[row, 1])), float(inputs[row, 2]))
        total, product = self.constant, 1.0
        for row in range(self.hinge_count):
            x = float(values[int(hinges[row, 0])])
            product *= max(0.0, float(hinges[row, 1]) * (x - float(hinges[row, 2])))
            weight = float(hinges[row, 3])
            if weight == weight:
                total, product = total + weight * product, 1.0
        return total
