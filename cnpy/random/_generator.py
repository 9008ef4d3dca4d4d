"""What every base generator offers."""

import copy
import hashlib
import math
import struct
from bisect import bisect_right
from collections.abc import MutableSequence, Sequence
from typing import Any, Self, TypeVar

from cnpy._checks import integer
from cnpy._marks import STREAM

_T = TypeVar("_T")


def hashed_seed(*parts: int | float | str) -> int:
    """A 256-bit seed that depends on all of `parts` and is the same in every process."""
    return int.from_bytes(hashlib.blake2b(ascii(parts).encode(), digest_size=32).digest(), "little")


def seed_words(seed: int, count: int) -> list[int]:
    """`count` well-mixed 64-bit words that `seed` determines."""
    data = hashlib.shake_128(b"%x" % integer("seed", seed, 0)).digest(8 * count)
    return list(struct.unpack(f"<{count}Q", data))


class Generator:
    """A source of uniform random numbers, on which any distribution can be built.

    A subclass defines `uniform` and `reseed`. It then compiles, survives snapshots, branches
    for RESTART and can be given to ``Scheduler(generator=...)``.
    """

    _role = STREAM

    #: Draws after which the sequence repeats, or None where that is unknown.
    period: int | None = None

    def uniform(self) -> float:
        """The next number, strictly between 0 and 1."""
        raise NotImplementedError(f"{type(self).__name__} must define uniform(self)")

    def reseed(self, seed: int) -> None:
        """Set the whole state from `seed`, a non-negative integer of up to 256 bits."""
        raise NotImplementedError(
            f"{type(self).__name__} must define reseed(self, seed), which sets its whole state "
            "from a non-negative integer of up to 256 bits: named streams and RESTART need it"
        )

    def below(self, count: int) -> int:
        """One of 0, 1, ..., `count` - 1, from one uniform and as evenly as that resolves."""
        if count < 1:
            raise ValueError(f"cannot choose among {count} possibilities")
        return min(int(self.uniform() * count), count - 1)

    def choice(self, items: Sequence[_T]) -> _T:
        """One of `items`, each as likely as any other."""
        return items[self.below(len(items))]

    def shuffle(self, items: MutableSequence[Any]) -> None:
        """Put `items` in a random order, in place (Fisher and Yates)."""
        for last in range(len(items) - 1, 0, -1):
            other = self.below(last + 1)
            items[last], items[other] = items[other], items[last]

    def branch(self, index: int) -> None:
        """Turn into an independent stream, determined by the present state and `index`."""
        index = integer("index", index)
        self._start_stream(hashed_seed(index, *(float(self.uniform()) for _ in range(4))))

    def _start_stream(self, key: int) -> None:
        """Start at the place given by `key`, a hash, as one of many streams in use at once."""
        self.reseed(key)

    def _pick(self, sums: Sequence[float]) -> int:
        """An index, by the running `sums` of its chances. RESTART finds the rare ones here."""
        return bisect_right(sums, self.uniform())

    def _log_of_rest(self, u: float) -> float:
        """log(1 - u) for the number just drawn, which a generator may have worked out ahead."""
        return math.log(1.0 - u)

    def _named_stream(self, name: str, seed: int, replication: int) -> Self:
        """A new generator with the parameters of this one, which is left as it is."""
        generator = copy.deepcopy(self)
        generator._start_stream(hashed_seed(seed, replication, name))
        return generator
