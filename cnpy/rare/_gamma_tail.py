"""The gamma law's density and tail at scale 1, for machine code, which cannot call SciPy."""

import math

_PRECISION = 1e-15


def _log_gamma(x: float) -> float:
    """By Stirling's series: ``math.lgamma`` would call back into Python."""
    shift = 1.0
    while x < 12.0:
        shift *= x
        x += 1.0
    square = 1.0 / (x * x)
    series = (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680))) / x
    return (x - 0.5) * math.log(x) - x + math.log(math.sqrt(math.tau) / shift) + series


def log_density(shape: float, x: float) -> float:
    return (shape - 1.0) * math.log(x) - x - _log_gamma(shape)


def log_tail(shape: float, x: float) -> float:
    """log P(X > x): by the series of the head, or by Legendre's continued fraction."""
    if x <= 0.0:
        return 0.0
    log_front = log_density(shape, x) + math.log(x)
    if x < shape + 1.0:
        term = total = 1.0 / shape
        divisor = shape
        while term > _PRECISION * total:
            divisor += 1.0
            term *= x / divisor
            total += term
        return math.log1p(-total * math.exp(log_front))
    base, count = x + 1.0 - shape, 0.0
    upper, lower = math.inf, 1.0 / base
    fraction, change = lower, 0.0
    while abs(change - 1.0) > _PRECISION:
        count += 1.0
        base += 2.0
        lower = 1.0 / (base + count * (shape - count) * lower)
        upper = base + count * (shape - count) / upper
        change = upper * lower
        fraction *= change
    return log_front + math.log(fraction)
