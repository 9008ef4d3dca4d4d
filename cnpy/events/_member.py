"""What a scheduler needs of its handlers: to adopt, start, name and copy them."""

from typing import Any, NoReturn, Self, SupportsIndex


def refuse_not_added(_: object) -> NoReturn:
    raise RuntimeError(
        "this handler has no scheduler yet: pass it to sim.add(), "
        "and send its first events from start(), not from __init__"
    )


class _NotAdded:
    """Stands in for the scheduler until ``add``, so that the hot path needs no check."""

    now = _sender = _post = _is_pending = cancel = stop = property(refuse_not_added)


NOT_ADDED: Any = _NotAdded()


class Member:
    """The scheduler's side of an `EventHandler`, which is its only direct subclass."""

    _sim: Any = NOT_ADDED

    def start(self) -> None:
        """Called once, before the first event, in the order in which handlers were added."""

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
        if self._sim is NOT_ADDED or type(self).__setstate__ is not Member.__setstate__:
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
