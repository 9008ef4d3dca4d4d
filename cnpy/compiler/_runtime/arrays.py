"""The methods of NumPy arrays whose results do not depend on the order of their work."""

import math
from typing import Any

import numpy as np

from cnpy.compiler._runtime.primitives import hand_over, refuse, same


class Array:
    def fill(self: Any, value: Any, /) -> None:
        for at in range(len(self)):
            if self.ndim == 1:
                self[at] = value
            else:
                self[at].fill(value)

    def sum(self: Any) -> Any:
        if self.ndim > 1 or isinstance(self[0], (float, np.floating)):
            refuse("NumPy adds in an order of its own; write sum(array) or a loop")
        return sum(int(item) for item in self)

    def any(self: Any) -> bool:
        return any(row if self.ndim == 1 else row.any() for row in self)

    def all(self: Any) -> bool:
        return all(row if self.ndim == 1 else row.all() for row in self)

    def argmin(self: Any) -> int:
        return _first_best(self, False)

    def argmax(self: Any) -> int:
        return _first_best(self, True)

    def min(self: Any) -> Any:
        return _extreme(self, False)

    def max(self: Any) -> Any:
        return _extreme(self, True)


def _extreme(array: Any, largest: bool) -> Any:
    best = array[_first_best(array, largest)]
    if isinstance(best, float) and best == 0.0:
        for item in array:
            if item == 0.0 and math.copysign(1.0, item) != math.copysign(1.0, best):
                hand_over("NumPy chooses between 0.0 and -0.0 in its own way")
    return best


def _first_best(array: Any, largest: bool) -> int:
    best, record = 0, array[0]
    for at, item in enumerate(array):
        if not same(item, record) and (item > record) == largest:
            best, record = at, item
    return best
