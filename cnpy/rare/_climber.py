"""The inner loop of RESTART: one stage of a ladder. Both engines run this same code.

A *step* is the stretch of events after which the importance is looked at. A *run* starts from a
saved entry state and lasts until the importance falls below the stage's `floor`. Whenever the
importance rises across the `ceiling`, the state is an *entry* to the next stage. The lowest
stage has no floor: it is a plain simulation, whose runs are blocks of equal length.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cnpy._marks import OUTSIDE, STATISTIC, compiled, load_state, save_state
from cnpy.events._graph import MODEL
from cnpy.events._routes import Routes
from cnpy.events._scheduler import ENDLESS
from cnpy.events._snapshot import Snapshot
from cnpy.random import Generator
from cnpy.rare._redraw import PendingDraws
from cnpy.rare._tally import Tally

RUNS, STEPS, ABOVE, ENTRIES, RARE = range(5)  # the columns of `by_origin`
FINE, RAN_OUT, STOPPED, STUCK = range(4)  # why the model cannot go on


class Recorder:
    """Listens to the probe. It is part of the model, so an entry state brings its values along."""

    def __init__(self, sim: Any) -> None:
        self.sim = sim
        self.draws = PendingDraws(sim)
        self.tally = Tally(sim, self.draws)
        self.values: list[float] = []  # observed, and not yet counted
        self.importance = -math.inf
        self.bin = 0  # of the last value counted
        # Guided ladders keep the last value, and the least likely turn that the path has taken.
        self.last, self.mode, self.mode_chance = -math.inf, -1, 1e-3
        self.ticks = 0  # the steps since the last event
        self.births: list[float] = []  # when the latest values began, if they are delays

    def put(self, x: float) -> None:
        if x != x:
            raise ValueError("the probe of restart() was given NaN")
        self.values.append(float(x))
        self.sim._last = 0  # back to the climber after this event


class Climber:
    """Simulates a stage in steady state. Between calls of `climb`, the caller sets the orders.

    Bin k holds the values that reach k of the `edges`. `seen` and `crossings` have one half for
    the steps below the ceiling and one for those above, which the next stage measures better.
    """

    _role = OUTSIDE

    def __init__(
        self,
        sim: Any,
        recorder: Recorder,
        importance: Callable[[], float] | None,
        rng: Generator,
        edges: list[float],
        pool: int,
        trace: int,
    ) -> None:
        self.sim, self.recorder, self.importance, self.rng = sim, recorder, importance, rng
        self.edges = edges
        self.scale = (len(edges) - 1) / (edges[-1] - edges[0]) if len(edges) > 1 else 0.0
        self.first, self.last = edges[0], edges[-1]
        self.one_apart = edges == [edges[0] + step for step in range(len(edges))]
        self.one_apart &= float(edges[0]).is_integer() and 0 <= edges[0] < 1e15
        self.half = len(edges) + 2
        self.pool = pool
        self.routes: Any = Routes()
        self.states: dict[int, Snapshot] = {}

        # Orders.
        self.fresh = self.timed = self.tracing = self.at_random = False
        self.floor, self.ceiling = -math.inf, math.inf
        self.source = 0  # the first slot of the entry states; new ones go to the other `pool`
        self.stored = self.room = 0  # entry states to start from, and to keep
        self.stride = 1.0  # entry states from one run to the next; at most all of them
        self.block = ENDLESS
        self.run_limit = self.step_limit = self.trial_limit = self.event_limit = 0

        # Counts of this stage.
        self.runs = self.steps = self.trials = self.events = self.entries = 0
        self.runs_with_entry = self.runs_with_rare = 0
        self.seen = [0.0] * (2 * self.half)
        self.crossings = [0] * (2 * self.half)  # upwards; as differences from bin to bin
        self.by_origin = np.zeros((pool, 5))
        self.parents = np.zeros(pool, np.int64)  # the origin of each new entry state
        self.trace, self.traced = np.zeros(trace), 0
        self.lowest, self.whole = math.inf, True
        self.fault = FINE
        self.time, self.handled = 0.0, 0

        # The run under way.
        self.between = self.above = False
        self.origin = self.began = self.last_step = 0
        self.run_steps = self.run_above = self.run_entries = 0
        self.run_rare = self.position = 0.0

    def climb(self) -> None:
        """Go on with the stage until one of the limits."""
        sim, recorder = self.sim, self.recorder
        self.traced = 0
        if self.fresh:
            self._begin_stage()
        while (
            self.events < self.event_limit
            and self.steps < self.step_limit
            and self.trials < self.trial_limit
            and self.fault == FINE
        ):
            if self.between:
                if self.runs >= self.run_limit:
                    break
                self._begin_run()
            else:
                before = sim._handled
                most = self.event_limit - self.events if self.importance is None else 1
                sim._advance(math.inf, before + most, None if compiled() else self.routes)
                self.events += max(1, sim._handled - before)
                if sim._handled < sim._last or sim._stopped:
                    self._model_ended()
                    continue
                if self.importance is None:
                    if not recorder.values:
                        continue
                    recorder.importance = max(recorder.values)
                elif sim._lane:
                    continue  # a job on its way between two handlers would seem to be gone
                else:
                    recorder.importance = float(self.importance())
                    if recorder.importance != recorder.importance:
                        raise ValueError("the importance function of restart() returned NaN")
                if self.timed:
                    self._weigh(recorder.bin, sim.now - self.time)
            self.time, self.handled, self.last_step = sim.now, sim._handled, self.events
            self._count_step()

    def _begin_stage(self) -> None:
        self.fresh = False
        self.runs_with_entry = self.runs_with_rare = self.began = self.last_step = 0
        self.run_steps = self.run_above = self.run_entries = 0
        self.run_rare = 0.0
        for index in range(len(self.seen)):
            self.seen[index] = 0.0
            self.crossings[index] = 0
        self.by_origin.fill(0.0)
        self.between = self.stored > 0
        self.above = self.recorder.importance >= self.ceiling
        self.origin, self.position = 0, self.rng.uniform() * self.stored
        self.time = self.sim.now

    def _begin_run(self) -> None:
        if self.at_random:
            self.origin = self.rng.below(self.stored)
        else:
            # Even strides from a random start favour no state, and vary less than drawing lots.
            self.position += self.stride
            if self.position >= self.stored:
                self.position -= self.stored
            self.origin = int(self.position)
        if compiled():
            load_state(self.source + self.origin)
        else:
            self.states[self.source + self.origin]._restore(MODEL, STATISTIC)
        self.recorder.draws.redraw(self.rng)
        self.between = self.above = False
        self.began = self.events

    def _count_step(self) -> None:
        recorder = self.recorder
        if recorder.importance < self.floor:
            self.between = True
            self._end_run()
            return
        if recorder.importance >= self.ceiling:
            self.run_above += 1
            if not self.above:
                self.above = True
                self._enter()
        else:
            self.above = False
        self.steps += 1
        self.run_steps += 1
        if self.tracing:
            self._note(recorder.importance)
        half = self.half if self.above else 0
        for x in recorder.values:
            new = self._bin(x)
            rose = int(new > recorder.bin)  # a branch here could not be predicted
            self.crossings[half + recorder.bin + 1] += rose
            self.crossings[half + new + 1] -= rose
            recorder.bin = new
            self.trials += 1
            if not self.timed:
                self._weigh(new, 1.0)
        recorder.values.clear()
        if self.run_steps == self.block:
            self._end_run()
            self.origin = self.runs % self.pool

    def _weigh(self, index: int, weight: float) -> None:
        if self.above:
            self.seen[self.half + index] += weight
        else:
            self.seen[index] += weight
            if index == len(self.edges):
                self.run_rare += weight

    def _bin(self, x: float) -> int:
        edges = self.edges
        if self.tracing:
            self.lowest = min(self.lowest, x)
            self.whole = self.whole and abs(x) < 1e15 and x == int(x)
        if x >= self.last:
            return len(edges)
        if x < self.first:
            return 0
        if self.one_apart:
            return int(x - self.first) + 1
        index = min(int((x - self.first) * self.scale) + 1, len(edges) - 1)
        while x < edges[index - 1]:
            index -= 1
        while x >= edges[index]:
            index += 1
        return index

    def _enter(self) -> None:
        """Keep a uniform sample of the entry states: Vitter's algorithm R."""
        self.entries += 1
        self.run_entries += 1
        slot = self.entries - 1 if self.entries <= self.room else self.rng.below(self.entries)
        if slot < self.room:
            self.parents[slot] = self.origin
            self._save(self.pool - self.source + slot)

    def _save(self, slot: int) -> None:
        if compiled():
            save_state(slot)
        else:
            self.states[slot] = Snapshot(self.sim, _roles=(MODEL, STATISTIC))

    def _end_run(self) -> None:
        table, origin = self.by_origin, self.origin
        self.runs += 1
        table[origin, RUNS] += 1.0
        table[origin, STEPS] += self.run_steps
        if self.run_above:
            table[origin, ABOVE] += self.run_above
        if self.run_entries:
            self.runs_with_entry += 1
            table[origin, ENTRIES] += self.run_entries
        if self.run_rare:
            self.runs_with_rare += 1
            table[origin, RARE] += self.run_rare
        self.run_steps = self.run_above = self.run_entries = 0
        self.run_rare = 0.0
        self.began = self.events

    def _model_ended(self) -> None:
        self.fault = STOPPED if self.sim._stopped else RAN_OUT
        self.time = self.sim.now

    def _note(self, importance: float) -> None:
        self.trace[self.traced] = importance
        self.traced += 1


class PassageClimber(Climber):
    """A stage of the question whether the level is reached `before` a lower one.

    A run ends at the level, at the lower one, or at its first entry to the next stage. It counts
    as one step, and its bin is that of the highest value on its way from the start.
    """

    def prepare(self, before: float) -> None:
        self.before = before
        self.peak = -math.inf
        self.at_start = True
        # Each run starts the handlers anew, for they may draw random numbers when they do.
        self.unstarted = self.sim._handlers[self.sim._started :] or None
        self.sim._started = len(self.sim._handlers)

    def _begin_stage(self) -> None:
        if self.at_start:
            self.at_start = False
            self._save(self.source)
        super()._begin_stage()

    def _begin_run(self) -> None:
        super()._begin_run()
        self.peak = -math.inf
        if self.floor == -math.inf:
            self.origin = self.runs % self.pool
            if self.unstarted is not None:
                for handler in self.unstarted:
                    handler.start()

    def _count_step(self) -> None:
        recorder = self.recorder
        self.peak = max(self.peak, recorder.importance)
        for x in recorder.values:
            self.trials += 1
            recorder.bin = max(recorder.bin, self._bin(x))
            if x <= self.before or recorder.bin == len(self.edges):
                self._end_run()
                return
        recorder.values.clear()
        if recorder.importance >= self.ceiling:
            self.above = True
            self.run_above = 1
            self._enter()
            self._end_run()

    def _end_run(self) -> None:
        self._weigh(self.recorder.bin, 1.0)
        self.steps += 1
        self.run_steps = 1
        self.between = True
        if self.tracing:
            self._note(self.peak)
        super()._end_run()

    def _model_ended(self) -> None:
        self._count_step()
        if not self.between:
            self._end_run()
