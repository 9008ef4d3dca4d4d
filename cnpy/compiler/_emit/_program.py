"""A whole program: its functions, shapes and constants, widened until they agree."""

import itertools
import os
import time
import types
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

from cnpy.compiler._errors import SET_ORDER, CompileError, Place, Unsupported
from cnpy.compiler._runtime import promises
from cnpy.compiler._types._atoms import (
    MISSING,
    NONE,
    Container,
    Group,
    Shape,
    Slot,
    Type,
    containers_in,
)
from cnpy.compiler._types._census import Catalogue, Census
from cnpy.compiler._types._python import is_runtime

# These do sums on sizes and addresses alone, which cannot overflow.
_COUNTING_ROWS = {
    f"cnpy.compiler._runtime.{name}" for name in ("sequences", "sorting", "mappings", "collector")
}
_LIBRARY = os.path.dirname(os.path.dirname(os.path.dirname(__file__))) + os.sep
_DEEPEST_TRANSLATION = 20  # nested calls translated at once; Python's own stack is the limit
_LONGEST_CHAIN = 200
ROOT = ".root"


class Body:
    """Code and its globals; for a generator, also where it goes on, and with which variables."""

    def __init__(
        self, code: types.CodeType, scope: dict[str, Any], start: int = 0, names: Sequence[str] = ()
    ) -> None:
        self.code, self.scope, self.start, self.names = code, scope, start, tuple(names)
        self.__name__ = f"{code.co_qualname} {start}"
        self.key = id(code), id(scope), start, self.names

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Body) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)


class Instance:
    """A function, translated for one list of argument types."""

    def __init__(
        self, body: Body, parameters: dict[str, Type], caller: "tuple[Instance, int] | None"
    ) -> None:
        self.code = body.code
        self.scope, self.start = body.scope, body.start
        self.parameters, self.caller = parameters, caller
        self.refusals: list[tuple[Place, str]] = []
        self.depth: int = caller[0].depth + 1 if caller else 0
        self.initialises: bool = body.code.co_name == "__init__" or bool(
            caller and caller[0].initialises
        )
        self.in_runtime = is_runtime(body.scope)
        self.counts_rows = body.scope.get("__name__") in _COUNTING_ROWS
        self.dirty = True
        # The fields that it reads, and the fields and containers that it changes, itself.
        self.loads: set[Slot] = set()
        self.changes: set[Slot | Group] = set()
        # Flags, for it and its callees: they make objects; they pass a point between events.
        self.allocates, self.between_events = Slot(), Slot()
        self.recursive = False
        self.wasteful_loops: set[int] = set()  # the heads of those that make objects
        self.result = Slot()
        self.loop_types: dict[tuple[int, str | int], Type] = {}
        self.callees: dict[Instance, int] = {}  # and how many calls of each
        self.site: Hashable = None  # the call being translated
        self._containers: dict[Hashable, Container] = {}
        # The LLVM text.
        self.returns = self.header = ""
        self.body: list[str] = []
        self.declarations: list[str] = []

    def container_at(self, site: Hashable, cls: type, factory: Any = None) -> Container:
        """The atom of the containers that one place in this function creates."""
        return self._containers.setdefault((site, cls, factory), Container(cls, factory))

    def place_of(self, line: int) -> Place:
        """The user's line that leads here; failing that, the closest one outside the runtime."""
        steps: list[tuple[Instance, int]] = [(self, line)]
        while steps[-1][0].caller is not None:
            steps.append(steps[-1][0].caller)
        places = [Place(step.code, line) for step, line in steps if not step.in_runtime]
        for place in places:
            generated = "__create_fn__" in place.code.co_qualname  # by `dataclass`
            if not place.code.co_filename.startswith(_LIBRARY) and not generated:
                return place
        return places[0]


class Budget:
    """The processor time that compiling may take. Results never depend on it, only the engine."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._end = seconds, time.thread_time() + seconds

    def check(self, place: Callable[[], Place], coming: float = 0.0) -> None:
        """Raise if the time is used up, or would be after `coming` more seconds."""
        if time.thread_time() + coming > self._end:
            raise CompileError(
                f"cannot compile {place()}\nthat would take more than {self._seconds:g} s; "
                "let fewer types, or fewer lengths of tuple, meet in one variable"
            )


class Program(Catalogue):
    """All that `function(root)` may do, as LLVM text with some numbers left for the link.

    `translate` makes one pass over a function.
    """

    def __init__(
        self,
        function: Any,
        root: Any,
        translate: Callable[["Program", Instance], None],
        budget: Budget,
    ) -> None:
        super().__init__()
        self.budget = budget
        self._pass_over = translate
        self.static_names: dict[Hashable, str] = {}
        # Flags for the globals and class attributes that events assign to, and where those live.
        self.assigned: dict[tuple[int, str], Slot] = {}
        self.homes: dict[str, tuple[Any, str]] = {}
        # What was built into the code, and how to see if it still holds.
        self.guards: dict[Hashable, tuple[Callable[[], Any], Any]] = {}
        self.allocates = Slot()  # a flag: there will be garbage
        self.has_own_hashes = False
        self.equality_changes = Slot()  # a flag: events change what the `__eq__` of a key reads
        self.turns = itertools.count()
        self.calls_back = False  # into Python
        self.lates: list[tuple[str, Any]] = []
        self._late_numbers: dict[Hashable, str] = {}
        self._instances: dict[Hashable, Instance] = {}
        self._active: list[Instance] = []

        self.census = Census(self, root)
        parameter = {function.__code__.co_varnames[0]: self.field(self.statics, ROOT).type}
        self.entry = self.instance(Body(function.__code__, function.__globals__), parameter, None)
        self._mark_keyed_fields()
        while dirty := [instance for instance in self.reachable() if instance.dirty]:
            for instance in reversed(dirty):
                self._translate(instance)
            self._mark_keyed_fields()
        del self.census
        refusals = [each for instance in self.reachable() for each in instance.refusals]
        if refusals := refusals + list(self._broken_promises()):
            raise _explain(refusals)

    def late(self, kind: str, subject: Hashable) -> str:
        key = (kind, subject)
        if key not in self._late_numbers:
            self._late_numbers[key] = f"§{len(self.lates)}§"
            self.lates.append(key)
        return self._late_numbers[key]

    def field(self, shape: Shape, name: str) -> Slot:
        """The slot of an attribute, which starts from what the live objects hold."""
        if name not in shape.fields:
            shape.fields[name] = Slot((MISSING,) if shape.dynamic else ())
            self.census.add_field(shape, name)
        return shape.fields[name]

    def guarded(self, key: Hashable, fetch: Callable[[], Any]) -> Any:
        """Fetch something that the code will depend on."""
        if key not in self.guards:
            self.guards[key] = fetch, fetch()
        return self.guards[key][1]

    def still_holds(self) -> bool:
        """Whether every global, class attribute and default is what it was."""
        for fetch, old in self.guards.values():
            new = fetch()
            if new is not old and not (type(new) is type(old) in (int, float) and new == old != 0):
                return False
        return True

    def instance(
        self, body: Body, parameters: dict[str, Type], caller: tuple[Instance, int] | None
    ) -> Instance:
        key = (body, *parameters.values())
        if key not in self._instances:
            self._instances[key] = Instance(body, parameters, caller)
        instance = self._instances[key]
        if instance.depth > _LONGEST_CHAIN:
            raise Unsupported("this recursion makes a new kind of list at each level", "use a loop")
        instance.recursive |= instance in self._active
        if instance not in self._active and len(self._active) < _DEEPEST_TRANSLATION:
            self._translate(instance)
        return instance

    def _below(self, function: Any) -> Iterator[tuple[Instance, list[Instance]]]:
        """Each translation of a function of the runtime, with all that it leads to."""
        for instance in self.reachable():
            if instance.code is function.__code__:
                yield instance, self.reachable(instance)

    def _mark_keyed_fields(self) -> None:
        for _, callees in self._below(promises.own_hash):
            self.has_own_hashes = True
            for slot in {slot for callee in callees for slot in callee.loads if not slot.keyed}:
                slot.keyed = True
                slot.invalidate()
        later = [each for each in self.reachable() if each.code.co_name != "__init__"]
        changed = {getattr(each, "root", each) for instance in later for each in instance.changes}
        for _, callees in self._below(promises.own_equality):
            loads = [slot for callee in callees for slot in callee.loads]
            if not changed.isdisjoint([*loads, *(atom.group for atom in containers_in(loads))]):
                self.equality_changes.widen((NONE,))

    def _broken_promises(self) -> Iterator[tuple[Place, str]]:
        """Refusals for the calls in `promises` that turn out to change something."""
        for instance, callees in self._below(promises.without_effects):
            if any(callee.changes for callee in callees):
                yield instance.place_of(0), str(Unsupported(*SET_ORDER))
        fields = [
            slot
            for shape in (self.statics, *self.shapes.values())
            for slot in shape.fields.values()
        ]
        lasting = {*fields, *(atom.group for atom in containers_in(fields))}
        for function, reason in promises.LEAVE_THE_MODEL.items():
            for instance, callees in self._below(function):
                changes = [each for callee in callees for each in callee.changes]
                if any(getattr(each, "root", each) in lasting for each in changes):
                    yield instance.place_of(0), reason
        for instance, callees in self._below(promises.own_hash):
            held = containers_in([slot for callee in callees for slot in callee.loads])
            if any(atom.group.written and atom.cls.__hash__ is None for atom in held):
                yield instance.place_of(0), promises.HASH_OF_CONTAINER
        for function in promises.WITH_HOLES:
            for instance, callees in self._below(function):
                own = [callee for callee in callees if not callee.in_runtime]
                seen = [slot for callee in own for slot in callee.loads]
                seen += [Slot(kind) for callee in own for kind in callee.parameters.values()]
                heaps = {a.group for a in instance.parameters["heap"] if isinstance(a, Container)}
                if any(atom.group in heaps for atom in containers_in(seen)):
                    yield instance.place_of(0), promises.LOOKS_AT_HEAP

    def reachable(self, start: Instance | None = None) -> list[Instance]:
        """The instances that the entry leads to; others were made for types since widened."""
        order = [start or self.entry]
        found = {order[0]: 1}
        for instance in order:
            order += [callee for callee in instance.callees if callee not in found]
            found |= instance.callees
        return order

    def _translate(self, instance: Instance) -> None:
        self._active.append(instance)
        while instance.dirty:
            instance.dirty = False
            instance.callees = {}
            instance.refusals = []
            self._pass_over(self, instance)
        self._active.pop()


def _explain(refusals: list[tuple[Place, str]]) -> CompileError:
    (place, reason), *others = refusals
    message = f"cannot compile {place}\n{reason}"
    spots = {f"{other.code.co_qualname}, line {other.line}": None for other, _ in others}
    spots.pop(f"{place.code.co_qualname}, line {place.line}", None)
    return CompileError(message + (f"\nNor: {'; '.join(list(spots)[:5])}." if spots else ""))
