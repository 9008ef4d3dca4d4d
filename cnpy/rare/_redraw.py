"""Drawing the pending delays again at each restart.

A time that is drawn already would be the same in all restarts from a state. Where one long time
decides, as a service does at a low load, few states would carry the whole estimate, and a run of
practical length would miss them and be too low. Drawing the rest of each time from its law, given
its age, changes no expected value and removes that part of the variance.
"""

import functools
from bisect import bisect_left
from contextlib import ExitStack
from heapq import heapify
from typing import Any, NamedTuple

from cnpy._marks import by_call_site
from cnpy.events import EventHandler, Scheduler
from cnpy.events._graph import MODEL, walk
from cnpy.random import Generator
from cnpy.rare._delays import sender_at
from cnpy.rare._residuals import residual_of

_FEW = 4


class _Draw(NamedTuple):
    ticket: int
    sent: float
    due: float
    residual: Any


def _ticket(draw: _Draw) -> int:
    return draw.ticket


class PendingDraws:
    """The delays that may be drawn again. It is part of the model, and rewinds."""

    def __init__(self, sim: Scheduler) -> None:
        self._sim = sim
        self._draws: list[_Draw] = []

    def listen(self, undo: ExitStack) -> None:
        """Hear of the model's draws, until `undo` is closed and a snapshot restored."""
        for handler in self._sim._handlers:
            assert isinstance(handler, EventHandler)
            # A `send` of the user's own might keep the delay.
            if getattr(handler.send, "__func__", None) is EventHandler.send:
                vars(handler)["_pending_draws"] = self
                handler._prepare_redraws()
        for law in walk(self._sim)[MODEL]:
            if residual := residual_of(law):
                undo.callback(setattr, law, "__class__", law.__class__)
                law._noted_at = 0
                law.__class__ = _telling(law.__class__, residual)

    def add(self, delay: float, residual: Any, place: int) -> int:
        """Note the delay of the event that is sent next, in amortised O(1), and say where.

        A law's last event has mostly come when it draws again, so its `place` is tried first.
        """
        sim, draws = self._sim, self._draws
        draw = _Draw(sim._tickets + 1, sim.now, sim.now + delay, residual)
        if place < len(draws) and draws[place].due <= sim.now:
            draws[place] = draw
            return place
        if len(draws) > 2 * len(sim._heap) + _FEW:
            self._drop_past()
        draws.append(draw)
        return len(draws) - 1

    def _drop_past(self) -> None:
        draws, now, live, kept = self._draws, self._sim.now, self._sim._live, 0
        for draw in draws:
            if draw.due > now and (live is None or draw.ticket in live):
                draws[kept] = draw
                kept += 1
        del draws[kept:]

    def redraw(self, rng: Generator) -> None:
        """Move each pending event that was noted to a new time, in O(n log n)."""
        draws, heap, now = self._draws, self._sim._heap, self._sim.now
        if not draws:
            return
        if len(draws) > _FEW:
            draws.sort(key=_ticket)
        for place, (time, priority, ticket, event, target, sender) in enumerate(heap):
            if (index := _find(draws, ticket)) < len(draws):
                noted, sent, due, residual = draws[index]
                if noted == ticket and due == time > now:
                    due = now + max(0.0, residual.rest(now - sent, rng))
                    draws[index] = _Draw(ticket, sent, due, residual)
                    heap[place] = due, priority, ticket, event, target, sender
        heapify(heap)


def _find(draws: list[_Draw], ticket: int) -> int:
    """The only place where `ticket` can be, among a few draws or among sorted ones."""
    if len(draws) > _FEW:
        return bisect_left(draws, ticket, key=_ticket)
    index = 0
    while index < len(draws) and draws[index].ticket != ticket:
        index += 1
    return index


@functools.cache
def _telling(law_class: Any, residual: Any) -> type:
    """A subclass that draws the same numbers, and tells of those that only serve as a delay."""

    def draw(law: Any) -> Any:
        return law_class.sample(law)

    def draw_delay(law: Any, sender: Any) -> Any:
        delay = law_class.sample(law)
        if isinstance(sender, EventHandler):
            pending = getattr(sender, "_pending_draws", None)
            if pending is not None:
                law._noted_at = pending.add(delay, residual.of(law), law._noted_at)
        return delay

    sample = by_call_site(sender_at, draw_delay, otherwise=draw)
    return type(law_class.__name__, (law_class,), {"sample": sample})
