"""What machine code looks up outside the arena. Machines of one program share it."""

import ctypes
import functools
import math
from array import array
from collections.abc import Iterable

import numpy as np

from cnpy.compiler import _memory_map as memory
from cnpy.compiler._machine._link import Image
from cnpy.compiler._translate._callbacks import CALLBACKS


@ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int64, ctypes.c_double, ctypes.c_double)
def _call_back(number: int, x: float, y: float) -> float:
    try:
        with np.errstate(all="raise"):
            return float(CALLBACKS[number](x, y))
    except Exception:
        return math.nan


class Tables:
    """The strings and the kinds of block, and a `context` that points to them while this lives."""

    def __init__(self, strings: tuple[str, ...], descriptors: list[list[int]]) -> None:
        ranks = np.zeros(len(strings), np.int64)
        ranks[sorted(range(len(strings)), key=strings.__getitem__)] = range(len(strings))
        lengths = np.array([len(text) for text in strings], np.int64)
        self._descriptors = [np.array(words, np.int64) for words in descriptors]
        self._tables = {
            memory.RANKS: ranks,
            memory.LENGTHS: lengths,
            memory.STARTS: np.cumsum(lengths) - lengths,
            memory.LETTERS: np.fromiter(map(ord, "".join(strings)), np.int64),
            memory.HASHES: np.zeros_like(lengths),  # filled on demand, by all machines alike
            memory.DESCRIPTORS: np.array(
                [each.ctypes.data for each in self._descriptors], np.int64
            ),
        }
        self.context = array("q", [0] * memory.CONTEXT_WORDS)
        for index, table in self._tables.items():
            self.context[index] = table.ctypes.data
        self.context[memory.VARIABLES_HEADER] = 2 << memory.KIND_BITS | memory.POINTERS
        self.context[memory.CALLBACK] = ctypes.cast(_call_back, ctypes.c_void_p).value or 0


def tables_for(image: Image, strings: Iterable[str]) -> Tables:
    """The tables for an arena with these `strings`. Laying one out may add kinds of block."""
    return _tables(image, len(image.descriptors), tuple(strings))


@functools.lru_cache(maxsize=8)
def _tables(image: Image, _kinds: int, strings: tuple[str, ...]) -> Tables:
    return Tables(strings, image.descriptors)
