"""Finding or making the machine code that fits some live objects."""

import threading
from typing import Any

from cnpy.compiler import _builtins, _math, _native, _output, _primitives  # noqa: F401 (register)
from cnpy.compiler._census import Census, Misfit
from cnpy.compiler._errors import CompileError, Unsupported
from cnpy.compiler._link import Image
from cnpy.compiler._program import Program

_REMEMBERED = 16
_recent: list[tuple[Any, Image, _native.Native]] = []
LOCK = threading.RLock()


def build(function: Any, root: Any) -> tuple[Image, _native.Native, Census]:
    """The code for ``function(root)``, and the objects that it will touch."""
    for entry in _recent:
        known, image, native = entry
        if known is function and (census := _fit(image.program, root)):
            _recent.remove(entry)
            _recent.insert(0, entry)
            return image, native, census
    try:
        image = Image(Program(function, root))
        native = _native.load(image.text)
        census = Census(image.program, root, frozen=True)
    except CompileError:
        raise
    except Unsupported as refusal:
        raise CompileError(f"cannot compile the model: {refusal}") from None
    except Exception as fault:
        cause = f"{type(fault).__name__}: {str(fault)[:200]}"
        raise CompileError(f"cannot compile the model, by a fault of cnpy's ({cause})") from fault
    _recent[:] = [(function, image, native), *_recent[: _REMEMBERED - 1]]
    return image, native, census


def _fit(program: Program, root: Any) -> Census | None:
    try:
        return Census(program, root, frozen=True) if program.still_holds() else None
    except (Misfit, Unsupported):
        return None
