"""The functions of ``functools``."""

import functools
from typing import Any

from cnpy.compiler._registry import replaces
from cnpy.compiler._runtime.primitives import advance


@replaces(functools.reduce)
def reduce(function: Any, iterable: Any, /, *initial: Any) -> Any:
    if initial:
        (total,), rest = initial, iterable
    else:
        total, rest = advance(iter(iterable))
    for item in rest:
        total = function(total, item)
    return total
