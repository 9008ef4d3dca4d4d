"""What the rest of cnpy may use of the compiler. LLVM is loaded when the first machine is made."""

import warnings
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Any, TypeVar

from cnpy.compiler._errors import HAND_OVER, Trap
from cnpy.compiler._read._bytecode import operations
from cnpy.compiler._read._operations import Marker, Op

if TYPE_CHECKING:
    from cnpy.compiler._machine._machine import Machine

__all__ = ["Machine", "Marker", "Op", "Trap", "new_machine", "operations", "run_compiled"]

_R = TypeVar("_R")


def new_machine(
    function: Callable[[Any], Any],
    root: Any,
    states: int = 0,
    rewound: Collection[int] | None = None,
) -> "Machine":
    """A `Machine`, which explains the arguments."""
    from cnpy.compiler._machine._machine import Machine

    return Machine(function, root, states, rewound)


class _Call:
    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.function = function
        self.arguments = arguments
        self.result: Any = None

    def run(self) -> None:
        self.result = self.function(*self.arguments)


def run_compiled(function: Callable[..., _R], *arguments: Any) -> _R:
    """Return ``function(*arguments)``, computed in machine code, with all its side effects.

    If machine code has to give up, the interpreter makes the whole call instead.
    """
    call = _Call(function, arguments)
    machine = new_machine(_Call.run, call)
    trap = machine.run()
    if trap is None:
        machine.write_back()
    else:
        call.run()
        if trap.reason != HAND_OVER:
            message = str(trap.as_error("The interpreter made the call instead."))
            warnings.warn(message, RuntimeWarning, stacklevel=2)
    result: _R = call.result
    return result
