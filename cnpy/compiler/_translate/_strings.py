"""Strings that are built during the run.

Machine code keeps the recipe, a function and its arguments, and the string is made when the state
is written back. To compare or hash one, it spells it out, which it can for labels and integers.
"""

import re
from typing import Any, NamedTuple

from cnpy.compiler._emit._values import UNKNOWN, Emitter, Value, constant, integer, known
from cnpy.compiler._errors import Unsupported
from cnpy.compiler._runtime import text
from cnpy.compiler._translate import _calls
from cnpy.compiler._translate._lookup import is_built, is_string_enum
from cnpy.compiler._types._atoms import BIG, INT, STR, TEXT, Number, Record, Symbol

_DEEPEST_RECIPE = 5


def _example(atom: Any) -> Any:
    """A value of `atom`, if its values never change and so can be formatted later."""
    if isinstance(atom, Number):
        return atom.cls(1)
    if isinstance(atom, Symbol) and atom.members:
        return next(iter(atom.members.values()))
    if isinstance(atom, Record):
        return "" if atom.cls is str and atom.depth < _DEEPEST_RECIPE else UNKNOWN
    return "" if atom is STR else None if atom.cls is type(None) else UNKNOWN


def recipe(out: Emitter, function: Any, *arguments: Value) -> Value:
    """The string ``function(*arguments)``; if that cannot wait, one that serves only `raise`."""
    if any(_example(atom) is UNKNOWN for argument in arguments for atom in argument.type):
        return Value((TEXT,))
    return out.record(str, function, arguments)


def formatted(out: Emitter, value: Value, spec: Value | None = None) -> Value:
    """``format(value, spec)``."""
    if spec is None:
        return recipe(out, format, value)
    if not isinstance(spec.const, str):
        return Value((TEXT,))

    def case(one: Value) -> Value:
        try:
            if _example(one.atom) is not UNKNOWN:
                format(_example(one.atom), spec.const)
        except (TypeError, ValueError):
            out.trap()
        return recipe(out, _Format(spec.const), one)

    return out.split(value, case)


class _Format(NamedTuple):
    spec: str

    def __call__(self, value: Any) -> str:
        return format(value, self.spec)


def joined(out: Emitter, *parts: Value) -> Value:
    return recipe(out, _concatenate, *parts)


def _concatenate(*parts: str) -> str:
    return "".join(parts)


def plain(out: Emitter, value: Value) -> Value:
    """A member of an enum of strings as the string that it equals; anything else as it is."""
    if not is_string_enum(value.atom):
        return value
    members = value.atom.members.items()
    return out.switch(value.words[0], members, lambda member: out.literal(str.__str__(member)))


def letters(out: Emitter, string: Value) -> Value:
    """A new list of the code points of `string`."""
    return _calls.call_python(out, text.letters_of, string)


def hash_of(out: Emitter, string: Value) -> Value:
    if is_built(string.atom):
        return _calls.call_python(out, text.hash_built, string)
    return _calls.call_python(out, text.hash_label, integer(plain(out, string).words[0]))


def spell(out: Emitter, target: Value, value: Value, spec: str = "") -> Value:
    """Append ``format(value, spec)`` to a list of code points."""

    def case(one: Value) -> Value:
        atom, digits = one.atom, re.fullmatch(r"(0?)([0-9]*)d?", spec)
        if atom is STR and not spec:
            return _calls.call_python(out, text.spell_label, target, integer(one.words[0]))
        if atom in (INT, BIG) and digits:
            layout = integer(int(digits[2] or 0)), known(bool(digits[1]))
            return _calls.call_python(out, text.spell_integer, target, one, *layout)
        if not isinstance(atom, Record) or atom.detail in (repr, ascii) or spec:
            raise Unsupported(
                "only an f-string of strings and integers can be compared or be a key",
                "use a tuple of the parts; a dataclass compares its fields unless it has eq=False",
            )
        for part in out.fields(one):
            spell(out, target, part, getattr(atom.detail, "spec", ""))
        return constant(None)

    return out.split(value, case)
