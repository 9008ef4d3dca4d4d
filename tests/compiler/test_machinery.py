"""Classes that change how attributes, calls or lifetimes work are refused, or do the same."""

import functools
from types import SimpleNamespace as Box

import pytest

from tests.compiler.outcomes import COMPILED, agree


class Doubling:
    def __get__(self, thing, cls=None):
        return 42 if thing is None else 2 * vars(thing).get("raw", 1)


class Clamping:
    def __set__(self, thing, value):
        vars(thing)["level"] = min(value, 5)


class Guarding:
    def __delete__(self, thing): ...

    def __get__(self, thing, cls=None):
        return 9


class Scaled(property):
    def __get__(self, thing, cls=None):
        return 10 * super().__get__(thing, cls)


def tallying(self, name):
    found = object.__getattribute__(self, name)
    return found + 1 if name == "level" else found


def use(thing):
    before = thing.level
    thing.level = before + 7
    return before, thing.level


@pytest.mark.parametrize(
    "body",
    [
        {"level": Doubling()},
        {"level": Clamping()},
        {"level": Guarding()},
        {"level": Scaled(lambda self: 1, lambda self, value: None)},
        {"__getattribute__": tallying},
        {"__setattr__": lambda self, name, value: object.__setattr__(self, name, -value)},
        {"__setattr__": functools.partialmethod(lambda self, name, value: None)},
        {"__getattribute__": functools.partialmethod(tallying)},
    ],
)
def test_hooks_on_an_instance(body):
    cls = type("Tank", (), body)

    def build():
        thing = cls()
        vars(thing)["level"] = 1
        return thing

    agree(use, build)
    agree(lambda thing: thing.level, build)


class Lenient:
    asked = 0

    def __getattr__(self, name):
        if name in ("_missing", "_fields", "_role", "_before_compiled_run"):
            raise AttributeError(name)
        self.asked += 1
        return self.asked

    @property
    def broken(self):
        return self._missing

    @functools.cached_property
    def once(self):
        return self.anything


def test_getattr_and_cached_property_compile():
    assert agree(lambda t: (t.a, t.once, t.once, hasattr(t, "b"), t.a), Lenient) == COMPILED


def test_a_property_that_fails_leads_to_getattr():
    agree(lambda thing: thing.broken, Lenient)


def assign(cls):
    cls.level = 3
    return cls.level


@pytest.mark.parametrize(
    "body, function",
    [
        ({"__call__": lambda cls: 5}, lambda cls: cls()),
        ({"__instancecheck__": lambda cls, thing: True}, lambda cls: isinstance(1, cls)),
        ({"__subclasscheck__": lambda cls, other: True}, lambda cls: issubclass(int, cls)),
        ({"__getattr__": lambda cls, name: 5}, lambda cls: cls.other),
        ({"level": property(lambda cls: 5)}, lambda cls: cls.level),
        ({"__setattr__": lambda cls, name, value: None}, assign),
        ({"__len__": lambda cls: 0}, lambda cls: 1 if cls else 0),
        ({"__eq__": lambda cls, other: True, "__hash__": lambda cls: 0}, lambda cls: cls == 1),
        ({"__repr__": lambda cls: f"{cls.level}"}, lambda cls: (f"{cls}", assign(cls))),
    ],
)
def test_metaclasses(body, function):
    meta = type("Meta", (type,), body)
    agree(function, lambda: meta("Tank", (), {"level": 1}))


class Mortal:
    def __init__(self, log):
        self.log = log

    def __del__(self):
        self.log.append("gone")


class Single:
    def __new__(cls, box):
        return box


class Masked:
    @property
    def __class__(self):
        return int


def drop(box):
    box.held = None
    return len(box.log)


def mortal():
    log = []
    return Box(held=Mortal(log), log=log)


def test_an_object_that_tells_when_it_dies():
    agree(drop, mortal, lambda box: vars(box).update(log=len(box.log)))


@pytest.mark.parametrize(
    "function",
    [
        lambda box: (Mortal(box.log) is None, len(box.log)),
        lambda box: Single(box) is box,
        lambda box: isinstance(Masked(), int),
    ],
)
def test_classes_that_are_not_what_they_seem(function):
    agree(function, lambda: Box(log=[]))
