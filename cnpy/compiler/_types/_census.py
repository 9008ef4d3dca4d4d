"""Finding the live objects that a program touches, and the types of what they hold."""

import collections
import math
import operator
import time
import types
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np

from cnpy.compiler._errors import Unsupported
from cnpy.compiler._types._atoms import (
    BOOL,
    FLOAT,
    INT,
    MISSING,
    NONE,
    NUMBERS,
    STR,
    Array,
    Atom,
    Container,
    Group,
    Record,
    Shape,
    Slot,
    Symbol,
    Type,
    covers,
    join,
)
from cnpy.compiler._types._python import (
    ABSENT,
    CONTAINERS,
    LONGEST_RECORD,
    detail_of,
    has_only_a_dict,
    is_plain_class,
    read_field,
    record_fields,
    refuse_finaliser,
    simple_atom,
)

_BY_CLASS: dict[type, Atom] = {bool: BOOL, str: STR, type(None): NONE}
IDENTITY = ".identity"  # a field that numbers the objects which serve as keys


class Misfit(Exception):
    """The objects hold something that a finished program has no code for."""


def record_parts(value: Any) -> tuple[type, Hashable, Iterable[Any]] | None:
    """The class, detail and fields of a value that is held as a record."""
    cls: Any = type(value)
    if cls is tuple:
        return tuple, None, value
    if cls is types.MethodType and isinstance(value.__func__, types.FunctionType):
        return cls, value.__func__, (value.__self__,)
    if (names := record_fields(cls)) is None:
        return None
    return cls, detail_of(cls), [getattr(value, name) for name in names]


def columns_of(container: Any) -> list[Any]:
    return [container.keys(), container.values()] if isinstance(container, dict) else [container]


class Catalogue:
    """The kinds of object that a program knows."""

    def __init__(self) -> None:
        self.shapes: dict[Hashable, Shape] = {}
        self.object_classes: set[type] = set()  # whose instances are held by reference
        # Objects that code names directly, such as a global table, are fields of this shape.
        self.statics = Shape(object, "statics", "statics")
        self.sources: dict[str, Callable[[], Any]] = {}


class Census:
    """Widens a program's types to fit the objects; if `frozen`, only checks that they fit."""

    def __init__(self, program: Catalogue, root: Any, frozen: bool = False) -> None:
        self._program, self._root, self._frozen = program, root, frozen
        self.atoms: dict[int, Any] = {id(self): program.statics}
        # The census itself stands for the object that holds the statics.
        self.objects: list[Any] = [self]
        self._instances: dict[Shape, list[Any]] = {}
        self._object_classes = program.object_classes
        self._counted = 0
        self.started = time.perf_counter()
        self._count()

    def attributes(self, thing: Any, shape: Shape) -> dict[str, Any]:
        """Has at least those of the shape's fields that `thing` has."""
        if has_only_a_dict(shape.cls) and IDENTITY not in shape.fields:
            return thing.__dict__
        return {name: self._read(thing, name) for name in shape.fields}

    def _read(self, thing: Any, name: str) -> Any:
        if thing is self:
            return self._program.sources.get(name, lambda: self._root)()
        return id(thing) >> 4 if name == IDENTITY else read_field(thing, name)

    def add_field(self, shape: Shape, name: str) -> None:
        for value in [self._read(thing, name) for thing in self._instances.get(shape, ())]:
            self._fill(shape.fields[name], value)
        self._count()

    def still_fits(self, thing: Any) -> bool:
        """Whether an object's attributes have the types they had, and hold no uncounted object."""
        shape = self.atoms[id(thing)]
        try:
            self._count_fields(thing, shape)
        except (Misfit, Unsupported):
            return False
        return self._counted == len(self.objects)

    def _count_fields(self, thing: Any, shape: Shape) -> None:
        attributes = self.attributes(thing, shape)
        for name, slot in shape.fields.items():
            value = attributes.get(name, ABSENT)
            # Most fields are methods, which no instance overrides.
            if value is not ABSENT or MISSING not in slot.type:
                self._fill(slot, value)

    def _count(self) -> None:
        while self._counted < len(self.objects):
            thing = self.objects[self._counted]
            self._counted += 1
            atom = self.atoms[id(thing)]
            if isinstance(atom, Shape):
                self._instances.setdefault(atom, []).append(thing)
                self._count_fields(thing, atom)
            elif isinstance(atom, Container):
                for index, column in enumerate(columns_of(thing)):
                    if len(column) > 16 and (classes := set(map(type, column))) <= {int, float}:
                        column = _representatives(column, classes)
                    for value in column:
                        self._fill(atom.group.columns[index], value)

    def _fill(self, slot: Slot, value: Any) -> None:
        kind = self._admit(value, slot.type)
        if kind is not slot.type:
            slot.widen(kind)

    def _admit(self, value: Any, kind: Type) -> Type:
        """`kind`, widened if need be to hold `value`."""
        atom = self._atom_for(value, kind)
        if atom in kind or covers(kind, atom):
            return kind
        if self._frozen:
            raise Misfit
        return join(kind, (atom,))

    def _atom_for(self, value: Any, kind: Type) -> Atom:
        cls = type(value)
        if cls is float and value == value:
            return FLOAT
        if cls in _BY_CLASS:
            return _BY_CLASS[cls]
        if cls is int and -(2**63) <= value < 2**63:
            return INT
        if cls is types.FunctionType and (const := _find(kind, id(value))):
            return const
        atom: Atom | None = self.atoms.get(id(value))
        if atom is None and cls not in self._object_classes:
            atom = self._record_for(value, kind) or simple_atom(value)
        if atom is None:
            atom = self._object_for(value, kind)
            if not isinstance(atom, Symbol):
                self.atoms[id(value)] = atom
                self.objects.append(value)
                if cls not in (tuple, types.FunctionType):  # some of these are no objects
                    self._object_classes.add(cls)
        return atom

    def _record_for(self, value: Any, kind: Type) -> Atom | None:
        record = record_parts(value)
        if record is None:
            return None
        cls, detail, parts = record[0], record[1], tuple(record[2])
        known = _find(kind, (cls, detail, len(parts)))
        if known is None and cls is tuple and len(parts) > LONGEST_RECORD:
            return None
        before = known.fields if known else ((),) * len(parts)
        fields = tuple(map(self._admit, parts, before))
        return known if known and fields == before else Record.of(cls, detail, fields)

    def _object_for(self, value: Any, kind: Type) -> Atom:
        cls: Any = type(value)
        if cls in CONTAINERS and not getattr(value, "__dict__", None):
            factory = value.default_factory if cls is collections.defaultdict else None
            return _find(kind, (cls, factory)) or Container(cls, factory)
        if cls in (np.ndarray, np.memmap) and value.ndim and value.dtype.type in NUMBERS:
            dtype = value.dtype.newbyteorder("=")
            return _find(kind, (dtype, value.ndim, False)) or Array(dtype, value.ndim, Group())
        if cls is types.FunctionType:
            code = value.__code__
            key: Hashable = (cls, code, id(value.__globals__))
            shape = self._shape(cls, key, f"{code.co_qualname} {code.co_firstlineno}")
            shape.source = code, value.__globals__
            return shape
        refuse_finaliser(cls)
        if not is_plain_class(cls):
            return Symbol.of(cls)
        if hasattr(cls, "_before_compiled_run"):
            value._before_compiled_run()
        # A queue of one class of item and a queue of another should not share their types.
        classes = tuple([v for v in getattr(value, "__dict__", {}).values() if isinstance(v, type)])
        if known := _find(kind, ("shape", cls, classes)) or _find(kind, ("shape", cls, ())):
            return known
        order = " ".join(each.__qualname__ for each in (cls, *classes))
        return self._shape(cls, ("shape", cls, classes), order)

    def _shape(self, cls: type, key: Hashable, order: str) -> Shape:
        if key not in self._program.shapes:
            if self._frozen:
                raise Misfit
            self._program.shapes[key] = Shape(cls, key, order)
        return self._program.shapes[key]

    def key_of(self, value: Any, kind: Type) -> Hashable:
        """The key of the atom in `kind` that holds `value`, which has been counted."""
        if type(value) is types.FunctionType and _find(kind, id(value)):
            return id(value)
        if type(value) in _BY_CLASS:
            return _BY_CLASS[type(value)].key
        if type(value) is float and value == value:
            return float
        if id(value) in self.atoms:
            return self.atoms[id(value)].key
        if record := record_parts(value):
            return record[0], record[1], len(tuple(record[2]))
        return (simple_atom(value) or Symbol.of(type(value))).key


def _find(kind: Type, key: Hashable) -> Any:
    for atom in kind:
        if atom.key == key:
            return atom
    return None


def _representatives(numbers: Iterable[Any], classes: set[type]) -> list[Any]:
    """A few of many numbers that have all their types."""
    integers = [number for number in numbers if type(number) is int] if int in classes else []
    if integers and -(2**63) <= min(integers) and max(integers) < 2**63:
        integers = [0]
    if float not in classes:
        return integers
    return [0.0, *integers, *[math.nan] * any(map(operator.ne, numbers, numbers))]
