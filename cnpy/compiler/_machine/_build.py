"""Finding or making the machine code that fits some live objects."""

import threading
from typing import Any

from cnpy.compiler import _library
from cnpy.compiler._emit._program import Program
from cnpy.compiler._errors import CompileError, Unsupported
from cnpy.compiler._machine import _native
from cnpy.compiler._machine._link import Image
from cnpy.compiler._read._bytecode import check_python
from cnpy.compiler._translate._walk import translate
from cnpy.compiler._types._census import Census, Misfit

_REMEMBERED = 16
_recent: list[tuple[Any, Image, _native.Native]] = []
LOCK = threading.RLock()
_library.load()


def build(function: Any, root: Any) -> tuple[Image, _native.Native, Census]:
    """The code for ``function(root)``, and the objects that it will touch."""
    check_python()
    for entry in _recent:
        known, image, native = entry
        if known is function and (census := _fit(image.program, root)):
            _recent.remove(entry)
            _recent.insert(0, entry)
            return image, native, census
    try:
        image = Image(Program(function, root, translate))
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
