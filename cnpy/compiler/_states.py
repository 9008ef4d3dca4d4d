"""The memory for saved states, which machine code takes from the C library as it needs it."""

import weakref
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from cnpy.compiler._native import Native

_ADDRESS, _USED, _ALLOCATED = range(3)


class States:
    """For each slot: the address of its block, and the bytes used and allocated."""

    def __init__(self, native: "Native", count: int) -> None:
        self.table = np.zeros((count, 3), np.int64)
        weakref.finalize(self, _release, native, self.table).atexit = False


def _release(native: "Native", table: np.ndarray) -> None:
    for address in table[:, _ADDRESS][table[:, _ADDRESS] != 0].tolist():
        native.release(address)
