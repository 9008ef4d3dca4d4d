"""What the Python objects held when they were copied, to tell what has changed on either side."""

import functools
import math
import operator
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np

from cnpy.compiler._types._atoms import NUMBERED, NUMBERS, Container, Record, Shape, Type
from cnpy.compiler._types._census import Census, columns_of, record_parts
from cnpy.compiler._types._python import ABSENT

_BY_VALUE = {str, *NUMBERS}
_LONGEST = 64  # a longer tuple is a table, and has an identity


def token(value: Any) -> Any:
    """Equal for two values if machine code cannot tell them apart. It runs none of their code."""
    cls = type(value)
    if cls in _BY_VALUE:
        if value != value:
            return id(value)
        return (cls, value) if value or cls is str else (cls, 0, math.copysign(1, value))
    record = record_parts(value)
    if record is None or record[1] is NUMBERED or len(parts := tuple(record[2])) > _LONGEST:
        return id(value)
    return cls, record[1], *map(token, parts)


def is_same(first: Any, second: Any) -> bool:
    if first is second:
        return True
    cls = type(first)
    if cls is not type(second):
        return False
    if cls in _BY_VALUE and (first or second):
        return bool(first == second)
    return token(first) == token(second)


def are_same(first: list[Any], second: list[Any]) -> bool:
    if len(first) != len(second):
        return False
    return all(map(operator.is_, first, second)) or all(map(is_same, first, second))


def changed_elements(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A mask of where two arrays of one type differ in their bits."""
    bits = f"u{first.itemsize}"
    return np.asarray(first.view(bits) != second.view(bits))


class Originals(dict[int, Any]):
    """By id: an object's attributes, a container's columns, or a copy of a written array."""

    def __init__(self, census: Census, constants: Iterable[Any]) -> None:
        self._census, self._constants = census, constants

    def note(self, thing: Any) -> Any:
        """Record what an object or a container holds now, and return that."""
        atom = self._census.atoms[id(thing)]
        if isinstance(atom, Shape):
            self[id(thing)] = dict(self._census.attributes(thing, atom))
        else:
            self[id(thing)] = [list(column) for column in columns_of(thing)]
        return self[id(thing)]

    def still_hold(self) -> bool:
        """Whether nobody has changed the objects since."""
        return all(self._holds(thing) for thing in self._census.objects if id(thing) in self)

    def _holds(self, thing: Any) -> bool:
        atom, old = self._census.atoms[id(thing)], self[id(thing)]
        if isinstance(atom, Shape):
            new = self._census.attributes(thing, atom)
            return all(
                is_same(new.get(name, ABSENT), old.get(name, ABSENT)) for name in atom.fields
            )
        if isinstance(atom, Container):
            if isinstance(thing, set | frozenset):  # its order is not that of the arena
                return {*map(token, list(thing))} == {*map(token, old[0])}
            return all(map(are_same, map(list, columns_of(thing)), old))
        return not changed_elements(np.asarray(thing, old.dtype), old).any()

    @functools.cached_property
    def records(self) -> dict[Hashable, Any]:
        """The tuples and events among the originals and the constants, by their token."""
        found: dict[Hashable, Any] = {}
        pending = [*self._constants, *self._values()]
        for value in pending:
            if type(value) not in _BY_VALUE and (record := record_parts(value)):
                if found.setdefault(token(value), value) is value:
                    pending += record[2]
        return found

    def _values(self) -> Iterator[Any]:
        for key, held in self.items():
            atom = self._census.atoms[key]
            if isinstance(atom, Shape):
                slots = atom.fields.items()
                yield from (held.get(name) for name, slot in slots if _has_records(slot.type))
            elif isinstance(atom, Container):
                for slot, column in zip(atom.group.columns, held):
                    yield from column if _has_records(slot.type) else ()


def _has_records(kind: Type) -> bool:
    return any(isinstance(atom, Record) for atom in kind)
