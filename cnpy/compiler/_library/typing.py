"""The functions of ``typing`` that run in an event."""

import typing

from cnpy.compiler._emit._values import Emitter, Value
from cnpy.compiler._registry import lowers


@lowers(typing.cast)
def _cast(out: Emitter, _: Value, value: Value) -> Value:
    return value
