"""Functions of one or two floats that machine code has Python compute, to get its bits."""

from collections.abc import Callable
from typing import Any

from cnpy.compiler import _memory_map as memory
from cnpy.compiler._emit._values import Emitter, Value
from cnpy.compiler._errors import Unsupported
from cnpy.compiler._translate._numbers import as_float
from cnpy.compiler._types._atoms import Array, Atom

# Python and NumPy have code of their own for these, so machine code calls back into them.
CALLBACKS: list[Callable[[float, float], Any]] = []


def as_floats(out: Emitter, name: str, count: int, arguments: tuple[Value, ...]) -> list[str]:
    if len(arguments) != count:
        raise Unsupported(f"`{name}` with {len(arguments)} arguments cannot be compiled")
    if any(isinstance(atom, Array) for argument in arguments for atom in argument.type):
        raise Unsupported(f"`{name}` of a whole array cannot be compiled", "loop over the elements")
    return [as_float(out, argument) for argument in arguments]


def calling_back(function: Any, count: int, atom: Atom) -> Callable[..., Value]:
    number = len(CALLBACKS)
    CALLBACKS.append(function if count == 2 else lambda x, _: function(x))

    def lower(out: Emitter, *arguments: Value) -> Value:
        x, y, *_ = *as_floats(out, function.__name__, count, arguments), "0.0"
        out.program.calls_back = True
        callback = out.pointer(out.context(memory.CALLBACK))
        result = out.emit(f"call double {callback}(i64 {number}, double {x}, double {y})")
        out.trap_if(out.emit(f"fcmp uno double {result}, 0.0"))
        return Value((atom,), [result])

    return lower
