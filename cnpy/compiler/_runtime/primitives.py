"""What the runtime cannot say in Python. `cnpy.compiler._primitives` writes the code for each."""

from collections.abc import Callable
from types import CodeType
from typing import Any, TypeVar

_F = TypeVar("_F", bound=Callable[..., Any])
RARE: set[CodeType] = set()


def rarely(function: _F) -> _F:
    """Keep a function out of line, so that its callers stay small enough to be inlined."""
    RARE.add(function.__code__)
    return function


def _primitive() -> Any:
    def primitive(*_arguments: Any) -> Any:
        raise NotImplementedError("exists only in machine code")

    return primitive


# (container, column, row), and for `store` a value. Neither checks the row.
load = _primitive()
store = _primitive()
# (container, value): `value` in the type of the container's items, so that one copy of the code
# that follows serves every type of value.
as_item = _primitive()
# (container, capacity): move the rows to a block that holds so many.
reserve = _primitive()
# (container): a new empty one of the same kind.
empty_like = _primitive()
# (defaultdict): its default_factory.
factory_of = _primitive()
# (iterator): its `step()`, which a generator has too.
advance = _primitive()
# (list, string): append the string's code points.
spell = _primitive()
# (key): a number that is equal for equal keys.
hash_of = _primitive()
# (a, b): ``a is b or a == b``.
same = _primitive()
# (value): whether it may be an np.float64; known when compiling.
may_be_numpy = _primitive()
# (message): a compile error, if this call is reached by the types.
refuse = _primitive()
# (address), (address, word), (to, from, bytes), (address, bytes), (index): raw memory.
peek = _primitive()
poke = _primitive()
copy_bytes = _primitive()
reallocate = _primitive()
context_address = _primitive()
out_of_memory = _primitive()
# Methods of `object` and of records.
do_nothing = _primitive()
set_field = _primitive()
replace_fields = _primitive()


@rarely
def grow(container: Any) -> None:
    reserve(container, max(4, 2 * container.capacity))
