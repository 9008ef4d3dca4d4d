"""Giving a deep copy its own lambdas and closures, in place of those of the original."""

import copy
import functools
import random
import types
from collections import OrderedDict, defaultdict, deque
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from cnpy.events._functions import FROZEN_DICT, is_of_its_class, is_stateful
from cnpy.events._graph import cell_contents, filled_slots, role_of


class Exchange:
    """Replaces the original's functions in a copy. What the two share is never changed."""

    def __init__(self, originals: list[Any], memo: dict[int, Any]) -> None:
        self.memo: dict[int, Any] | None = memo  # without it, no more functions are copied
        self._originals = {id(thing): thing for thing in originals}
        self._twins: dict[int, Any] = {}
        self._seen: dict[int, tuple[Any, Any]] = {}
        self._waiting: list[Callable[[], None]] = []

    def run(self, copies: list[Any]) -> None:
        """Exchange the functions in all that `copies` reach."""
        fresh = {id(each): each for each in copies if id(each) not in self._originals}
        self._seen = {key: (each, each) for key, each in fresh.items()}
        self._waiting = [functools.partial(self._mend, each) for each in fresh.values()]
        self.prepare([])

    def prepare(self, originals: list[Any]) -> None:
        """Copy the functions among `originals`, for a later `run` that has no memo."""
        for function in filter(is_stateful, originals):
            self._new(function)
        while self._waiting:
            self._waiting.pop()()

    def _new(self, thing: Any) -> Any:
        """What takes the place of `thing`. If that is itself, its parts are seen to as well."""
        cls: Any = type(thing)
        if role_of(cls) is None:
            return thing
        if id(thing) in self._seen:
            return self._seen[id(thing)][1]
        new = self._rebuilt(thing)
        new = self._seen.setdefault(id(thing), (thing, new))[1]
        if id(new) not in self._originals and not isinstance(new, types.MethodType):
            if _hashes_by_value(new):
                self._mend(new)  # before any set or dict takes its hash
            else:
                self._waiting.append(functools.partial(self._mend, new))
        return new

    def _rebuilt(self, thing: Any) -> Any:
        """A new object, for those kinds that cannot be changed in place."""
        cls: Any = type(thing)
        if id(thing) in self._originals and is_stateful(thing):
            if id(thing) not in self._twins and self.memo is not None:
                self._twins[id(thing)] = self._twin(thing, self.memo)
            return self._twins.get(id(thing), thing)
        if cls is types.MethodType and not is_of_its_class(thing):
            return types.MethodType(self._new(thing.__func__), self._new(thing.__self__))
        if cls is types.MethodType:
            self._new(thing.__self__)
        elif isinstance(thing, tuple | frozenset):
            base: Any = tuple if isinstance(thing, tuple) else frozenset
            if items := self._changed(thing, hashed=base is frozenset):
                new = base.__new__(cls, items)
                getattr(new, "__dict__", {}).update(getattr(thing, "__dict__", {}))
                return new
        elif cls is FROZEN_DICT and (items := self._changed(thing.items(), hashed=True)):
            return cls(items)
        return thing

    def _twin(self, function: Any, memo: dict[int, Any]) -> Any:
        if id(function) in memo:
            return memo[id(function)]
        if isinstance(function, types.BuiltinMethodType):
            owner = function.__self__
            # Other owners, such as sockets, may well be impossible to copy.
            if id(owner) in memo or isinstance(owner, list | dict | set | deque | random.Random):
                return getattr(self._copy(owner), function.__name__)
            return function
        cells = [cell for cell in function.__closure__ or () if id(cell) not in memo]
        memo |= {id(cell): types.CellType() for cell in cells}
        closure = tuple(memo[id(cell)] for cell in function.__closure__ or ())
        twin = types.FunctionType(function.__code__, function.__globals__, closure=closure)
        for name in functools.WRAPPER_ASSIGNMENTS:
            setattr(twin, name, getattr(function, name))
        memo[id(function)] = twin

        def fill() -> None:
            for cell in cells:
                for value in cell_contents(cell):
                    memo[id(cell)].cell_contents = self._copy(value)
            for name in ("__defaults__", "__kwdefaults__", "__dict__"):
                setattr(twin, name, self._copy(getattr(function, name)))

        self._waiting.append(fill)  # not now: a long chain of closures would recurse
        return twin

    def _copy(self, original: Any) -> Any:
        return self._new(copy.deepcopy(original, self.memo))

    def _changed(self, items: Iterable[Any], hashed: bool = False) -> list[Any] | None:
        """The new `items`, or None if the old ones will do; their hashes may have changed."""
        old = list(items)
        new = [self._new(item) for item in old]
        stale = hashed and any(map(_hashes_by_value, new))
        return new if stale or any(a is not b for a, b in zip(old, new)) else None

    def _mend(self, thing: Any) -> None:
        """Change `thing` in place, past any methods by which its class may forbid that."""
        if isinstance(attributes := getattr(thing, "__dict__", None), dict):
            self._mend_dict(attributes)
        for slot, value in filled_slots(thing).items():
            slot.__set__(thing, self._new(value))
        if isinstance(thing, dict):
            self._mend_dict(thing)
        elif isinstance(thing, list | deque | set):
            base: Any = next(cls for cls in (list, deque, set) if isinstance(thing, cls))
            if items := self._changed(thing, hashed=base is set):
                base.clear(thing)
                getattr(base, "update" if base is set else "extend")(thing, items)
        elif isinstance(thing, np.ndarray) and thing.dtype == object:
            for index, item in np.ndenumerate(thing):
                if (new := self._new(item)) is not item:
                    thing[index] = new
        elif isinstance(thing, functools.partial):
            if parts := self._changed([thing.func, thing.args, thing.keywords]):
                vars(functools.partial)["__setstate__"](thing, (*parts, vars(thing)))
        elif isinstance(thing, types.FunctionType):  # one that a `__setstate__` has made, say
            self._changed([*(thing.__closure__ or ()), thing.__kwdefaults__])
            thing.__defaults__ = self._new(thing.__defaults__)
        elif isinstance(thing, types.CellType):
            for value in cell_contents(thing):
                thing.cell_contents = self._new(value)

    def _mend_dict(self, table: dict[Any, Any]) -> None:
        if id(table) in self._originals:
            return
        if isinstance(table, defaultdict):
            table.default_factory = self._new(table.default_factory)
        base: Any = OrderedDict if isinstance(table, OrderedDict) else dict
        pairs = list(base.items(table))
        keys, values = [key for key, _ in pairs], [value for _, value in pairs]
        new_keys, new_values = self._changed(keys, hashed=True), self._changed(values)
        if new_keys:
            base.clear(table)
        if new_keys or new_values:
            for key, value in zip(new_keys or keys, new_values or values):
                base.__setitem__(table, key, value)


def _hashes_by_value(thing: Any) -> bool:
    cls: Any = type(thing)
    return role_of(cls) is not None and cls.__hash__ not in (None, object.__hash__)
