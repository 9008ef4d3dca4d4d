"""The builtins that consume an iterable."""

import math
import sys
from typing import Any

from cnpy.compiler._registry import replaces
from cnpy.compiler._runtime.primitives import hand_over, may_be_numpy, may_tie, refuse, reusable
from cnpy.compiler._runtime.structs import Iterator
from cnpy.compiler._runtime.unordered import TIE

_INTEGERS_TOO = sys.version_info >= (3, 14)


def plain_sum(iterable: Any, /, start: Any = 0) -> Any:
    for item in iterable:
        start = start + item
    return start


def compensated_sum(iterable: Any, /, start: Any = 0) -> Any:
    """From Python 3.12 on, ``sum`` carries the rounding errors of floats along (Neumaier)."""
    if hasattr(iterable, "ndim"):
        return plain_sum(iterable, start)
    total, lost = start, 0.0
    for item in iterable:
        if may_be_numpy(item) or may_be_numpy(total):
            refuse("sum() rounds Python's floats and NumPy's differently; convert with float()")
        result = total + item
        if isinstance(total, float) and (isinstance(item, float) or _INTEGERS_TOO):
            small, large = (item, total) if abs(total) >= abs(item) else (total, item)
            lost += (large - result) + small
        total = result
    if isinstance(total, float) and lost and math.isfinite(lost):
        return total + lost
    return total


replaces(sum)(compensated_sum if sys.version_info >= (3, 12) else plain_sum)


@replaces(min)
def smallest(first: Any, /, *others: Any, key: Any = None, default: Any = ...) -> Any:
    if len(others) == 1 and key is None:
        return others[0] if others[0] < first else first
    return _best(first, others, key, default, lambda new, old: new < old)


@replaces(max)
def largest(first: Any, /, *others: Any, key: Any = None, default: Any = ...) -> Any:
    if len(others) == 1 and key is None:
        return others[0] if others[0] > first else first
    return _best(first, others, key, default, lambda new, old: new > old)


def _best(first: Any, others: Any, key: Any, default: Any, beats: Any) -> Any:
    items = (first,) + others if others else first
    is_set = isinstance(items, (set, frozenset))
    if is_set and key is None:
        items = items._in_any_order()
    best: Any = None
    for item in items:
        rating = item if key is None else key(reusable(item))
        if best is None or beats(rating, best[0]):
            best = rating, item
    if best is not None:
        if is_set and may_tie(best[1]) and _count_unbeaten(items, best[1], beats) > 1:
            hand_over(TIE)
        return best[1]
    if default is ...:
        raise
    return default


def _count_unbeaten(items: Any, best: Any, beats: Any) -> int:
    # By the comparisons that `total_ordering` derives, each of two tied items beats the other.
    return sum(not beats(best, item) or beats(item, best) for item in items)


@replaces(any)
def any_true(iterable: Any, /) -> bool:
    for item in iterable:
        if item:
            return True
    return False


@replaces(all)
def all_true(iterable: Any, /) -> bool:
    for item in iterable:
        if not item:
            return False
    return True


@replaces(next)
def first_item(iterator: Any, /, *default: Any) -> Any:
    if not isinstance(iterator, Iterator):
        refuse("an iterator that is kept between events cannot be compiled; count in an attribute")
    for item in iterator:
        return item
    return default[0]


@replaces(map)
def mapped(function: Any, iterable: Any, /) -> Any:
    return (function(item) for item in iterable)


@replaces(filter)
def filtered(function: Any, iterable: Any, /) -> Any:
    return (item for item in iterable if (item if function is None else function(reusable(item))))
