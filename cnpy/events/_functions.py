"""Which functions are part of a model's state, and where they may be held."""

import builtins
import random
import sys
import types
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

from cnpy.events._graph import parts_of, role_of, walk

FROZEN_DICT: Any = getattr(builtins, "frozendict", None)  # from Python 3.15 on


def is_stateful(thing: Any) -> bool:
    """Whether `thing` is a lambda, an inner function, or a method such as a list's ``append``."""
    if type(thing) is types.BuiltinMethodType:
        owner: Any = type(thing.__self__)
        return role_of(owner) is not None and getattr(random, thing.__name__, None) is not thing
    if type(thing) is not types.FunctionType:
        return False
    if "<" in thing.__qualname__:
        return True
    # `functools.wraps` hides an inner function's name. One that a decorator left in a module stays.
    named: Any = sys.modules.get(thing.__module__)
    for name in thing.__qualname__.split("."):
        named = getattr(named, name, None)
    return "<" in thing.__code__.co_qualname and getattr(named, "__func__", named) is not thing


def is_of_its_class(method: Any) -> bool:
    """Whether a bound method's function belongs to a class, which a copy shares."""
    owner = method.__self__
    return isinstance(owner, type) or any(
        member is method.__func__ for base in type(owner).__mro__ for member in vars(base).values()
    )


def all_parts(thing: Any) -> Iterable[Any]:
    """The parts that a snapshot follows, and the other places that may hold a function."""
    parts = list(parts_of(thing))
    if type(thing) is types.FunctionType:
        parts += vars(thing).values()
    elif type(thing) is types.MethodType and not is_of_its_class(thing):
        parts.append(thing.__func__)
    elif isinstance(thing, defaultdict):
        parts.append(thing.default_factory)
    elif type(thing) is FROZEN_DICT:
        parts += [*thing, *thing.values()]
    return parts


def reached(root: Any, parts: Callable[[Any], Iterable[Any]] = all_parts) -> list[Any]:
    """All that `root` reaches, whatever its role."""
    return [thing for group in walk(root, parts).values() for thing in group]
