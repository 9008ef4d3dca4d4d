"""Finding the draws that serve as a delay and as nothing else.

In ``self.send(event, delay=law.sample())`` the model never sees the number. All that it can learn
is whether the event has come yet, so RESTART may draw the rest of that time again.
"""

import functools
from types import CodeType
from typing import Any

from cnpy.compiler._bytecode import operations
from cnpy.compiler._types import Marker

# What is known of a value on the stack is a pair of one of these and a detail, or None.
_VARIABLE, _CONSTANT, _SEND, _SAMPLE, _DRAW = range(5)
_NULL = (_CONSTANT, Marker.NULL)
_OPERANDS = {"global": 0, "unary": 1, "negate": 1, "binary": 2, "compare": 2, "get_item": 2}


@functools.lru_cache(maxsize=4096)
def sender_at(code: CodeType, offset: int) -> str | None:
    """If the call under way at `offset` is such a draw, the variable whose ``send`` takes it."""
    start = max((op.offset for op in operations(code) if op.offset <= offset), default=0)
    return _senders(code).get(start)


def _senders(code: CodeType) -> dict[int, str]:
    """Follow the stack through straight code. Any other operation makes all on it unknown."""
    stack: list[Any] = []
    found = {}

    def take(count: int) -> list[Any]:
        return [stack.pop() if stack else None for _ in range(count)][::-1]

    for op in operations(code):
        if op.name in ("load", "load_unchecked"):
            stack.append((_VARIABLE, op.arg))
        elif op.name == "const":
            stack.append((_CONSTANT, op.arg))
        elif op.name == "attribute":
            stack.append(_attribute(take(1)[0], op.arg))
        elif op.name in ("call", "call_with_names"):
            count, names = op.arg if op.name == "call" else (op.arg, take(1)[0][1])
            callee, *arguments = [value for value in take(count + 2) if value != _NULL]
            delay = dict(zip(reversed(names), reversed(arguments))).get("delay")
            if _is(callee, _SEND) and _is(delay, _DRAW):
                found[delay[1]] = callee[1]  # type: ignore[index]
            stack.append((_DRAW, op.offset) if _is(callee, _SAMPLE) and not count else None)
        elif op.name in _OPERANDS or op.name == "build_tuple":
            take(_OPERANDS.get(op.name, op.arg))
            stack.append(None)
        else:
            stack.clear()
    return found


def _attribute(owner: Any, name: str) -> Any:
    if name == "send" and _is(owner, _VARIABLE):
        return _SEND, owner[1]
    return (_SAMPLE, None) if name == "sample" else None


def _is(value: Any, kind: int) -> bool:
    return value is not None and value[0] == kind
