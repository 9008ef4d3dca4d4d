"""Python's builtins, and the functions of ``heapq``, ``bisect``, ``itertools`` and ``operator``."""

import bisect
import collections
import dataclasses
import functools
import heapq
import itertools
import operator
import sys
import typing
from typing import Any

from cnpy.compiler import (
    _arithmetic,
    _attributes,
    _calls,
    _compare,
    _heap,
    _integers,
    _items,
    _strings,
)
from cnpy.compiler._calls import lowers
from cnpy.compiler._errors import Unsupported
from cnpy.compiler._runtime import (
    iterators,
    mappings,
    numbers,
    reductions,
    sequences,
    sorting,
    tools,
)
from cnpy.compiler._runtime.classes import python_class
from cnpy.compiler._types import FLOAT, INT, STR, Record
from cnpy.compiler._values import UNKNOWN, Emitter, Value, constant, integer, known

_LONGEST_SELECTION = 4  # each place nests the generators one level deeper
_WRITTEN_IN_THE_RUNTIME: dict[Any, Any] = {
    range: iterators.make_range,
    enumerate: iterators.make_enumerate,
    zip: iterators.make_zip,
    reversed: iterators.make_reversed,
    sum: reductions.compensated_sum if sys.version_info >= (3, 12) else reductions.plain_sum,
    min: reductions.smallest,
    max: reductions.largest,
    any: reductions.any_true,
    all: reductions.all_true,
    next: reductions.first_item,
    map: reductions.mapped,
    filter: reductions.filtered,
    divmod: numbers.quotient_and_rest,
    pow: numbers.power,
    itertools.accumulate: tools.accumulate,
    itertools.chain: tools.chain,
    itertools.count: tools.count,
    itertools.islice: tools.islice,
    itertools.pairwise: tools.pairwise,
    itertools.repeat: tools.repeat,
    itertools.takewhile: tools.takewhile,
    functools.reduce: tools.reduce,
    heapq.heappush: sorting.heappush,
    heapq.heappop: sorting.heappop,
    heapq.heapreplace: sorting.heapreplace,
    heapq.heappushpop: sorting.heappushpop,
    heapq.heapify: sorting.heapify,
    bisect.bisect_left: sorting.bisect_left,
    bisect.bisect_right: sorting.bisect_right,
    bisect.insort_left: sorting.insort_left,
    bisect.insort_right: sorting.insort_right,
}
for _original, _function in _WRITTEN_IN_THE_RUNTIME.items():
    _calls.replace(_original, _function)

lowers(format)(_strings.formatted)
lowers(len)(_items.length)
lowers(iter)(_items.iterate)
lowers(operator.index)(_items.as_index)


def _creates(builtin: Any, cls: type, fill: Any) -> None:
    """Each call site gets a kind of container of its own, so that their types do not mix."""

    @lowers(builtin)
    def create(out: Emitter, /, *arguments: Value, **keywords: Value) -> Value:
        container = _heap.new_container(out, out.instance.container_at(out.instance.site, cls))
        return _calls.call_python(out, fill, container, *arguments, **keywords)


_creates(list, list, sequences.fill_sequence)
_creates(tuple, tuple, sequences.fill_sequence)
_creates(sorted, list, sequences.make_sorted)
_creates(collections.deque, collections.deque, sequences.fill_deque)
_creates(set, set, mappings.fill_set)
_creates(frozenset, frozenset, mappings.fill_set)
_creates(dict, dict, mappings.fill_dict_and_names)
_creates(collections.OrderedDict, collections.OrderedDict, mappings.fill_dict_and_names)


@lowers(mappings.fill_dict_and_names)
def _fill_dict(out: Emitter, table: Value, /, *pairs: Value, **named: Value) -> Value:
    _calls.call_python(out, mappings.fill_dict, table, *pairs)
    for name, value in named.items():
        _items.set_item(out, table, out.literal(name) or table, value)
    return table


@lowers(mappings.Dict.update)
def _update(out: Emitter, table: Value, /, *pairs: Value, **named: Value) -> Value:
    _fill_dict(out, table, *pairs, **named)
    return constant(None)


@lowers(itertools.product)
def _product(out: Emitter, *iterables: Value, repeat: Value | None = None) -> Value:
    times = 1 if repeat is None else _tuple_length(repeat)
    pools = [_calls.call_python(out, tools.pool_of, each) for each in iterables if times]
    return _calls.call_python(out, tools.product, out.make_tuple(pools * times))


def _selects(original: Any, function: Any) -> None:
    @lowers(original)
    def select(out: Emitter, iterable: Value, r: Value | None = None) -> Value:
        places = out.make_tuple([constant(None)] * _tuple_length(r or constant(None)))
        return _calls.call_python(out, function, iterable, places)


_selects(itertools.combinations, tools.combinations)
_selects(itertools.permutations, tools.permutations)


def _tuple_length(length: Value) -> int:
    if type(length.const) is not int or not 0 <= length.const <= _LONGEST_SELECTION:
        raise Unsupported(
            f"the length of these tuples must be a constant of at most {_LONGEST_SELECTION}",
            "write the loops out",
        )
    return length.const


def _operator(function: Any, operation: Any, symbol: str) -> None:
    @lowers(function)
    def apply(out: Emitter, left: Value, right: Value, /) -> Any:
        return operation(out, symbol, left, right)


for _symbol, _name in _arithmetic.NAMES.items():
    _operator(getattr(operator, f"__{_name}__"), _arithmetic.binary, _symbol)
for _symbol, _name in _compare.NAMES.items():
    _operator(getattr(operator, _name), _compare.compare, _symbol)


@lowers(collections.defaultdict)
def _defaultdict(out: Emitter, factory: Value) -> Value:
    make = out.known_value(factory, "the factory of a defaultdict")
    atom = out.instance.container_at(out.instance.site, collections.defaultdict, make)
    return _heap.new_container(out, atom)


@lowers(bool)
def _bool(out: Emitter, value: Value | None = None) -> Value:
    return known(False) if value is None else _compare.truth(out, value)


@lowers(float)
def _float(out: Emitter, value: Value | None = None) -> Value:
    value = value or integer(0)
    if value.type == (STR,) and value.const is not UNKNOWN:
        try:
            return out.literal(float(value.const)) or value
        except ValueError:
            out.trap()
    return Value((FLOAT,), [_arithmetic.as_float(out, value)])


@lowers(int)
def _int(out: Emitter, value: Value | None = None) -> Value:
    def case(one: Value) -> Value:
        one = _arithmetic.widen_narrow(out, one)
        if _arithmetic.is_float(one.atom):
            return _arithmetic.float_to_integer(out, one.words[0])
        if _integers.is_integer(one.atom):
            return one if len(one.words) > 1 else Value((INT,), one.words)
        return _int(out, _calls.require(out, _calls.special(out, one, "__int__"), int))

    return out.split(value or integer(0), case)


@lowers(abs)
def _abs(out: Emitter, value: Value) -> Value:
    def case(one: Value) -> Value:
        if _arithmetic.is_float(one.atom):
            size = out.call_external("double", "llvm.fabs.f64", f"double {one.words[0]}")
            return Value(one.type, [size])
        if not _integers.is_integer(one.atom):
            return _calls.special(out, one, "__abs__")
        negative = _compare.compare(out, "<", one, integer(0))
        return out.when(negative, lambda: _arithmetic.unary(out, "-", one), lambda: _int(out, one))

    return out.split(value, case)


@lowers(str)
def _str(out: Emitter, value: Value) -> Value:
    return value if value.type == (STR,) else _strings.recipe(out, str, value)


@lowers(repr)
def _repr(out: Emitter, value: Value) -> Value:
    return _strings.recipe(out, repr, value)


@lowers(type)
def _type(out: Emitter, value: Value) -> Value:
    return out.split(value, lambda one: constant(python_class(one.atom)))


@lowers(isinstance)
def _isinstance(out: Emitter, value: Value, classes: Value) -> Value:
    def named(case: Value) -> Any:
        if isinstance(case.atom, Record):
            return tuple(named(field) for field in out.fields(case))
        return out.known_value(case, "the class in isinstance")

    def case(one: Value) -> Value:
        wanted = named(one)
        class_of = operator.attrgetter("cls") if out.instance.in_runtime else python_class
        return out.is_one_of(value, [a for a in value.type if issubclass(class_of(a), wanted)])

    return out.split(classes, case)


@lowers(getattr)
def _getattr(out: Emitter, subject: Value, name: Value, default: Value | None = None) -> Value:
    absent = None if default is None else lambda: default
    return _attributes.get(out, subject, out.known_value(name, "the name in getattr"), absent)


@lowers(setattr)
def _setattr(out: Emitter, subject: Value, name: Value, value: Value) -> Value:
    _attributes.put(out, subject, out.known_value(name, "the name in setattr"), value)
    return constant(None)


@lowers(hasattr)
def _hasattr(out: Emitter, subject: Value, name: Value) -> Value:
    missing = constant(hasattr)
    found = _getattr(out, subject, name, missing)
    return _compare.negate(out, out.is_one_of(found, missing.type))


@lowers(hash)
def _hash(out: Emitter, value: Value) -> Value:
    if out.instance.code.co_name != "__hash__":
        raise Unsupported("`hash` can be compiled only inside a __hash__ method")
    # Unmixed, so that an object that hashes as its number finds that number in a dict.
    return integer(_compare.raw_hash(out, value))


def _getter(cls: Any) -> None:
    make = functools.cache(cls)  # the same getter in each pass, so that types settle

    @lowers(cls)
    def create(out: Emitter, *keys: Value) -> Value:
        return constant(make(*(out.known_value(key, f"the key of {cls.__name__}") for key in keys)))


_getter(operator.attrgetter)
_getter(operator.itemgetter)


@lowers(typing.cast)
def _cast(out: Emitter, _: Value, value: Value) -> Value:
    return value


@lowers(dataclasses.replace)
def _replace(out: Emitter, subject: Value, /, **changes: Value) -> Value:
    def case(one: Value) -> Value:
        if not dataclasses.is_dataclass(one.atom.cls):
            out.trap()
        names = [field.name for field in dataclasses.fields(one.atom.cls) if field.init]
        fields = {name: _attributes.get(out, one, name) for name in names} | changes
        return _calls.call(out, constant(one.atom.cls), **fields)

    return out.split(subject, case)
