"""Laying out a model's objects in one block of memory."""

import functools
from collections.abc import Collection
from typing import Any

import numpy as np

from cnpy.compiler import _memory_map as memory
from cnpy.compiler._errors import CompileError
from cnpy.compiler._machine._aliases import check_aliases
from cnpy.compiler._machine._link import Image, row_words
from cnpy.compiler._machine._originals import Originals
from cnpy.compiler._machine._pages import Pages
from cnpy.compiler._memory_map import CONTAINER_FIELDS, CONTAINER_WORDS, KIND_BITS, WORD
from cnpy.compiler._types._atoms import (
    BIG,
    INT,
    NUMBERED,
    ONLY_FLOAT,
    ONLY_INT,
    STR,
    Array,
    Atom,
    Container,
    Nan,
    Number,
    Record,
    Shape,
    Slot,
    Symbol,
    Type,
    layout,
)
from cnpy.compiler._types._census import Census, record_parts
from cnpy.compiler._types._python import ABSENT

CONSTANT, KEPT, REWOUND, HEAP = range(4)
_BY_REFERENCE = (Shape, Container)


def _capacity(container: Any, atom: Container, region: int) -> int:
    size = len(container) + (region == KEPT)
    if atom.cls in (list, tuple):
        return size
    return 1 << (size - 1).bit_length() if size else 0


class Arena:
    """The copy of some objects that machine code works on. Positions count words from its start.

    Objects whose id is not in `rewound` are left alone by saved states; None stands for all.
    """

    def __init__(self, image: Image, census: Census, rewound: Collection[int] | None) -> None:
        self.image, self.census = image, census
        self.pages = Pages()
        self.base = self.pages.base
        self.ints, self.floats = self.pages.memory.cast("q"), self.pages.memory.cast("d")
        self.strings = dict(image.strings)
        self.opaque: dict[int, Any] = {}
        self.positions: dict[int, int] = {}
        self.regions: list[list[Any]] = [[], [], []]
        # By the id of an array: what machine code reads and writes in its place.
        self.arrays: dict[int, np.ndarray] = {}
        self.originals = Originals(census, (value for _, value in image.program.guards.values()))
        self._rows: dict[int, tuple[int, int]] = {}

        for thing in census.objects:
            self.regions[self._region(thing, rewound)].append(thing)
        check_aliases(image.program, census)
        self.starts, self.top = [], 1
        for region, things in enumerate(self.regions):
            self.starts.append(self.top)
            for thing in things:
                self._place(thing, region)
        self.starts.append(self.top)
        # Rows that may be outgrown start in the heap, where the collector can reclaim them.
        for thing in self.regions[REWOUND]:
            if isinstance(census.atoms[id(thing)], Container):
                self._place_rows(thing, REWOUND)
        for thing in census.objects:
            self._fill(thing)

    def address(self, position: int) -> int:
        return self.base + WORD * position

    def changed_globals(self) -> list[str]:
        """The globals and class attributes that are kept, and that machine code may change."""
        program = self.image.program
        kept = {id(thing) for thing in self.regions[KEPT] if not hasattr(thing, "_role")}
        sources = program.sources.items()
        return [name for name, fetch in sources if name in program.homes or id(fetch()) in kept]

    def refill(self, thing: Any) -> bool:
        """Copy one object in again. After False, which a container gives, the arena is spoilt."""
        atom, strings = self.census.atoms[id(thing)], len(self.strings)
        if isinstance(atom, Container):
            return atom.cls in (tuple, frozenset)
        if isinstance(atom, Array):
            # A view of the array itself is up to date, and may be read-only.
            if not np.may_share_memory(copy := self.arrays[id(thing)], thing):
                copy[...] = thing
        elif not self.census.still_fits(thing):
            return False
        self._fill(thing)
        return len(self.strings) == strings

    def _region(self, thing: Any, rewound: Collection[int] | None) -> int:
        atom = self.census.atoms[id(thing)]
        written = _written_slots(self.image, atom)
        if not (written or isinstance(atom, Array) and atom.group.written):
            return CONSTANT
        if rewound is None or id(thing) in rewound:
            return REWOUND
        if any(_may_move(slot.type) for slot in written):
            raise CompileError(
                f"cannot compile the model for saved states: a {atom} that snapshots do not rewind "
                "(a global, or part of a random stream) is given objects made during the run"
            )
        return KEPT

    def _block(self, words: int, kind: int) -> int:
        position = self.top
        self.top += words
        if WORD * self.top > self.pages.committed:
            if not self.pages.commit(2 * WORD * self.top + 2 * memory.NURSERY):
                raise CompileError("cannot compile the model: it is too large for this machine")
        self.ints[position] = words << KIND_BITS | kind
        return position

    def _place(self, thing: Any, region: int) -> None:
        atom, image = self.census.atoms[id(thing)], self.image
        if isinstance(atom, Shape):
            words = 1 + len(image.offsets(atom)[1])
            self.positions[id(thing)] = self._block(words, image.kind(atom))
        elif isinstance(atom, Container):
            self.positions[id(thing)] = self._block(CONTAINER_WORDS, image.kind(atom))
            if region != REWOUND:
                self._place_rows(thing, region)
        elif region == CONSTANT:
            self.arrays[id(thing)] = np.ascontiguousarray(thing, atom.dtype)
        else:
            start = 1 + self._block(2 + thing.nbytes // WORD, memory.RAW)
            copy = np.ndarray(thing.shape, atom.dtype, self.pages.memory, WORD * start)
            copy[...] = thing
            self.arrays[id(thing)] = copy

    def _place_rows(self, container: Any, region: int) -> None:
        atom = self.census.atoms[id(container)]
        capacity = _capacity(container, atom, region)
        words = 1 + capacity * len(row_words(atom.group))
        self._rows[id(container)] = self._block(words, self.image.rows(atom)), capacity

    def _fill(self, thing: Any) -> None:
        atom = self.census.atoms[id(thing)]
        if isinstance(atom, Shape):
            position, attributes = self.positions[id(thing)], self.originals.note(thing)
            for name, offset, slot in self.image.stored_fields(atom):
                self.put(position + offset, slot.type, attributes.get(name, ABSENT))
        elif isinstance(atom, Container):
            self._fill_container(thing, atom)
        elif atom.group.written:
            self.originals[id(thing)] = self.arrays[id(thing)].copy()

    def _fill_container(self, container: Any, atom: Container) -> None:
        rows, capacity = self._rows[id(container)]
        columns = self.originals.note(container)
        size, limit = len(columns[0]), getattr(container, "maxlen", None)
        if size > capacity:
            raise CompileError("cannot compile the model: another thread is changing it")
        header, ints = self.positions[id(container)], self.ints
        ints[header + CONTAINER_FIELDS["size"]] = ints[header + CONTAINER_FIELDS["used"]] = size
        ints[header + CONTAINER_FIELDS["capacity"]] = capacity
        ints[header + CONTAINER_FIELDS["rows"]] = self.address(rows)
        ints[header + CONTAINER_FIELDS["limit"]] = 0 if limit is None else limit + 1
        if not size:
            return
        start, stride = rows + 1, len(row_words(atom.group))
        for slot, column in zip(atom.group.columns, columns):
            if slot.type in (ONLY_INT, ONLY_FLOAT):
                words = np.asarray(self.ints if slot.type == ONLY_INT else self.floats)
                words[start : start + size * stride : stride] = column
            else:
                for row, value in enumerate(column):
                    self.put(start + row * stride, slot.type, value)
            start += len(layout(slot.type).words)

    def put(self, position: int, kind: Type, value: Any) -> None:
        """Write `value`, which must be of type `kind`."""
        if kind == ONLY_FLOAT:
            self.floats[position] = value
        elif kind == ONLY_INT:
            self.ints[position] = int(value)
        elif len(kind) == 1 and isinstance(kind[0], _BY_REFERENCE):
            self.ints[position] = self.address(self.positions[id(value)])
        else:
            words: list[Any] = []
            self._encode(value, kind, words)
            for at, word in enumerate(words, position):
                (self.floats if type(word) is float else self.ints)[at] = word

    def _encode(self, value: Any, kind: Type, words: list[Any]) -> None:
        if len(kind) == 1:
            self._encode_atom(value, kind[0], words)
            return
        held = layout(kind)
        if not held.tagged:
            words.append(0 if value is None else self.address(self.positions[id(value)]))
            return
        key = self.census.key_of(value, kind)
        index = next(index for index, atom in enumerate(kind) if atom.key == key)
        own: list[Any] = []
        self._encode_atom(value, kind[index], own)
        packed = [index] + [0] * (len(held.words) - 1)
        for place, word in zip(held.places[index], own):
            packed[place] = word
        words += packed

    def _encode_atom(self, value: Any, atom: Atom, words: list[Any]) -> None:
        if atom is INT:
            words.append(int(value))
        elif isinstance(atom, Nan):
            words += [float(value), self._identify(value)]
        elif isinstance(atom, Number):
            if atom.words == "f":
                words.append(float(value))
            else:
                words.append((int(value) + 2**63) % 2**64 - 2**63)
                if atom is BIG:
                    words.append(int(value) >> 64)
        elif isinstance(atom, _BY_REFERENCE):
            words.append(self.address(self.positions[id(value)]))
        elif isinstance(atom, Record):
            for part, field in zip(record_parts(value)[2], atom.fields):  # type: ignore[index]
                self._encode(part, field, words)
            if atom.detail is NUMBERED:
                words.append(self._identify(value, bool(vars(value))))
        elif isinstance(atom, Array):
            words += [self.arrays[id(value)].ctypes.data, *value.shape]
        elif atom is STR:
            words.append(self.strings.setdefault(value, len(self.strings)))
        elif isinstance(atom, Symbol):
            words.append(atom.codes[id(value)] if atom.members else self._identify(value))

    def _identify(self, value: Any, odd: bool = False) -> int:
        self.opaque[id(value) | odd] = value
        return id(value) | odd


@functools.lru_cache(maxsize=1024)
def _written_slots(image: Image, atom: Any) -> list[Slot]:
    if isinstance(atom, Shape):
        return [slot for _, _, slot in image.stored_fields(atom) if slot.written]
    return list(atom.group.columns) if atom.group.written else []


def _may_move(kind: Type) -> bool:
    """Whether a value of this type may point into the heap."""
    return any(
        (isinstance(atom, Shape) and atom.dynamic)
        or (isinstance(atom, Container) and atom.group.dynamic)
        or (isinstance(atom, Record) and any(map(_may_move, atom.fields)))
        for atom in kind
    )
