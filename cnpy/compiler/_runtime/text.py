"""Looking at strings, character by character."""

from typing import Any

from cnpy.compiler import _memory_map as memory
from cnpy.compiler._memory_map import WORD
from cnpy.compiler._runtime.primitives import context_address, peek, poke, spell

_MINUS, _ZERO, _SPACE = map(ord, "-0 ")


def _entry(table: int, number: int) -> Any:
    return peek(context_address(table)) + WORD * number


def spell_label(letters: list[int], number: int) -> None:
    start = peek(_entry(memory.STARTS, number))
    for at in range(start, start + peek(_entry(memory.LENGTHS, number))):
        letters.append(peek(_entry(memory.LETTERS, at)))


def spell_integer(letters: list[int], value: int, width: int, with_zeros: bool) -> None:
    rest = abs(value)
    digits: list[int] = []
    while rest or not digits:
        digits.append(_ZERO + rest % 10)
        rest //= 10
    sign = [_MINUS] * (value < 0)
    padding = [_ZERO if with_zeros else _SPACE] * (width - len(digits) - len(sign))
    letters += sign + padding if with_zeros else padding + sign
    letters.extend(reversed(digits))


def letters_of(string: str) -> list[int]:
    letters: list[int] = []
    spell(letters, string)
    return letters


def _mix(total: int, letter: int) -> int:
    return (total * 1_000_003 + letter) & 0x3FFF_FFFF_FFFF_FFFF


def hash_built(string: str) -> int:
    total = 1
    for letter in letters_of(string):
        total = _mix(total, letter)
    return total


def hash_label(number: int) -> Any:
    """The same hash as if the label had been built; worked out once, and without garbage."""
    if peek(_entry(memory.HASHES, number)) == 0:
        total, start = 1, peek(_entry(memory.STARTS, number))
        for at in range(start, start + peek(_entry(memory.LENGTHS, number))):
            total = _mix(total, peek(_entry(memory.LETTERS, at)))
        poke(_entry(memory.HASHES, number), total)
    return peek(_entry(memory.HASHES, number))


def show(value: Any) -> None:
    """Run what ``repr(value)`` runs."""
    repr(value)


def show_items(items: Any) -> None:
    if isinstance(items, (set, frozenset)):
        if items:
            raise
    elif isinstance(items, dict):
        for pair in items.items():
            show(pair)
    else:
        for item in items:
            show(item)
