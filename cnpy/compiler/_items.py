"""Indexing, membership, length, unpacking and iteration."""

import enum
from collections.abc import Sequence

from cnpy.compiler import (
    _arithmetic,
    _arrays,
    _attributes,
    _calls,
    _compare,
    _heap,
    _integers,
    _strings,
)
from cnpy.compiler import _memory_map as memory
from cnpy.compiler._errors import SET_ORDER, Unsupported
from cnpy.compiler._runtime import iterators, unordered
from cnpy.compiler._runtime.structs import Generator, Iterator, Slice
from cnpy.compiler._types import (
    BIG,
    INT,
    NONE,
    STR,
    Array,
    Atom,
    Container,
    Number,
    Record,
    Shape,
    Type,
)
from cnpy.compiler._values import UNKNOWN, Emitter, Value, integer, known


def is_tuple(atom: Atom) -> bool:
    return isinstance(atom, Record) and issubclass(atom.cls, tuple)


def parts(out: Emitter, value: Value) -> Sequence[Value]:
    if not is_tuple(value.atom):
        _calls.refuse(out, "in a call, `*` before", value, advice="pass the arguments one by one")
    return out.fields(value)


def as_index(out: Emitter, value: Value) -> Value:
    """``operator.index(value)``."""

    def case(one: Value) -> Value:
        one = _arithmetic.widen_narrow(out, one)
        if one.atom is BIG:
            return _integers.narrow(out, _integers.exact(out, one), INT)
        if _integers.is_integer(one.atom):
            return integer(one.words[0] if one.const is UNKNOWN else int(one.const))
        if isinstance(one.atom, Number) or one.atom is STR:
            out.trap()
        return as_index(out, _calls.require(out, _calls.special(out, one, "__index__"), int))

    return out.split(value, case)


def position(out: Emitter, index: Value, size: str) -> str:
    """An index counted from the front, with a trap if it is out of range."""
    (word,) = as_index(out, index).words
    negative = out.emit(f"icmp slt i64 {word}, 0")
    word = out.select(negative, "i", out.emit(f"add i64 {word}, {size}"), word)
    out.trap_if(out.emit(f"icmp uge i64 {word}, {size}"))
    return word


def is_plain_tuple(out: Emitter, value: Value, name: str) -> bool:
    """Whether `value` is a short tuple whose class leaves the method `name` as it is."""
    return is_tuple(value.atom) and not _attributes.method(out, value.atom, name)


def get_item(out: Emitter, subject: Value, index: Value) -> Value:
    def case(one: Value) -> Value:
        if isinstance(one.atom, Array):
            return _arrays.get_item(out, one, index)
        if not is_plain_tuple(out, one, "__getitem__"):
            return _calls.special(out, one, "__getitem__", index)
        fields = out.fields(one)
        if any(atom.cls is Slice for atom in index.type):
            ends = [out.known_value(end, "the slice of a tuple") for end in out.fields(index)]
            return out.make_tuple(fields[slice(*ends)])
        if type(index.const) is int and -len(fields) <= index.const < len(fields):
            return fields[index.const]
        return out.switch(position(out, index, str(len(fields))), enumerate(fields), lambda f: f)

    return out.split(subject, case)


def set_item(out: Emitter, subject: Value, index: Value, value: Value) -> Value:
    def case(one: Value) -> Value:
        if isinstance(one.atom, Array):
            return _arrays.set_item(out, one, index, value)
        if issubclass(one.atom.cls, tuple):
            out.trap()
        return _calls.special(out, one, "__setitem__", index, value)

    return out.split(subject, case)


def length(out: Emitter, subject: Value) -> Value:
    def case(one: Value) -> Value:
        if isinstance(one.atom, Array):
            return integer(one.words[1])
        if one.atom is STR:
            return _compare.string_property(out, one, memory.LENGTHS)
        if _strings.is_built(one.atom):
            return length(out, _strings.letters(out, one))
        if isinstance(one.const, enum.EnumMeta):
            return integer(len(one.const))
        if is_plain_tuple(out, one, "__len__"):
            return integer(len(one.atom.fields))
        size = _calls.special(out, one, "__len__")
        if isinstance(one.atom, Container) or one.atom.cls.__module__.startswith("cnpy."):
            return size  # ours are never negative, and hot
        size = as_index(out, size)
        out.trap_if(out.emit(f"icmp slt i64 {size.words[0]}, 0"))
        return size

    return out.split(subject, case)


def contains(out: Emitter, collection: Value, item: Value) -> Value:
    def among(fields: Sequence[Value]) -> Value:
        if not fields:
            return known(False)
        found = _compare.same(out, fields[0], item)
        return out.when(found, lambda: known(True), lambda: among(fields[1:]))

    def case(one: Value) -> Value:
        if _attributes.method(out, one.atom, "__contains__"):
            return _compare.truth(out, _calls.special(out, one, "__contains__", item))
        if is_tuple(one.atom):
            return among(out.fields(one))
        found = _calls.call_python(out, iterators.occurs, one, item)
        if isinstance(one.const, enum.EnumMeta):
            absent = out.bit(_compare.negate(out, found))
            out.trap_if(absent, "`in` an enum looks at its values too, from Python 3.12 on")
        return found

    return out.split(collection, case)


def iterate(out: Emitter, subject: Value) -> Value:
    """``iter(subject)``. Iterators are values: taking an item gives the next iterator."""

    def case(one: Value) -> Value:
        if issubclass(one.atom.cls, Iterator):
            return one
        if isinstance(one.const, enum.EnumMeta):
            one = out.make_tuple([_member(out, member) for member in one.const])  # type: ignore[var-annotated]
        if is_plain_tuple(out, one, "__iter__"):
            plain = out.make_tuple(out.fields(one))  # a loop ignores a named tuple's __getitem__
            return out.record(iterators.Forwards, None, [plain, integer(0)])
        if isinstance(one.atom, Array):
            return out.record(iterators.Forwards, None, [one, integer(0)])
        if one.atom.cls in (set, frozenset):
            raise Unsupported(*SET_ORDER)
        if isinstance(one.atom, Shape) and not _attributes.method(out, one.atom, "__iter__"):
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
            return _calls.invoke(out, body, dict(zip(body.names, out.fields(one))))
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
