"""Going through a set where its order cannot show. `_library.sets` says where."""

import math
from typing import Any

import numpy as np

from cnpy.compiler._runtime.primitives import advance, hand_over
from cnpy.compiler._runtime.promises import without_effects
from cnpy.compiler._runtime.structs import Iterator

FLOATS: Any = float, np.floating
TIE = "the order of a set decides a tie here; make the key unique"


class Unordered(Iterator):
    """What a generator expression gets for a set. It takes no step until it is unwrapped."""

    walk: Any


def walk(members: Any) -> Any:
    return iter(members._in_any_order())


def drain(generator: Any, function: Any) -> Any:
    """Every item, even where Python stops early: in its order, any of them may raise."""
    items = []
    while (step := without_effects(advance, generator)) is not None:
        items.append(without_effects(function, step[0]))
        generator = step[1]
    return items


def ordered(item: Any) -> Any:
    """`item`, unless it holds a float that has no place in an order, or shares one with 0.0."""
    if isinstance(item, tuple):
        for part in item:
            ordered(part)
    elif isinstance(item, FLOATS) and (item != item or (item == 0 and math.copysign(1, item) < 0)):
        hand_over("the order of a set decides between NaNs or zeros here; use sorted(items)")
    return item


def sorted_without_ties(members: Any, key: Any, reverse: bool = False) -> Any:
    rated = [(without_effects(key, member), member) for member in walk(members)]
    rated.sort(key=lambda pair: pair[0], reverse=reverse)
    require_no_ties([pair[0] for pair in rated], reverse)
    return [pair[1] for pair in rated]


def require_no_ties(ranked: Any, reverse: bool) -> None:
    for at in range(1, len(ranked)):
        low, high = (ranked[at], ranked[at - 1]) if reverse else (ranked[at - 1], ranked[at])
        if not low < high or high < low:
            hand_over(TIE)
