"""The base class of everything that takes events."""

from typing import Any

from cnpy.events._event import Event
from cnpy.events._member import NOT_ADDED, Member, refuse_not_added
from cnpy.events._routes import transitions
from cnpy.events._scheduler import Scheduler

# Not None: a successor that was never wired up must be an error, not an event to oneself.
_SELF: Any = ...


class EventHandler(Member):
    """A part of a model. Subclass it, and mark the methods that take events with ``on``.

    A subclass need not call ``super().__init__()``. An attribute ``name``, if there is one,
    identifies the handler in messages; ``state`` is what ``on(..., state=)`` looks at.
    """

    _sim: Scheduler
    _saved_events: Any = None  # the events that `save` keeps, from the first one on
    _pending_draws: Any = None  # while RESTART may draw the delays of its events again

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        transitions(cls)

    @property
    def now(self) -> float:
        """The model time."""
        return self._sim.now

    @property
    def sender(self) -> Any:
        """The handler that sent the current event, or None if it came from outside."""
        return self._sim._sender

    @property
    def scheduler(self) -> Scheduler:
        """The scheduler that this handler was added to."""
        if self._sim is NOT_ADDED:
            refuse_not_added(self)
        return self._sim

    def send(
        self,
        event: Event,
        *,
        to: Member = _SELF,
        delay: float = 0.0,
        at: float | None = None,
        priority: int = 0,
    ) -> int:
        """Schedule `event` for this handler or for `to`, after `delay` or `at` a time.

        Events are handled by time, then lower `priority` first, then in the order of sending.
        The ticket that is returned serves to cancel the event.
        """
        return self._sim._post(self, event, self if to is _SELF else to, delay, at, priority)

    def cancel(self, ticket: int | None) -> bool:
        """Withdraw an event, and say whether it was still pending. No event has ticket 0."""
        return self._sim.cancel(ticket)

    def stop(self) -> None:
        """End the run once the current event is handled."""
        self._sim.stop()

    def _prepare_redraws(self) -> None:
        """Called as RESTART takes over. It redraws only the delays that the model does not keep."""
