"""Reading why a call does not compile."""

import pytest

from cnpy.compiler import CompileError, run_compiled


def refusal(function, *arguments):
    """The reason, without the quoted line of source, which may hold the words a test looks for."""
    with pytest.raises(CompileError) as caught:
        run_compiled(function, *arguments)
    return str(caught.value).splitlines()[2]
