"""The algebra of finite Markov chains that the processes need."""

import math
from collections.abc import Callable, Sized
from typing import Any

import numpy as np

from cnpy._checks import number
from cnpy.random._parameters import each, shares

MOST_STATES = 500
_RESCALE_ABOVE = 1e100


def transition_matrix(name: str, rows: Any) -> np.ndarray:
    """`rows` as a square matrix whose rows add up to 1."""
    return _square(name, rows, shares)


def rate_matrix(name: str, rows: Any) -> np.ndarray:
    """`rows` as a square matrix that is nowhere negative, except perhaps on its diagonal."""
    matrix = _square(name, rows, lambda name, row: each(name, row, number))
    for i, j in np.argwhere(matrix < 0):
        if i != j:
            raise ValueError(f"{name}[{i}][{j}] must be at least 0, not {matrix[i, j]}")
    return matrix


def _square(name: str, rows: Any, check_row: Callable[[str, Any], list[float]]) -> np.ndarray:
    if isinstance(rows, Sized) and len(rows) > MOST_STATES:
        raise ValueError(f"{name} may have at most {MOST_STATES} rows, not {len(rows)}")
    checked = each(name, rows, check_row)
    if any(len(row) != len(checked) for row in checked):
        raise ValueError(f"{name} must be square, with {len(checked)} entries in each row")
    return np.array(checked)


def reachable(matrix: np.ndarray) -> np.ndarray:
    """Whether j can be reached from i, in any number of steps along positive entries."""
    reach = (matrix > 0) | np.eye(len(matrix), dtype=bool)
    while not np.array_equal(wider := reach.astype(float) @ reach > 0, reach):
        reach = wider
    return reach


def stationary(name: str, matrix: np.ndarray) -> np.ndarray:
    """The stationary law of a matrix of probabilities or rates; its diagonal is not used.

    By the elimination of Grassmann, Taksar and Heyman, which never subtracts and so keeps
    small probabilities accurate.
    """
    recurrent = reachable(matrix).all(axis=0)
    if not recurrent.any():
        raise ValueError(
            f"{name} has groups of states that never reach each other, "
            "so there is no single stationary law"
        )
    rest = matrix[np.ix_(recurrent, recurrent)].astype(float)
    for k in range(len(rest) - 1, 0, -1):
        rest[:k, k] /= rest[k, :k].sum()
        rest[:k, :k] += np.outer(rest[:k, k], rest[k, :k])
    weights = np.ones(len(rest))
    for k in range(1, len(rest)):
        weights[k] = (weights[:k] * rest[:k, k]).sum()
        if weights[k] > _RESCALE_ABOVE:
            weights[: k + 1] /= 2.0 ** math.floor(math.log2(weights[k]))  # which rounds nothing
    law = np.zeros(len(matrix))
    law[recurrent] = weights / weights.sum()
    return law
