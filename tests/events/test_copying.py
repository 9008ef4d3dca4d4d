"""The functions in a deep copy act on the copy."""

import builtins
import copy
import dataclasses
import functools
import gc
import random
import threading
import types
import weakref
from collections import OrderedDict, defaultdict, deque, namedtuple

import numpy as np
import pytest

from cnpy import Event, EventHandler, Scheduler, on
from tests.events.models import Tick, acting, ring


class Call(Event):
    function: object


class Caller(EventHandler):
    def __init__(self):
        self.seen = []

    @on(Call)
    def call(self, call):
        call.function(self.now)

    def note(self, x):
        self.seen.append(x)


class Restoring(Caller):
    def __setstate__(self, state):
        vars(self).update(state)


class Copying(Caller):
    def __deepcopy__(self, memo):
        twin = memo[id(self)] = Copying()
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin


@dataclasses.dataclass(frozen=True, slots=True)
class Frozen:
    f: object


class Packed:
    def __init__(self, f):
        self.f = f

    def __getstate__(self):
        return [self.f]

    def __setstate__(self, state):
        self.f = lambda x: state[0](x)


class SelfCopying:
    def __init__(self, f):
        self.f = f

    def __deepcopy__(self, memo):
        return SelfCopying(copy.deepcopy(self.f, memo))

    def call(self, x):
        self.f(x)


class Shared(SelfCopying):
    def __deepcopy__(self, memo):
        return self


def only(items):
    """The one key, which must still be found by its hash."""
    (item,) = items
    assert copy.copy(item) in items
    return item


def with_attribute(f):
    def outer(): ...

    outer.f = f
    return outer


def as_it_is(f):
    return f


Pair = namedtuple("Pair", "f other")
HOLDERS = {
    "attribute": (as_it_is, as_it_is),
    "list": (lambda f: [1, f], lambda held: held[1]),
    "deque": (lambda f: deque([f], 1), lambda held: held[0]),
    "tuple": (lambda f: (1, (f,)), lambda held: held[1][0]),
    "named tuple": (lambda f: Pair(f, 1), lambda held: held.f),
    "dict": (lambda f: {"f": f}, lambda held: held["f"]),
    "key": (lambda f: {f: 1}, only),
    "ordered key": (lambda f: OrderedDict({(f,): 1}), lambda held: only(held)[0]),
    "event as key": (lambda f: {Call(f): 1}, lambda held: only(held).function),
    "factory": (lambda f: defaultdict(lambda: f), lambda held: held[0]),
    "set": (lambda f: {Frozen(f)}, lambda held: only(held).f),
    "frozenset": (lambda f: frozenset({Frozen((f,))}), lambda held: only(held).f[0]),
    "array": (lambda f: np.array([[None, f]]), lambda held: held[0, 1]),
    "partial": (functools.partial, as_it_is),
    "argument": (lambda f: functools.partial(as_it_is, f), lambda held: held()),
    "keyword": (lambda f: functools.partial(as_it_is, f=f), lambda held: held()),
    "owner of a method": (lambda f: SelfCopying(f).call, as_it_is),
    "function of a method": (lambda f: types.MethodType(lambda _, x: f(x), Tick()), as_it_is),
    "default": (lambda f: lambda g=f: g, lambda held: held()),
    "keyword default": (lambda f: lambda *, g=f: g, lambda held: held()),
    "closure": (lambda f: lambda: f, lambda held: held()),
    "wrapper": (lambda f: functools.wraps(as_it_is)(lambda: f), lambda held: held()),
    "function's attribute": (with_attribute, lambda held: held.f),
    "slots": (Frozen, lambda held: held.f),
    "__getstate__": (Packed, lambda held: held.f),
    "__deepcopy__": (SelfCopying, lambda held: held.f),
}
if frozen := getattr(builtins, "frozendict", None):
    HOLDERS["frozendict"] = (lambda f: frozen(f=f), lambda held: held["f"])


def model(kind=Caller):
    sim = Scheduler()
    handler = sim.add(kind())
    return sim, handler, lambda x: handler.seen.append(x)


@pytest.mark.parametrize("holder", HOLDERS)
@pytest.mark.parametrize("builtin", [False, True])
def test_a_function_acts_on_the_copy_wherever_it_is_held(holder, builtin):
    hold, take = HOLDERS[holder]
    sim, handler, note = model()
    handler.held = hold(handler.seen.append if builtin else note)
    (twin,) = copy.deepcopy(sim).handlers
    take(twin.held)("copy")
    take(handler.held)("original")
    assert (twin.seen, handler.seen) == (["copy"], ["original"])


def test_a_function_in_a_pending_event():
    sim, handler, note = model()
    sim.send(Call(note), to=handler)
    sim.send(Call(note), to=handler, delay=2)
    twin = copy.deepcopy(sim)
    twin.run()
    assert (twin.handlers[0].seen, handler.seen) == ([0, 2], [])


def test_a_copys_lambdas_compile():
    sim = acting(lambda actor: actor.count(), seen=[])
    (actor,) = sim.handlers
    actor.count = lambda: actor.seen.append(1)
    twin = copy.deepcopy(sim)
    twin.run(until=10, engine="compiled")
    assert (len(twin.handlers[0].seen), actor.seen) == (10, [])


ENTRIES = {
    "handler": lambda sim, handler: copy.deepcopy(handler),
    "pair": lambda sim, handler: copy.deepcopy({"sim": sim, "handler": handler})["handler"],
    "list first": lambda sim, handler: copy.deepcopy((handler.plain, handler))[1],
    "own list": lambda sim, handler: copy.deepcopy(handler.mixed)[1],
    "copy of a copy": lambda sim, handler: copy.deepcopy(copy.deepcopy(handler)),
}


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize("kind", [Caller, Restoring, Copying])
def test_wherever_the_copy_begins(entry, kind):
    sim, handler, note = model(kind)
    handler.f, handler.plain = note, [note]
    handler.mixed = [lambda x: note(x), handler, lambda x: note(x)]
    twin = ENTRIES[entry](sim, handler)
    assert twin.scheduler.handlers == (twin,) and twin.f is twin.plain[0]
    for number, function in enumerate([twin.f, twin.mixed[0], twin.mixed[2]]):
        function(number)
    assert (twin.seen, handler.seen) == ([0, 1, 2], [])


def test_the_functions_of_a_larger_object_that_the_model_knows():
    whole = types.SimpleNamespace(early=lambda x: whole.seen.append(x))
    whole.sim, handler, _ = model()
    whole.seen, whole.late = [], [lambda x: whole.early(x + 1)]
    whole.sim.send(Call(lambda x: whole.late[0](x)), to=handler)
    twin = copy.deepcopy(whole)
    twin.sim.run()
    assert (twin.seen, whole.seen) == ([1], [])


def test_closures_go_on_sharing_a_variable():
    sim, handler, _ = model()
    count = 0

    def add(times):
        """Counts."""
        nonlocal count
        count += 1
        return add(times - 1) if times > 1 else None

    handler.add, handler.read = add, lambda: count
    (twin,) = copy.deepcopy(sim).handlers
    twin.add(3)
    assert (twin.read(), count, twin.add.__doc__) == (3, 0, "Counts.")


def decorated(function):
    return functools.wraps(function)(lambda: function())


@decorated
def of_the_module(): ...


def test_what_is_shared_stays_as_it_is():
    sim, handler, note = model()
    handler.shared, handler.kept = Shared(note), [note]
    handler.others = [as_it_is, of_the_module, random.random, threading.Lock().acquire, len]
    (twin,) = copy.deepcopy(sim, {id(handler.kept): handler.kept}).handlers
    assert twin.shared is handler.shared and twin.shared.f is note
    assert twin.kept is handler.kept and twin.kept == [note]
    assert twin.others == handler.others


def test_a_function_that_getstate_drops_need_not_be_copyable():
    sim, handler, note = model()
    handler.packed, lock = Packed(note), threading.Lock()
    handler.packed.dropped = lambda: lock
    (twin,) = copy.deepcopy(sim).handlers
    twin.packed.f(1)
    assert (twin.seen, handler.seen) == ([1], [])


def test_long_chains_do_not_recurse():
    sim = ring(3000)
    chain = None
    for station in sim.handlers:
        station.report = lambda station=station: station.visits
        chain = (lambda before: lambda: before)(chain)
    sim.handlers[0].chain = chain
    twin = copy.deepcopy(sim.handlers[0]).scheduler
    twin.run(until=3000, engine="python")
    assert {station.report() for station in twin.handlers} == {1}
    assert twin.handlers[0].chain()() is not chain()()


def test_a_copy_does_not_keep_the_original_alive():
    sim, handler, note = model()
    handler.f, original = note, weakref.ref(sim)
    twin = copy.deepcopy(handler)
    del sim, handler, note
    gc.collect()
    assert original() is None and twin.f
