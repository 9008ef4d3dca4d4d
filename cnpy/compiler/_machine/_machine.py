"""Machine code together with its own copy of the objects that it works on."""

import math
import sys
import time
import warnings
from array import array
from collections.abc import Callable, Collection
from typing import Any

from cnpy.compiler import _memory_map as memory
from cnpy.compiler._errors import NO_MEMORY, Trap
from cnpy.compiler._lock import LOCK
from cnpy.compiler._machine import _interrupts
from cnpy.compiler._machine._arena import HEAP, KEPT, REWOUND, Arena
from cnpy.compiler._machine._build import build
from cnpy.compiler._machine._reader import Reader
from cnpy.compiler._machine._states import States
from cnpy.compiler._machine._tables import tables_for
from cnpy.compiler._machine._write_back import WriteBack

_STACK_BYTES = 1 << 18  # half of the smallest stack that a thread gets on any platform
_LOOK = 0.05  # seconds between looks at the Python objects, at least
_LOOKS_APART = 30  # times what moving the model costs
_SPARE_LEVELS = 50  # for the calls that lead to a recursion, and those at its end


def _recursion_left() -> int:
    """How deep a recursion may surely go in the interpreter, if it takes over from here."""
    frame: Any = sys._getframe()
    left = sys.getrecursionlimit() - _SPARE_LEVELS
    while frame := frame.f_back:
        left -= 2  # a call through C counts twice
    return left


class Machine:
    """Runs ``function(root)`` on a copy of all that it touches, without holding the GIL.

    The Python objects stay as they are until `write_back`. For ``save_state`` and ``load_state``,
    give the number of `states` and the ids of the objects that are `rewound`. Compiling may
    take so many `seconds`.
    """

    def __init__(
        self,
        function: Callable[[Any], Any],
        root: Any,
        states: int = 0,
        rewound: Collection[int] | None = None,
        seconds: float = math.inf,
    ) -> None:
        with LOCK:
            self._image, self._native, census = build(function, root, seconds)
            self._arena = arena = Arena(self._image, census, rewound)
            self._tables = tables_for(self._image, arena.strings)
        if states and (names := arena.changed_globals()):
            warnings.warn(
                f"events change the global or class attribute {', '.join(names)}, which saved "
                "states do not rewind. If the model's course depends on it, the result is wrong: "
                "keep it in a handler",
                RuntimeWarning,
                stacklevel=2,
            )
        self._context = context = self._tables.context[:]
        if states:
            self._states = States(self._native, states)
            context[memory.STATES] = self._states.table.ctypes.data
        context[memory.TOP] = context[memory.TIDY] = arena.address(arena.top)
        context[memory.CROWDED] = arena.address(2 * arena.top) + memory.NURSERY
        context[memory.BASE], context[memory.RESERVED] = arena.base, arena.pages.size
        context[memory.END] = arena.base + arena.pages.committed
        context[memory.DEPTH] = _recursion_left()
        context[memory.REWOUND] = arena.address(arena.starts[REWOUND])
        context[memory.HEAP] = arena.address(arena.starts[HEAP])
        context[memory.STATICS] = arena.address(arena.positions[id(census)])
        context[memory.STATE_COUNT] = states
        self._context_address = context.buffer_info()[0]

        self._checkpoint: tuple[array[int], bytes] | None = None
        self._mid_event = False
        self.transfer_seconds = time.perf_counter() - census.started
        self.checkpoint_seconds = 0.0
        self._next_look = time.perf_counter() + max(_LOOK, _LOOKS_APART * self.transfer_seconds)

    @property
    def state_bytes(self) -> int:
        """What a saved state of the model would take now, at most."""
        return int(self._context[memory.TOP] - self._context[memory.REWOUND])

    def run(self, brief: bool = False) -> Trap | None:
        """Call the function. After a trap, `get` shows how far it came, until `rewind`.

        `brief` says that the call should take a fraction of a second, which is cheaper if true.
        """
        start, arena = time.perf_counter(), self._arena
        if self._mid_event:
            self.rewind()
        if not self._context[memory.STATE_COUNT]:
            top = (self._context[memory.TOP] - arena.base) // memory.WORD
            self._checkpoint = self._context[:], arena.ints[arena.starts[KEPT] : top].tobytes()
        self.checkpoint_seconds = time.perf_counter() - start
        self._mid_event = True
        status = self._try_briefly() if brief and self._image.suits_main_thread else None
        if status is None:
            status = _interrupts.call_aside(self._call, self.interrupt)
        self._mid_event = status != 0
        trap = self._image.traps[status - 1] if status else None
        if trap is not None and self._context[memory.INTERRUPT] & memory.ABORT:
            raise KeyboardInterrupt
        if trap is not None and trap.reason == NO_MEMORY:
            raise MemoryError(f"the model has filled the memory that it may use, in {trap.place}")
        return trap

    def _try_briefly(self) -> int | None:
        status = _interrupts.call_briefly(self._call, self.interrupt)
        if status is None:
            self._image.suits_main_thread = False
            self.rewind()
            self._context[memory.INTERRUPT] &= ~memory.ABORT
            self._mid_event = True
        return status

    def _call(self) -> int:
        status: int = self._native.run(self._context_address, _STACK_BYTES)
        return status

    def interrupt(self) -> None:
        """From any thread: make this and every later `run` raise KeyboardInterrupt at once."""
        self._context[memory.INTERRUPT] |= memory.ABORT
        self._context[memory.STACK_LIMIT] = -1  # stops a recursion, which has no loop to look in

    def pause(self) -> None:
        """From any thread: make ``must_pause`` true from now on."""
        self._context[memory.INTERRUPT] |= memory.PAUSE

    def is_outdated(self) -> bool:
        """Whether another thread or a signal's handler has changed the objects or a global.

        It looks only so often that this costs a few percent.
        """
        if (now := time.perf_counter()) < self._next_look:
            return False
        self._next_look = now + max(_LOOK, _LOOKS_APART * self.transfer_seconds)
        return not (self._image.program.still_holds() and self._arena.originals.still_hold())

    def rewind(self) -> None:
        """Go back to before the last `run`, which a machine with saved states cannot."""
        if self._checkpoint is None:
            raise RuntimeError("this machine has no checkpoint to go back to")
        context, saved = self._checkpoint
        start, words = self._arena.starts[KEPT], memoryview(saved).cast("q")
        self._arena.ints[start : start + len(words)] = words
        for index in (memory.TOP, memory.TIDY, memory.CROWDED, memory.VARIABLES):
            self._context[index] = context[index]
        self._mid_event = False

    def _locate(self, thing: Any, name: str) -> tuple[int, Any] | None:
        shape = self._arena.census.atoms.get(id(thing))
        if shape is None or name not in shape.fields:
            return None
        offset = self._image.offsets(shape)[0][name]
        return self._arena.positions[id(thing)] + offset, shape.fields[name].type

    def get(self, thing: Any, name: str) -> Any:
        """An attribute that holds a number or a bool, as machine code sees it."""
        place = self._locate(thing, name)
        return getattr(thing, name) if place is None else Reader(self._arena).get(*place)

    def set(self, thing: Any, name: str, value: float) -> None:
        """Change such an attribute on both sides, to a value of the type that it has."""
        setattr(thing, name, value)
        if place := self._locate(thing, name):
            self._arena.put(*place, value)
            self._arena.originals[id(thing)][name] = value

    def put(self, arrays: Collection[Any]) -> None:
        """Copy in again those of these arrays that machine code uses."""
        for each in arrays:
            if id(each) in self._arena.census.atoms:
                self._arena.refill(each)

    def creates(self, role: str) -> bool:
        """Whether machine code may make objects of this role, which `refresh` does not reach."""
        shapes = self._image.program.shapes.values()
        return any(each.dynamic and getattr(each.cls, "_role", None) == role for each in shapes)

    def refresh(self, unchanged: Collection[int]) -> bool:
        """After `write_back`, copy in again all objects but those with the ids `unchanged`.

        If they have changed in more than their numbers, say False: a new machine is needed.
        """
        things = [thing for thing in self._arena.census.objects if id(thing) not in unchanged]
        return all(map(self._arena.refill, things))

    def write_back(self, only: Collection[int] | None = None) -> list[Any]:
        """Update the Python objects, or `only` those with these ids, to the last whole `run`.

        Returns those in which that has undone a change from outside.
        """
        start, regions = time.perf_counter(), self._arena.regions
        things = [t for t in regions[KEPT] + regions[REWOUND] if only is None or id(t) in only]
        try:
            clashes = self._write_back(things, afresh=False)
        except KeyboardInterrupt:
            self._write_back(things, afresh=True)  # half a state would be worse than a short wait
            raise
        self.transfer_seconds += time.perf_counter() - start
        return clashes

    def _write_back(self, things: list[Any], afresh: bool) -> list[Any]:
        if self._mid_event:
            self.rewind()
        with LOCK:
            update = WriteBack(self._arena, afresh)
            update.update(things)
        return update.clashes
