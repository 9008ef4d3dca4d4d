"""The ``math`` module, with the bits that the interpreter gets."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cnpy.compiler import _arithmetic, _calls, _integers, _items
from cnpy.compiler import _memory_map as memory
from cnpy.compiler._arithmetic import as_float, call_libm
from cnpy.compiler._calls import lowers
from cnpy.compiler._errors import Unsupported
from cnpy.compiler._runtime import numbers, reductions
from cnpy.compiler._types import FLOAT, NUMPY_FLOAT, Array, Atom
from cnpy.compiler._values import Emitter, Value

# Python passes these straight to the C library, and so do we.
_FROM_LIBM = {
    1: "acos acosh asin asinh atan atanh cbrt cos cosh erf erfc exp exp2 expm1 log10 log1p log2 "
    "sin sinh tan tanh",
    2: "atan2 fmod nextafter pow",
}
_LOW_PRECISION = {bool, np.int8, np.uint8, np.int16, np.uint16, np.float32}
# Python and NumPy have code of their own for these, so machine code calls back into them.
CALLBACKS: list[Callable[[float, float], Any]] = []

for _original, _function in {
    math.isnan: numbers.is_nan,
    math.isinf: numbers.is_infinite,
    math.isfinite: numbers.is_finite,
    math.isclose: numbers.is_close,
    math.degrees: numbers.degrees,
    math.radians: numbers.radians,
    math.gcd: numbers.gcd,
    math.factorial: numbers.factorial,
    math.dist: numbers.distance,
    math.prod: reductions.product,
}.items():
    _calls.replace(_original, _function)


def _floats(out: Emitter, name: str, count: int, arguments: tuple[Value, ...]) -> list[str]:
    if len(arguments) != count:
        raise Unsupported(f"`{name}` with {len(arguments)} arguments cannot be compiled")
    if any(isinstance(atom, Array) for argument in arguments for atom in argument.type):
        raise Unsupported(f"`{name}` of a whole array cannot be compiled", "loop over the elements")
    return [as_float(out, argument) for argument in arguments]


def _from_libm(name: str, count: int) -> None:
    @lowers(getattr(math, name))
    def lower(out: Emitter, *arguments: Value) -> Value:
        return Value((FLOAT,), [call_libm(out, name, *_floats(out, name, count, arguments))])


def _calling_back(function: Any, count: int, atom: Atom) -> Callable[..., Value]:
    number = len(CALLBACKS)
    CALLBACKS.append(function if count == 2 else lambda x, _: function(x))

    def lower(out: Emitter, *arguments: Value) -> Value:
        classes = {each.cls for argument in arguments for each in argument.type}
        if isinstance(function, np.ufunc) and classes & _LOW_PRECISION:
            raise Unsupported(
                f"NumPy computes `{function.__name__}` of a narrow number in low precision",
                "convert it with float()",
            )
        x, y, *_ = *_floats(out, function.__name__, count, arguments), "0.0"
        out.program.calls_back = True
        callback = out.pointer(out.context(memory.CALLBACK))
        result = out.emit(f"call double {callback}(i64 {number}, double {x}, double {y})")
        out.trap_if(out.emit(f"fcmp uno double {result}, 0.0"))
        return Value((atom,), [result])

    return lower


def _rounding(intrinsic: str) -> Callable[[Emitter, Value], Value]:
    def lower(out: Emitter, value: Value) -> Value:
        def case(one: Value) -> Value:
            if _integers.is_integer(one.atom):
                return _arithmetic.unary(out, "+", one)
            word = f"double {as_float(out, one)}"
            whole = out.call_external("double", f"llvm.{intrinsic}.f64", word)
            return _arithmetic.float_to_integer(out, whole)

        return out.split(value, case)

    return lower


for _count, _names in _FROM_LIBM.items():
    for _name in _names.split():
        _from_libm(_name, _count)
for _name in ("floor", "ceil", "trunc"):
    lowers(getattr(math, _name))(_rounding(_name))
for _function, _count in ((math.gamma, 1), (math.lgamma, 1), (math.hypot, 2)):
    lowers(_function)(_calling_back(_function, _count, FLOAT))
for _ufunc in (np.exp, np.log, np.log2, np.log10, np.sqrt, np.sin, np.cos, np.tan, np.hypot):
    lowers(_ufunc)(_calling_back(_ufunc, _ufunc.nin, NUMPY_FLOAT))
_to_digits = _calling_back(lambda x, digits: round(x, int(digits)), 2, FLOAT)


@lowers(round)
def _round(out: Emitter, number: Value, ndigits: Value | None = None) -> Value:
    if ndigits is None:
        return _rounding("rint")(out, number)
    digits = _items.as_index(out, ndigits)

    def case(one: Value) -> Value:
        if one.atom is FLOAT:
            return _to_digits(out, one, digits)
        if not _integers.is_integer(one.atom):
            raise Unsupported("NumPy rounds to digits in its own way", "convert with float() first")
        out.trap_if(out.emit(f"icmp slt i64 {digits.words[0]}, 0"))
        return _arithmetic.unary(out, "+", one)

    return out.split(number, case)


@lowers(math.log)
def _log(out: Emitter, x: Value, base: Value | None = None) -> Value:
    result = Value((FLOAT,), [call_libm(out, "log", as_float(out, x))])
    return result if base is None else _arithmetic.binary(out, "/", result, _log(out, base))


@lowers(math.sqrt)
def _sqrt(out: Emitter, x: Value) -> Value:
    word = as_float(out, x)
    out.trap_if(out.emit(f"fcmp olt double {word}, 0.0"))
    return Value((FLOAT,), [out.call_external("double", "llvm.sqrt.f64", f"double {word}")])


@lowers(math.fabs)
def _fabs(out: Emitter, x: Value) -> Value:
    word = out.call_external("double", "llvm.fabs.f64", f"double {as_float(out, x)}")
    return Value((FLOAT,), [word])


@lowers(math.copysign)
def _copysign(out: Emitter, x: Value, y: Value) -> Value:
    operands = [f"double {as_float(out, each)}" for each in (x, y)]
    return Value((FLOAT,), [out.call_external("double", "llvm.copysign.f64", *operands)])
