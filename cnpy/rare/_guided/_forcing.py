"""Making a step take an unlikely turn, and knowing by how much that is favoured.

A *trial* tries one of two things. It lets a pending event, whose time the model has not seen, come
next. Or it takes one of the step's uniform numbers from far out in a tail, where the rare outcomes
of every law lie. For any step, forced or not, `favour` is the density with which a trial gives it,
over its natural density. So a step that counts as 1 / (1 + trials x favour) leaves no bias (the
balance heuristic of Veach and Guibas 1995).
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

from cnpy._marks import OUTSIDE, STREAM
from cnpy.events._graph import walk
from cnpy.random import Generator
from cnpy.rare._climber import Recorder

_UNLIKELY = 0.02  # a turn that is likelier than this needs no help
_LEAST = 2.0**-50  # near the resolution of a uniform number
_DECADES = math.log(_UNLIKELY / _LEAST)
_RARE = 1e-3  # a turn that is less likely than this gives its name to a mode
NO_MODE = -1


class Forcing:
    """A mode's number is a kind of event's place in the tally; after those come the `streams`."""

    _role = OUTSIDE

    def __init__(self, recorder: Recorder, rng: Generator) -> None:
        self._sim, self._draws, self._tally = recorder.sim, recorder.draws, recorder.tally
        self._rng, self._recorder = rng, recorder
        self.tick, self.deadline = 0.0, math.inf
        self.streams = _outer_streams(self._sim)
        for number, stream in enumerate(self.streams):
            stream._forcing, stream._mode = self, len(self._tally.names) + number
            stream.__class__ = _forced(stream.__class__)
        self.depth = 0  # so many of a step's first numbers may be forced
        self.most_drawn = 0
        # The trial to come.
        self._place, self._time, self._forced_draw = -1, 0.0, -1
        # The step under way.
        self._drawn, self._in_step = 0, False
        self.favour, self.mode, self.mode_chance = 0.0, NO_MODE, 1.0

    def _find_deadline(self) -> float:
        """When the coming step ends if no event comes. In a long silence, ticks grow."""
        if not self.tick:
            return math.inf
        longest = self.tick * (1.0 + self._recorder.ticks / 4)
        return float(self._sim.now + self._draws.likely_wait(longest))

    def choose(self) -> bool:
        """Pick a trial for the coming step, and say whether there is one to make."""
        rng, sim = self._rng, self._sim
        self._place = self._forced_draw = -1
        if self.depth and rng.uniform() < 0.5:
            share = rng.uniform() * self.depth / (self.depth + 1)
            self._forced_draw = int(share / (1.0 - share))
            return True
        if sim._lane or len(sim._heap) < 2:
            return False
        place, self.deadline = rng.below(len(sim._heap)), self._find_deadline()
        time = sim.now + (self._next_but(place) - sim.now) * rng.uniform()
        if sim.now < time < self._next_but(place) and self._chance(place, time):
            self._place, self._time = place, time
        return self._place >= 0

    def withdraw(self) -> bool:
        """End a trial after its step, and say whether it took place."""
        missed = self._forced_draw >= self._drawn
        self._place = self._forced_draw = -1
        return not missed

    def drop_cancelled(self) -> None:
        """Between steps. A cancelled event must not seem to be the next."""
        sim = self._sim
        if sim._live is not None and len(sim._heap) + len(sim._lane) > len(sim._live):
            sim._drop_cancelled(sim._live)

    def begin_step(self) -> None:
        sim = self._sim
        self.deadline = self._find_deadline()
        if self._place >= 0:
            self._draws.move(self._place, self._time)
        self._drawn, self._in_step = 0, True
        self.favour, self.mode, self.mode_chance = 0.0, NO_MODE, _RARE
        if len(sim._heap) >= 2 and not sim._lane:
            time, _, _, event, target, _ = sim._heap[0]
            if chance := self._chance(0, time):
                self.favour = (0.5 if self.depth else 1.0) / (len(sim._heap) * chance)
                if chance < self.mode_chance:
                    self.mode, self.mode_chance = self._tally.place_of(target, event), chance

    def end_step(self) -> None:
        self._in_step = False
        self.most_drawn = max(self.most_drawn, self._drawn)

    def _next_but(self, place: int) -> float:
        """The time of the first event other than that at `place` in the heap, or the deadline."""
        heap = self._sim._heap
        time: float = min(heap[0][0] if place else heap[1][0], self.deadline)
        return min(time, heap[2][0]) if not place and len(heap) > 2 else time

    def _chance(self, place: int, time: float) -> float:
        """If an event were as likely at any time before the next as it is at `time`, its chance of
        coming first. 0 if it is not to be forced."""
        now, entry, end = self._sim.now, self._sim._heap[place], self._next_but(place)
        index = self._draws.find(entry[2], entry[0])
        if index < 0 or not now < time < end < math.inf:
            return 0.0
        _, sent, _, residual = self._draws._draws[index]
        if time <= sent:
            return 0.0
        chance: float = (end - now) * residual.density(max(now - sent, 0.0), time - sent)
        return chance if 1e-300 < chance < _UNLIKELY else 0.0

    def uniform(self, natural: float, mode: int) -> float:
        """What a stream gives in place of its `natural` number."""
        if not self._in_step or self._tally.hiding:
            return natural
        number, u = self._drawn, natural
        self._drawn += 1
        if number == self._forced_draw:
            tail = _UNLIKELY * math.exp(-_DECADES * self._rng.uniform())
            u = tail if natural < 0.5 else 1.0 - tail
        tail = min(u, 1.0 - u)
        if tail < _UNLIKELY and number < self.depth:
            turn = 0.5 * (self.depth + 1) / (self.depth * (number + 1) * (number + 2))
            self.favour += turn / (2.0 * _DECADES * tail)
            if tail < self.mode_chance:
                self.mode, self.mode_chance = mode, tail
        return u


def _outer_streams(sim: Any) -> list[Any]:
    streams = [each for each in walk(sim)[STREAM] if isinstance(each, Generator)]
    inner = {
        id(part)
        for each in streams
        for parts in walk(each).values()
        for part in parts
        if part is not each
    }
    return [each for each in streams if id(each) not in inner]


@functools.cache
def _forced(stream_class: Any) -> type:
    def uniform(stream: Any) -> Any:
        return stream._forcing.uniform(stream_class.uniform(stream), stream._mode)

    return type(stream_class.__name__, (stream_class,), {"uniform": uniform, "_pick": _pick})


def _pick(stream: Any, sums: Sequence[float]) -> int:
    """The same law as `Generator._pick`, with the unlikely choices moved into the lower tail."""
    u, last = stream.uniform(), 0
    for unlikely in (True, False):
        below = 0.0
        for index in range(len(sums) + 1):
            above = float(sums[index]) if index < len(sums) else 1.0
            if above > below and (above - below < _UNLIKELY) == unlikely:
                u, last = u - (above - below), index
                if u < 0.0:
                    return index
            below = above
    return last
