"""The ``math`` module, with the bits that the interpreter gets."""

import math
from collections.abc import Callable
from operator import index
from typing import Any

from cnpy.compiler._emit import _integers
from cnpy.compiler._emit._values import Emitter, Value
from cnpy.compiler._errors import OVERFLOW
from cnpy.compiler._registry import lowers, replaces
from cnpy.compiler._translate import _arithmetic, _calls, _conversions, _numbers
from cnpy.compiler._translate._callbacks import as_floats, calling_back
from cnpy.compiler._translate._numbers import as_float, call_libm
from cnpy.compiler._types._atoms import FLOAT, NUMPY

# Python passes these straight to the C library, and so do we.
_FROM_LIBM = {
    1: "acos acosh asin asinh atan atanh cbrt cos cosh erf erfc exp exp2 expm1 log10 log1p log2 "
    "sin sinh tan tanh",
    2: "atan2 fmod nextafter pow",
}


def _from_libm(name: str, count: int) -> None:
    @lowers(getattr(math, name))
    def lower(out: Emitter, *arguments: Value) -> Value:
        return Value((FLOAT,), [call_libm(out, name, *as_floats(out, name, count, arguments))])


def _rounding(function: Any, intrinsic: str) -> Callable[[Emitter, Value], Value]:
    def lower(out: Emitter, value: Value) -> Value:
        def case(one: Value) -> Value:
            if one.atom.cls in NUMPY:
                if _numbers.class_of_result(function, one.atom) is not int:
                    out.trap()
                if (one := _numbers.as_python(out, one)).atom is not FLOAT:
                    # Some of these go through a float.
                    inexact = out.emit(f"xor i1 {_integers.is_exact_float(out, one)}, true")
                    out.trap_if(inexact, OVERFLOW)
            if _integers.is_integer(one.atom):
                _numbers.refuse_redefined(out, [f"__{function.__name__}__"], one.atom)
                return _arithmetic.unary(out, "+", one)
            word = f"double {as_float(out, one)}"
            whole = out.call_external("double", f"llvm.{intrinsic}.f64", word)
            return _numbers.float_to_integer(out, whole)

        return out.split(value, case)

    return lower


for _count, _names in _FROM_LIBM.items():
    for _name in _names.split():
        _from_libm(_name, _count)
for _name in ("floor", "ceil", "trunc"):
    lowers(getattr(math, _name))(_rounding(getattr(math, _name), _name))
for _function, _count in ((math.gamma, 1), (math.lgamma, 1), (math.hypot, 2)):
    lowers(_function)(calling_back(_function, _count, FLOAT))
_to_digits = calling_back(lambda x, digits: round(x, int(digits)), 2, FLOAT)


@lowers(round)
def _round(out: Emitter, number: Value, ndigits: Value | None = None) -> Value:
    if ndigits is None:
        return _rounding(round, "rint")(out, number)
    digits = _conversions.as_index(out, ndigits)

    def case(one: Value) -> Value:
        if one.atom.cls is float:
            return _to_digits(out, one, digits)
        if not _integers.is_integer(one.atom):
            return _calls.special(out, one, "__round__", digits)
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


@replaces(math.prod)
def product(iterable: Any, /, *, start: Any = 1) -> Any:
    for item in iterable:
        start = start * item
    return start


@replaces(math.isnan)
def is_nan(x: float, /) -> bool:
    return math.fabs(x) != math.fabs(x)


@replaces(math.isinf)
def is_infinite(x: float, /) -> bool:
    return math.fabs(x) == math.inf


@replaces(math.isclose)
def is_close(a: float, b: float, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> bool:
    if rel_tol < 0.0 or abs_tol < 0.0:
        raise
    a, b = float(a), float(b)
    if a == b or is_infinite(a) or is_infinite(b):
        return a == b
    gap = abs(b - a)
    return gap <= abs(rel_tol * b) or gap <= abs(rel_tol * a) or gap <= abs_tol


@replaces(math.degrees)
def degrees(x: float, /) -> float:
    return float(x) * (180.0 / math.pi)


@replaces(math.radians)
def radians(x: float, /) -> float:
    return float(x) * (math.pi / 180.0)


@replaces(math.gcd)
def gcd(a: int, b: int, /) -> int:
    a, b = abs(index(a)), abs(index(b))
    while b:
        a, b = b, a % b
    return a


@replaces(math.factorial)
def factorial(n: int, /) -> int:
    if n < 0:
        raise
    result = 1
    for factor in range(2, n + 1):
        result *= factor
    return result


@replaces(math.dist)
def distance(p: Any, q: Any, /) -> float:
    (x, y), (u, v) = p, q
    return math.hypot(float(x) - float(u), float(y) - float(v))


@replaces(math.isfinite)
def is_finite(x: float, /) -> bool:
    return math.fabs(x) < math.inf
