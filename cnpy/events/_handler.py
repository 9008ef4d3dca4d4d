"""The base class of everything that takes events."""

from typing import TYPE_CHECKING, Any, NoReturn, Self, SupportsIndex

from cnpy.events._event import Event
from cnpy.events._routes import transitions

if TYPE_CHECKING:
    from cnpy.events._scheduler import Scheduler

# Not None: a successor that was never wired up must be an error, not an event to oneself.
_SELF: Any = ...


class _NotAdded:
    """Stands in for the scheduler until ``add``, so that the hot path needs no check."""

    def _refuse(self) -> NoReturn:
        raise RuntimeError(
            "this handler has no scheduler yet: pass it to sim.add(), "
            "and send its first events from start(), not from __init__"
        )

    now = _sender = _post = _is_pending = cancel = stop = property(_refuse)


NOT_ADDED: Any = _NotAdded()


class EventHandler:
    """A part of a model. Subclass it, and mark the methods that take events with ``on``.

    A subclass need not call ``super().__init__()``. An attribute ``name``, if there is one,
    identifies the handler in messages; ``state`` is what ``on(..., state=)`` looks at.
    """

    _sim: "Scheduler" = NOT_ADDED
    _saved_events: Any = None  # the events that `save` keeps, from the first one on

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        transitions(cls)

    def start(self) -> None:
        """Called once, before the first event, in the order in which handlers were added."""

    @property
    def now(self) -> float:
        """The model time."""
        return self._sim.now

    @property
    def sender(self) -> Any:
        """The handler that sent the current event, or None if it came from outside."""
        return self._sim._sender

    @property
    def scheduler(self) -> "Scheduler":
        """The scheduler that this handler was added to."""
        if self._sim is NOT_ADDED:
            _NotAdded()._refuse()
        return self._sim

    def send(
        self,
        event: Event,
        *,
        to: "EventHandler" = _SELF,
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

    def _label(self) -> str:
        """What messages call this handler: its name, or its class and number."""
        name = getattr(self, "name", None)
        if isinstance(name, str) and name:
            return f"{type(self).__name__} {name!r}"
        added = self._sim._handlers if self._sim is not NOT_ADDED else []
        peers = [id(handler) for handler in added if type(handler) is type(self)]
        number = f" #{peers.index(id(self))}" if len(peers) > 1 and id(self) in peers else ""
        return type(self).__name__ + number

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        # The scheduler carries its handlers' state. Were each to carry its own, a ring of them
        # would recurse once for every handler.
        if self._sim is NOT_ADDED or type(self).__setstate__ is not EventHandler.__setstate__:
            return super().__reduce_ex__(protocol)
        return object.__new__, (type(self),), {"_sim": self._sim}

    def __setstate__(self, state: Any) -> None:
        attributes, slots = state if isinstance(state, tuple) else (state, {})
        vars(self).update(attributes or {})
        for name, value in slots.items():
            setattr(self, name, value)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__setstate__(self.__getstate__())
        vars(twin).pop("_sim", None)
        return twin
