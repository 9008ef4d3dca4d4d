"""The marks through which cnpy's own classes speak to the compiler."""

from typing import Any

from cnpy import _marks
from cnpy.compiler import _memory_map as memory
from cnpy.compiler._emit._values import Emitter, Value, constant, known
from cnpy.compiler._errors import HAND_OVER
from cnpy.compiler._registry import lowers, replaces
from cnpy.compiler._runtime import collector
from cnpy.compiler._translate import _calls

replaces(_marks.save_state)(collector.save_state)
replaces(_marks.load_state)(collector.load_state)


@lowers(_marks.compiled)
def _compiled(out: Emitter) -> Value:
    return known(True)


@lowers(_marks.needs_interpreter)
def _needs_interpreter(out: Emitter) -> Value:
    out.trap(HAND_OVER)


@lowers(_marks.safe_point)
def _safe_point(out: Emitter) -> Value:
    if not out.read(out.program.allocates):
        return constant(None)
    crowded = out.emit(f"icmp ugt i64 {out.context(memory.TOP)}, {out.context(memory.CROWDED)}")
    return out.when(
        out.boolean(crowded),
        lambda: _calls.call_python(out, collector.collect),
        lambda: constant(None),
    )


@lowers(_marks.call_by_class)
def _call_by_class(out: Emitter, chooser: Value, first: Value, second: Value) -> Value:
    choose: Any = out.known_value(chooser, "the chooser")

    def case(a: Value, b: Value) -> Value:
        classes = a.atom.cls, b.atom.cls
        function = out.program.guarded((choose, *classes), lambda: choose(*classes))
        return out.trap() if function is None else _calls.call_python(out, function, a, b)

    return out.split_both(first, second, case)
