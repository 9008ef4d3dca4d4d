"""Translation of plain Python objects and their methods to machine code.

The package knows no particular model. `docs/architecture.md` explains its stages.
"""

from cnpy.compiler._errors import CompileError
from cnpy.compiler._face import run_compiled

__all__ = ["CompileError", "run_compiled"]
