"""Timers that can be restarted and stopped."""

import math

from cnpy.events._event import Event
from cnpy.events._handler import EventHandler


class Timer:
    """Sends `event` to `owner` when it runs out. The event is the timer's name in a trace.

    Make it in ``__init__``, as ``self.retry = Timer(self, Timeout(), duration=2.0)``. After
    `stop` or a new `start`, the old expiry never arrives, even if ``save`` has kept it.
    """

    def __init__(self, owner: EventHandler, event: Event, duration: float | None = None) -> None:
        if not isinstance(owner, EventHandler):
            raise TypeError(f"a timer's owner must be an EventHandler, not {owner!r}")
        if not isinstance(event, Event):
            raise TypeError(f"a timer takes the event to send, such as Timeout(), not {event!r}")
        self.owner = owner
        self.event = event
        self.duration = duration
        self._ticket = 0
        self._expiry = 0.0

    def start(
        self, duration: float | None = None, *, at: float | None = None, priority: int = 0
    ) -> None:
        """Start afresh, to run out after `duration`, by default the timer's own, or `at` a time."""
        if duration is None:
            duration = self.duration if at is None else 0.0
        if duration is None:
            raise ValueError(f"the timer of {self.event!r} has no duration: give one to start()")
        # Sent first, so that a bad duration leaves the timer as it was.
        ticket = self.owner.send(self.event, delay=duration, at=at, priority=priority)
        self.stop()
        self._ticket = ticket
        if self.owner._pending_draws is None:
            self._expiry = self.owner.now + float(duration) if at is None else float(at)

    def stop(self) -> bool:
        """Stop the timer, and say whether it was running."""
        if self._ticket == 0:
            return False
        stopped = self.owner.cancel(self._ticket)
        self._ticket = 0
        if not stopped and self.owner._saved_events is not None:
            position = self.owner._saved_events.position(self.event, self.owner)
            if position >= 0:
                del self.owner._saved_events.entries[position]
                return True
        return stopped

    @property
    def running(self) -> bool:
        """Whether it was started, and its event has been neither taken nor withdrawn."""
        if self._ticket == 0:
            return False
        if self.owner._sim._is_pending(self._ticket):
            return True
        saved = self.owner._saved_events
        return saved is not None and saved.position(self.event, self.owner) >= 0

    @property
    def remaining(self) -> float:
        """The time until it runs out; infinite if it is not running."""
        if not self.running:
            return math.inf
        draws = self.owner._pending_draws
        expiry = self._expiry if draws is None else draws.reveal(self._ticket)
        return max(expiry - self.owner.now, 0.0)
