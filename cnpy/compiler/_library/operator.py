"""The functions and getters of ``operator``."""

import functools
import operator
from typing import Any

from cnpy.compiler._emit import _heap
from cnpy.compiler._emit._values import Emitter, Value, constant
from cnpy.compiler._registry import attributes_of, lowered, lowers
from cnpy.compiler._translate import (
    _arithmetic,
    _attributes,
    _compare,
    _conversions,
    _items,
    _numbers,
)

lowers(operator.index)(_conversions.as_index)


def _operator(function: Any, operation: Any, symbol: str) -> None:
    @lowers(function)
    def apply(out: Emitter, left: Value, right: Value, /) -> Any:
        return operation(out, symbol, left, right)


for _symbol, _name in _arithmetic.NAMES.items():
    _operator(getattr(operator, f"__{_name}__"), _arithmetic.binary, _symbol)
for _symbol, _name in _numbers.COMPARISONS.items():
    _operator(getattr(operator, _name), _compare.compare, _symbol)


def _getter(cls: Any) -> None:
    make = functools.cache(cls)  # the same getter in each pass, so that types settle

    @lowers(cls)
    def create(out: Emitter, *keys: Value) -> Value:
        return constant(make(*(out.known_value(key, f"the key of {cls.__name__}") for key in keys)))


_getter(operator.attrgetter)
_getter(operator.itemgetter)


@attributes_of(operator.attrgetter, operator.itemgetter)
def _of_getter(out: Emitter, getter: Any, name: str) -> Value | None:
    return _attributes.bind(out, _call, constant(getter)) if name == "__call__" else None


def _call_getter(out: Emitter, callee: Value, subject: Value, /) -> Value:
    getter = callee.const

    def get(key: Any) -> Value:
        if isinstance(getter, operator.itemgetter):
            return _items.get_item(out, subject, _heap.static(out, id(key), "key", lambda: key))
        return functools.reduce(functools.partial(_attributes.get, out), key.split("."), subject)

    values = [get(key) for key in getter.__reduce__()[1]]
    return values[0] if len(values) == 1 else out.make_tuple(values)


_call = lowered(_call_getter)
