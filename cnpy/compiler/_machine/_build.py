"""Finding or making the machine code that fits some live objects."""

from typing import Any

from cnpy.compiler import _library
from cnpy.compiler._emit._program import Budget, Program
from cnpy.compiler._errors import CompileError, Unsupported
from cnpy.compiler._machine import _native
from cnpy.compiler._machine._link import Image
from cnpy.compiler._read._bytecode import check_python
from cnpy.compiler._translate._walk import translate
from cnpy.compiler._types._census import Census, Misfit

_REMEMBERED = 16
_LLVM_SECONDS = 5e-5  # for a line, roughly
_recent: list[tuple[Any, Image, _native.Native]] = []
_library.load()


def build(function: Any, root: Any, seconds: float) -> tuple[Image, _native.Native, Census]:
    """The code for ``function(root)``, compiled within `seconds`, and the objects it will touch."""
    check_python()
    for entry in _recent:
        known, image, native = entry
        if known is function and (census := _fit(image.program, root)):
            _recent.remove(entry)
            _recent.insert(0, entry)
            return image, native, census
    try:
        budget = Budget(seconds)
        image = Image(Program(function, root, translate, budget))
        _check_size(image, budget)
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


def _check_size(image: Image, budget: Budget) -> None:
    """LLVM cannot be interrupted, so its time is foreseen."""
    if image.sizes:
        largest = max(image.sizes, key=image.sizes.__getitem__)
        coming = _LLVM_SECONDS * sum(image.sizes.values())
        budget.check(lambda: largest.place_of(largest.code.co_firstlineno), coming)


def _fit(program: Program, root: Any) -> Census | None:
    try:
        return Census(program, root, frozen=True) if program.still_holds() else None
    except (Misfit, Unsupported):
        return None
