"""Finding the draws that serve as a delay and as nothing else.

In ``self.send(event, delay=law.sample())`` the model never sees the number. All that it can learn
is whether the event has come yet, so RESTART may draw the rest of that time again.
"""

import functools
from types import CodeType
from typing import Any

from cnpy.compiler._face import Marker, Op, operations

# What is known of a value on the stack is a pair of one of these and a detail, or None.
_PATH, _CONSTANT, _SAMPLE, _DRAW = range(4)
_NULL = (_CONSTANT, Marker.NULL)
# How many values an operation turns into one. What one Python needs for an expression must be here
# if what another needs is, or the same seed would give them different results.
_OPERANDS = {
    "global": 0,
    **dict.fromkeys(("unary", "negate", "truth"), 1),
    **dict.fromkeys(("binary", "compare", "identical", "contains", "get_item"), 2),
    "super": 3,
}
_BUILDERS = ("build_tuple", "build_list", "build_set", "build_slice", "format", "join")


@functools.lru_cache(maxsize=4096)
def sender_at(code: CodeType, offset: int) -> str | None:
    """If the call under way at `offset` is such a draw, its taker, such as ``self.send``."""
    ops = operations(code)
    start = max((op.offset for op in ops if op.offset <= offset), default=0)
    return _senders(ops).get(start)


def _senders(ops: list[Op]) -> dict[int, str]:
    """Follow the stack through straight code. Any other operation makes all on it unknown."""
    stack: list[Any] = []
    found = {}

    def take(count: int) -> list[Any]:
        return [stack.pop() if stack else None for _ in range(count)][::-1]

    for op in ops:
        if op.name in ("load", "load_unchecked"):
            stack.append((_PATH, op.arg))
        elif op.name == "const":
            stack.append((_CONSTANT, op.arg))
        elif op.name == "attribute":
            stack.append(_attribute(take(1)[0], op.arg))
        elif op.name in ("call", "call_with_names"):
            count, names = op.arg if op.name == "call" else (op.arg, take(1)[0][1])
            callee, *arguments = [value for value in take(count + 2) if value != _NULL]
            name = callee[1].rpartition(".")[2] if _is(callee, _PATH) and "." in callee[1] else None
            if _is(delay := _delay_among(arguments, names, name), _DRAW):
                found[delay[1]] = callee[1]
            draws = not count and (name == "sample" or _is(callee, _SAMPLE))
            stack.append((_DRAW, op.offset) if draws else None)
        elif (count := _operands(op)) is not None:
            take(count)
            stack.append(None)
        elif op.name != "convert":  # that is followed by a `format`, which takes the value
            stack.clear()
    return found


def _operands(op: Op) -> int | None:
    """How many values `op` replaces with one, or None if it does anything else."""
    count: int | None = _OPERANDS.get(op.name)
    if op.name in _BUILDERS:
        count = op.arg
    elif op.name == "build_dict":
        count = 2 * op.arg
    elif op.name == "build_dict_from_keys":
        count = op.arg + 1
    elif op.name == "add_to" and op.arg[2] == 1:
        count = op.arg[1] + 1
    return count


def _delay_among(arguments: list[Any], names: tuple[str, ...], method: str | None) -> Any:
    by_name = dict(zip(reversed(names), reversed(arguments)))
    if method == "start":  # of a timer
        return arguments[0] if len(arguments) > len(names) else by_name.get("duration")
    return by_name.get("delay") if method == "send" else None


def _attribute(owner: Any, name: str) -> Any:
    if _is(owner, _PATH):
        return _PATH, f"{owner[1]}.{name}"
    return (_SAMPLE, None) if name == "sample" else None


def _is(value: Any, kind: int) -> bool:
    return value is not None and value[0] == kind
