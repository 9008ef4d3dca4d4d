"""Taking values apart: unpacking, and the patterns of ``match``."""

from collections.abc import Sequence

from cnpy.compiler._emit import _heap
from cnpy.compiler._emit._values import Emitter, Value, constant, integer
from cnpy.compiler._runtime import sequences
from cnpy.compiler._translate import (
    _attributes,
    _calls,
    _conversions,
    _iteration,
    _lookup,
)
from cnpy.compiler._types._atoms import NONE, Container
from cnpy.compiler._types._python import python_class

_MATCH_THEMSELVES = (bool, int, float, str, tuple, list, dict, set, frozenset)


def unpack(out: Emitter, subject: Value, count: int) -> Sequence[Value]:
    def case(one: Value) -> Value:
        if _lookup.is_plain_tuple(out, one, "__iter__"):
            return out.make_tuple(out.fields(one)) if len(one.atom.fields) == count else out.trap()
        iterator, items = _iteration.iterate(out, one), []
        for _ in range(count):
            step = _iteration.advance(out, iterator)
            out.trap_if(out.bit(out.is_one_of(step, [NONE])))
            item, iterator = _iteration.item_and_rest(out, step)
            items.append(item)
        left_over = _conversions.negate(
            out, out.is_one_of(_iteration.advance(out, iterator), [NONE])
        )
        out.trap_if(out.bit(left_over))
        return out.make_tuple(items)

    return out.fields(out.split(subject, case))


def unpack_starred(
    out: Emitter, subject: Value, before: int, after: int, atom: Container
) -> Sequence[Value]:
    """``a, *rest, z = subject``, where `atom` is the kind of list that `rest` will be."""

    def case(one: Value) -> Value:
        rest = _heap.new_container(out, atom)
        if _lookup.is_plain_tuple(out, one, "__iter__"):
            fields = out.fields(one)
            if len(fields) < before + after:
                out.trap()
            for field in fields[before : len(fields) - after]:
                _calls.special(out, rest, "append", field)
            return out.make_tuple([*fields[:before], rest, *fields[len(fields) - after :]])
        _calls.call_python(out, sequences.collect, rest, one)
        first = [_calls.special(out, rest, "pop", integer(0)) for _ in range(before)]
        last = [_calls.special(out, rest, "pop") for _ in range(after)]
        return out.make_tuple([*first, rest, *reversed(last)])

    return out.fields(out.split(subject, case))


def is_sequence(out: Emitter, subject: Value) -> Value:
    classes = {atom: python_class(atom) for atom in subject.type}
    atoms = [
        a for a, cls in classes.items() if issubclass(cls, Sequence) and not issubclass(cls, str)
    ]
    return out.is_one_of(subject, atoms)


def match_class(out: Emitter, subject: Value, cls: type, count: int, names: list[str]) -> Value:
    """The attributes that a class pattern looks at, or None if the class is another."""

    def case(one: Value) -> Value:
        if not _lookup.is_instance(out, python_class(one.atom), cls):
            return constant(None)
        if count == 1 and cls in _MATCH_THEMSELVES:
            return out.make_tuple([one])
        positional = getattr(cls, "__match_args__", ())[:count]
        if len(positional) < count:
            out.trap()
        return out.make_tuple([_attributes.get(out, one, name) for name in (*positional, *names)])

    return out.split(subject, case)
