"""Operators on numbers that are not a single instruction or a single call of the C library."""

import math
from typing import Any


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
