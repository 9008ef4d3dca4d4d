"""Functions of numbers that are not a single instruction or a single call of the C library."""

import math
from operator import index
from typing import Any

import numpy as np

_NUMBERS: Any = (int, float, np.number)


def whole_power(base: int, exponent: int) -> int:
    result = 1
    while exponent > 0:
        if exponent & 1:
            result *= base
        exponent >>= 1
        if exponent:
            base *= base
    return result


def integer_power(base: int, exponent: int) -> Any:
    return whole_power(base, exponent) if exponent >= 0 else float(base) ** float(exponent)


def power(base: Any, exp: Any, mod: Any = None) -> Any:
    if mod is None:
        return base**exp
    base, exp, mod = index(base), index(exp), index(mod)
    if exp < 0:
        base, exp = _inverse(base, mod), -exp
    result = 1 % mod
    while exp > 0:
        if exp & 1:
            result = result * base % mod
        base = base * base % mod
        exp >>= 1
    return result


def _inverse(value: int, modulus: int) -> int:
    rest, next_rest, factor, next_factor = value % modulus, modulus, 1, 0
    while next_rest:
        quotient = rest // next_rest
        rest, next_rest = next_rest, rest - quotient * next_rest
        factor, next_factor = next_factor, factor - quotient * next_factor
    if rest != 1:
        raise
    return factor % modulus


def float_divmod(x: float, y: float) -> tuple[float, float]:
    """The remainder takes the sign of `y`, and the quotient is rounded to agree with it."""
    rest = math.fmod(x, y)
    quotient = (x - rest) / y
    if rest == 0.0:
        rest = math.copysign(0.0, y)
    elif (y < 0.0) != (rest < 0.0):
        rest += y
        quotient -= 1.0
    if quotient == 0.0:
        return math.copysign(0.0, x / y), rest
    whole = float(math.floor(quotient)) if abs(quotient) < 2.0**52 else quotient
    return whole + 1.0 if quotient - whole > 0.5 else whole, rest


def quotient_and_rest(x: Any, y: Any, /) -> Any:
    if isinstance(x, _NUMBERS) and isinstance(y, _NUMBERS):
        return x // y, x % y
    result = NotImplemented if isinstance(x, _NUMBERS) else x.__divmod__(y)
    if result is NotImplemented:
        return y.__rdivmod__(x)
    return result


def is_nan(x: float, /) -> bool:
    return math.fabs(x) != math.fabs(x)


def is_infinite(x: float, /) -> bool:
    return math.fabs(x) == math.inf


def is_finite(x: float, /) -> bool:
    return math.fabs(x) < math.inf


def is_close(a: float, b: float, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> bool:
    if rel_tol < 0.0 or abs_tol < 0.0:
        raise
    a, b = float(a), float(b)
    if a == b or is_infinite(a) or is_infinite(b):
        return a == b
    gap = abs(b - a)
    return gap <= abs(rel_tol * b) or gap <= abs(rel_tol * a) or gap <= abs_tol


def degrees(x: float, /) -> float:
    return float(x) * (180.0 / math.pi)


def radians(x: float, /) -> float:
    return float(x) * (math.pi / 180.0)


def gcd(a: int, b: int, /) -> int:
    a, b = abs(index(a)), abs(index(b))
    while b:
        a, b = b, a % b
    return a


def factorial(n: int, /) -> int:
    if n < 0:
        raise
    result = 1
    for factor in range(2, n + 1):
        result *= factor
    return result


def distance(p: Any, q: Any, /) -> float:
    (x, y), (u, v) = p, q
    return math.hypot(float(x) - float(u), float(y) - float(v))


class Int:
    def bit_length(self: Any) -> int:
        rest, length = abs(self), 0
        while rest:
            rest >>= 1
            length += 1
        return length

    def bit_count(self: Any) -> int:
        rest, count = abs(self), 0
        while rest:
            rest &= rest - 1
            count += 1
        return count


class Float:
    def is_integer(self: Any) -> Any:
        return is_finite(self) and math.fmod(self, 1.0) == 0.0
