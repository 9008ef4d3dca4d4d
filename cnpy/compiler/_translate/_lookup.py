"""Finding the class of a value, and the methods of that class."""

import types
from typing import Any

from cnpy._marks import VALUE
from cnpy.compiler._emit._values import Emitter, Value
from cnpy.compiler._registry import METHODS
from cnpy.compiler._runtime.structs import Struct
from cnpy.compiler._types._atoms import STR, TEXT, Atom, Const, Record, Symbol
from cnpy.compiler._types._python import is_runtime, lookup, owner


def class_of(atom: Atom) -> type:
    """Where to look for the methods of `atom`. A short tuple has none: the compiler knows it."""
    cls: type = atom.cls
    return cls if isinstance(atom, Record | Symbol) else METHODS.get(cls, cls)


def python_class(atom: Atom) -> type:
    """What ``type`` gives for such a value in the interpreter."""
    cls: type = atom.cls
    return str if atom is TEXT else cls._stands_for if issubclass(cls, Struct) else cls


def member(out: Emitter, cls: type, name: str, after: type | None = None) -> Any:
    """A class attribute as it is stored, or ABSENT."""
    if is_runtime(cls):
        return lookup(cls, name, after)
    return out.program.guarded((cls, name, after, "member"), lambda: lookup(cls, name, after))


def method(out: Emitter, atom: Atom, name: str) -> Any:
    """The Python function that implements a method of `atom`, or None."""
    cls = class_of(atom)
    if isinstance(atom, Const) or is_built_into_values(cls, name):
        return None
    found = member(out, cls, name)
    of_enum = getattr(found, "__module__", "") == "enum"
    return found if isinstance(found, types.FunctionType) and not of_enum else None


def is_built_into_values(cls: type, name: str) -> bool:
    """Whether a method is one of those that all events have, which the compiler has too."""
    return getattr(cls, "_role", None) == VALUE and owner(cls, name) is owner(cls, "_role")


def is_built(atom: Atom) -> bool:
    return atom is TEXT or (isinstance(atom, Record) and atom.cls is str)


def is_string(atom: Atom) -> bool:
    return atom is STR or is_built(atom)


def is_string_enum(atom: Atom) -> bool:
    return isinstance(atom, Symbol) and bool(atom.members) and issubclass(atom.cls, str)


def is_tuple(atom: Atom) -> bool:
    return isinstance(atom, Record) and issubclass(atom.cls, tuple)


def is_plain_tuple(out: Emitter, value: Value, name: str) -> bool:
    """Whether `value` is a short tuple whose class leaves the method `name` as it is."""
    return is_tuple(value.atom) and not method(out, value.atom, name)
