"""Deep copies whose lambdas and closures look at the copy, not at the original.

`copy.deepcopy` shares functions, and from Python 3.14 on it does not look for them in its memo.
So it makes the copy first, and the functions in that are exchanged afterwards.
"""

import copy
from collections.abc import Callable
from typing import Any

from cnpy.events._exchange import Exchange
from cnpy.events._functions import all_parts, is_stateful, reached


def deep_copy(sim: Any, memo: dict[int, Any]) -> Any:
    """Copy a scheduler and all that it reaches."""
    originals = reached(sim)
    # The copy came here through these, and may finish them only after the scheduler.
    around = [thing for thing in originals if memo.get(id(thing), thing) is not thing]
    twin = memo[id(sim)] = object.__new__(type(sim))
    twin.__setstate__(copy.deepcopy(sim.__getstate__(), memo))
    if any(map(is_stateful, originals)):
        exchange = Exchange(originals, memo)
        exchange.run([twin, *twin._handlers])
        if around:
            exchange.prepare(_still_to_copy(around, memo))
            last = _WhenDropped(exchange.run, [*twin._handlers, *(memo[id(x)] for x in around)])
            memo[id(last)] = last
        exchange.memo = None  # or the memo would keep itself alive
    return twin


def _still_to_copy(around: list[Any], memo: dict[int, Any]) -> list[Any]:
    """What the objects `around` reach without passing one that has been copied."""
    parts = [part for thing in around for part in all_parts(thing)]
    return reached(parts, lambda thing: () if id(thing) in memo else all_parts(thing))


class _WhenDropped:
    """Makes a call as the memo that holds it is dropped: the only sign that a deep copy is done."""

    def __init__(self, function: Callable[[Any], None], argument: Any) -> None:
        self._function, self._argument = function, argument

    def __del__(self) -> None:
        self._function(self._argument)
