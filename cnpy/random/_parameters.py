"""Checks of the parameters that distributions and processes share."""

import itertools
import math
import reprlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cnpy._checks import SUM_TOLERANCE, positive, probability


def one_of(owner: object, **choices: Any) -> str:
    """The name of the only one of `choices` that is not None."""
    given = [name for name, value in choices.items() if value is not None]
    if len(given) != 1:
        options = " and ".join(f"{name}=" for name in choices)
        kind = owner if isinstance(owner, type) else type(owner)
        raise TypeError(f"{kind.__name__} takes exactly one of {options}")
    return given[0]


def one_pair(owner: object, first: dict[str, Any], second: dict[str, Any]) -> str:
    """The first name of the pair of parameters that is given, if the other pair is not."""
    given = [name for name, value in (first | second).items() if value is not None]
    if given not in (list(first), list(second)):
        options = ", or ".join(" and ".join(f"{n}=" for n in pair) for pair in (first, second))
        raise TypeError(f"{type(owner).__name__} takes either {options}")
    return given[0]


def reciprocal(name: str, value: Any) -> float:
    """1 / `value`, finite and above zero."""
    return positive(f"1/{name}", 1.0 / positive(name, value))


def mean_or_rate(owner: object, mean: Any, rate: Any) -> float:
    """The mean, from whichever of the two is given."""
    if one_of(owner, mean=mean, rate=rate) == "mean":
        return positive("mean", mean)
    return reciprocal("rate", rate)


def each(name: str, values: Any, check: Callable[[str, Any], Any]) -> list[Any]:
    """`values` as a list that is not empty, each put through `check`."""
    if isinstance(values, (str, bytes, set, frozenset, Mapping)) or not np.iterable(values):
        raise TypeError(f"{name} must be a sequence, not {values!r}")
    checked = [check(f"{name}[{i}]", value) for i, value in enumerate(values)]
    if not checked:
        raise ValueError(f"{name} must not be empty")
    return checked


def means_or_rates(owner: object, means: Any, rates: Any) -> list[float]:
    """The means, from whichever of the two lists is given."""
    if one_of(owner, means=means, rates=rates) == "means":
        return each("means", means, positive)
    return each("rates", rates, reciprocal)


def shares(name: str, values: Any) -> list[float]:
    """`values` as probabilities that add up to 1."""
    checked = each(name, values, probability)
    total = math.fsum(checked)
    if abs(total - 1.0) > SUM_TOLERANCE:
        raise ValueError(f"{name} must add up to 1, not {total:.12g}")
    return [value / total for value in checked]


def same_length(**sequences: Any) -> None:
    """Refuse sequences of different lengths."""
    if len({len(values) for values in sequences.values()}) > 1:
        lengths = " and ".join(str(len(values)) for values in sequences.values())
        raise ValueError(f"{' and '.join(sequences)} must be equally long, not {lengths}")


def cumulative(probabilities: Any) -> list[float]:
    """Running sums, such that ``bisect_right(sums, u)`` picks an index for any u below 1."""
    sums = list(itertools.accumulate(float(p) for p in probabilities))
    return [value / sums[-1] for value in sums]


def not_both(owner: object, **choices: Any) -> None:
    """Refuse more than one of `choices`."""
    if any(value is not None for value in choices.values()):
        one_of(owner, **choices)


def number_table(name: str, values: Any) -> np.ndarray:
    """A copy of `values` as one row of finite floats, or of ints if all are ints."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked values; leave them out first")
    try:
        array = np.array(values)
    except ValueError:
        raise TypeError(f"{name} must be one row of numbers") from None
    if array.ndim != 1 or array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be one row of numbers, not {reprlib.repr(values)}")
    if not array.size:
        raise ValueError(f"{name} must not be empty")
    floats = array.astype(float)
    if not np.isfinite(floats).all():
        i = int(np.argmin(np.isfinite(floats)))
        raise ValueError(f"{name}[{i}] must be finite, not {array[i]}")
    if array.dtype.kind == "f":
        return floats
    if np.abs(floats).max() >= 2**53:
        raise ValueError(f"whole numbers in {name} must be smaller than 2**53")
    return array.astype(np.int64)
