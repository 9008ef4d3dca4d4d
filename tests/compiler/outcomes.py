"""For calls that machine code may refuse or hand over, but must never get wrong."""

import warnings

from cnpy.compiler import CompileError, run_compiled
from tests.engines import state_of

COMPILED, HANDED_OVER, REFUSED = "compiled", "handed over", "refused"


class _Raised(tuple): ...


def _outcome(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = call()
        except CompileError:
            raise
        except Exception as error:
            result = _Raised((type(error), str(error)))
    return result, [str(warning.message) for warning in caught]


def agree(function, build, look=lambda subject: None):
    """Hold ``function(build())`` against the interpreter, and say how the compiler dealt with it.

    Errors and warnings count, and so does what `look` sees afterwards.
    """
    first = build()
    expected, warned = _outcome(lambda: function(first))
    expected = state_of((expected, look(first), first))
    second = build()
    try:
        result, heard = _outcome(lambda: run_compiled(function, second))
    except CompileError as error:
        assert "a fault of cnpy's" not in str(error)
        return REFUSED
    assert state_of((result, look(second), second)) == expected
    assert [text for text in heard if not text.startswith("cannot run")] == warned
    raised = isinstance(result, _Raised)
    return HANDED_OVER if raised or heard != warned else COMPILED
