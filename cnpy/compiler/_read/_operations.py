"""The small set of operations that the bytecode of every CPython is read into."""

import enum
from typing import Any, NamedTuple


class Marker(enum.Enum):
    MISSING = "nothing"  # an attribute or a variable that is not set
    NULL = "null"  # CPython's filler beside a callable
    TEXT = "a string"  # one that cannot be made later, and so serves only `raise`


class Op(NamedTuple):
    """An operation on the stack. `target` is the label that it may jump to."""

    name: str
    arg: Any = None
    target: int | None = None
    line: int = 0
    offset: int = 0  # of its instruction
