"""The uses of a set whose result is the same in any order, and which therefore compile.

A builtin that ignores order may consume a generator expression over a set, if that changes nothing.
"""

import enum
from typing import Any

import numpy as np

from cnpy.compiler import _memory_map as memory
from cnpy.compiler._emit._values import Emitter, Value, constant, known
from cnpy.compiler._errors import SET_ORDER, Unsupported
from cnpy.compiler._registry import intercepts, lowers
from cnpy.compiler._runtime import primitives, unordered
from cnpy.compiler._runtime.structs import Generator
from cnpy.compiler._translate import _calls, _lookup
from cnpy.compiler._translate._iteration import is_set
from cnpy.compiler._types._atoms import (
    BOOL,
    INT,
    NONE,
    NUMBERS,
    NUMPY,
    NUMPY_BOOL,
    STR,
    Atom,
    Record,
    Shape,
    Type,
)

_PLAIN = (*NUMBERS.values(), STR)
_WHOLE = {INT, BOOL, NUMPY_BOOL, NUMPY[np.int64]}


def may_tie(out: Emitter, kind: Type) -> bool:
    """Whether Python may break a tie between such members in a way that a rerun would repeat."""
    return any(
        any(may_tie(out, field) for field in atom.fields) or _has_own_order(out, atom)
        if isinstance(atom, Record)
        else isinstance(atom, Shape) and bool(_lookup.method(out, atom, "__hash__"))
        for atom in kind
    )


def _has_own_order(out: Emitter, atom: Atom) -> bool:
    return any(_lookup.method(out, atom, name) for name in ("__lt__", "__gt__"))


@intercepts(any, all, sum, min, max, sorted, set, frozenset)
def _intercept(
    out: Emitter, callee: Any, arguments: Any, keywords: dict[str, Value]
) -> Value | None:
    applies = _applies(callee, arguments, keywords)
    return _consume(out, callee, arguments[0], keywords) if applies else None


def _applies(callee: Any, arguments: Any, keywords: dict[str, Value]) -> bool:
    """Whether this call is one for `_consume`."""
    if len(arguments) != 1:
        return False
    if "key" in keywords:
        return callee is sorted and is_set(arguments[0]) and keywords["key"].const is not None
    atom, *others = arguments[0].type or (STR,)
    if others or not isinstance(atom, Record) or atom.cls is not Generator:
        return False
    return any(map(_is_unordered, atom.fields))


def _consume(out: Emitter, callee: Any, iterable: Value, keywords: dict[str, Value]) -> Value:
    if "key" in keywords:
        return out.split(iterable, lambda members: _sort_by_key(out, members, keywords))
    fields = [out.fields(f)[0] if _is_unordered(f.type) else f for f in out.fields(iterable)]
    generator = out.record(Generator, iterable.atom.detail, fields)
    each = bool if callee in (any, all) else unordered.ordered
    items = _calls.call_python(out, unordered.drain, generator, constant(each))
    kind = out.read(items.atom.group.columns[memory.ITEM])
    if callee is sum and not (_WHOLE.issuperset(kind) and not keywords):
        raise Unsupported(*SET_ORDER)  # floats are rounded at each step
    if callee in (min, max, sorted) and not _ties_are_alike(kind):
        raise Unsupported(*SET_ORDER)
    if callee in (set, frozenset) and not _equals_are_alike(out, kind):
        raise Unsupported(*SET_ORDER)
    return _calls.call_python(out, callee, items, **keywords)


def _sort_by_key(out: Emitter, members: Value, keywords: dict[str, Value]) -> Value:
    # The interpreter takes a tie. Only objects that hash by address leave it no order to keep.
    for atom in out.read(members.atom.group.columns[memory.KEY]):
        if not isinstance(atom, Shape) or _lookup.method(out, atom, "__hash__"):
            raise Unsupported(*SET_ORDER)
    return _calls.call_python(out, unordered.sorted_without_ties, members, **keywords)


def _is_unordered(kind: Type) -> bool:
    return len(kind) == 1 and kind[0].cls is unordered.Unordered


def _ties_are_alike(kind: Type) -> bool:
    """Whether it cannot matter which of two tied values comes first, as it does with 1 and 1.0."""
    return len(kind) <= 1 and all(
        all(map(_ties_are_alike, atom.fields))
        if atom.cls is tuple and isinstance(atom, Record)
        else atom in _PLAIN
        for atom in kind
    )


def _equals_are_alike(out: Emitter, kind: Type) -> bool:
    """Whether it cannot matter which of two equal values a set keeps."""
    kind = tuple(atom for atom in kind if not _equals_only_itself(out, atom))
    return len(kind) <= 1 and all(
        all(_equals_are_alike(out, field) for field in atom.fields)
        if atom.cls is tuple and isinstance(atom, Record)
        else atom in _PLAIN or issubclass(atom.cls, enum.Enum)
        for atom in kind
    )


def _equals_only_itself(out: Emitter, atom: Atom) -> bool:
    return atom is NONE or (isinstance(atom, Shape) and not _lookup.method(out, atom, "__eq__"))


@lowers(primitives.may_tie)
def _may_tie(out: Emitter, member: Value) -> Value:
    return known(may_tie(out, member.type))
