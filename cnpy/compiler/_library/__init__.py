"""Stage 5: one module for each thing that models import or call.

Each module registers itself with `cnpy.compiler._registry`, and nothing imports it by name. Its
functions that take ``out`` write code; the others stand in for the library's, and are translated
like those of the runtime.
"""

import importlib
import pkgutil


def load() -> None:
    """Import every module here."""
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
