"""Iterators, which are values: taking an item gives the next iterator."""

import enum
from collections.abc import Sequence

from cnpy.compiler._emit import _heap
from cnpy.compiler._emit._values import Emitter, Value, integer
from cnpy.compiler._errors import SET_ORDER, Unsupported
from cnpy.compiler._runtime import iterators, unordered
from cnpy.compiler._runtime.structs import Generator, Iterator
from cnpy.compiler._translate import _calls, _invoke, _lookup
from cnpy.compiler._translate._lookup import is_plain_tuple
from cnpy.compiler._types._atoms import NONE, Record, Shape, Type


def iterate(out: Emitter, subject: Value) -> Value:
    """``iter(subject)``."""

    def case(one: Value) -> Value:
        if issubclass(one.atom.cls, Iterator):
            return one
        if type(one.const) is enum.EnumType:
            one = out.make_tuple([_member(out, member) for member in one.const])  # type: ignore[var-annotated]
        if is_plain_tuple(out, one, "__iter__"):
            plain = out.make_tuple(out.fields(one))  # a loop ignores a named tuple's __getitem__
            return out.record(iterators.Forwards, None, [plain, integer(0)])
        if one.atom.cls in (set, frozenset):
            raise Unsupported(*SET_ORDER)
        if isinstance(one.atom, Shape) and not _lookup.method(out, one.atom, "__iter__"):
            raise Unsupported(f"a loop over a {one.atom} cannot be compiled", "define __iter__")
        return _calls.special(out, one, "__iter__")

    return out.split(subject, case)


def _member(out: Emitter, member: enum.Enum) -> Value:
    return _heap.static(out, id(member), member.name, lambda: member)


def advance(out: Emitter, iterator: Value) -> Value:
    """None, or the next item and the iterator over those after it."""

    def case(one: Value) -> Value:
        if one.atom.cls is Generator:
            body = one.atom.detail
            return _invoke.invoke(out, body, dict(zip(body.names, out.fields(one))))
        if one.atom.cls is unordered.Unordered:
            raise Unsupported(*SET_ORDER)
        if not issubclass(one.atom.cls, Iterator):
            raise Unsupported("an iterator with a __next__ cannot be compiled", "use `yield`")
        return _calls.special(out, one, "step")

    return out.split(iterator, case)


def item_and_rest(out: Emitter, step: Value) -> Sequence[Value]:
    """The two parts of what `advance` returned, given that it is not None."""
    pair = tuple(atom for atom in step.type if atom is not NONE)
    return out.fields(out.convert(step, pair)) if pair else out.trap()


def reusable(out: Emitter, value: Value) -> Value:
    """Our iterators are values: used again, one starts afresh where Python's would go on."""
    if holds_iterator(value.type):
        raise Unsupported("an iterator is used twice", "make a list of it")
    return value


def holds_iterator(kind: Type) -> bool:
    return any(
        issubclass(atom.cls, Iterator)
        or (isinstance(atom, Record) and any(map(holds_iterator, atom.fields)))
        for atom in kind
    )


def is_set(value: Value) -> bool:
    return bool(value.type) and all(atom.cls in (set, frozenset) for atom in value.type)


def iterate_for_expression(out: Emitter, members: Value) -> Value:
    """What a generator expression gets. Like Python's, it notices if a set changes from now."""
    if not is_set(members):
        return iterate(out, members)
    walk = _calls.call_python(out, unordered.walk, members)
    return out.record(unordered.Unordered, None, [walk])
