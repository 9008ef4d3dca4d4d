"""Looking into closures, as snapshots and the compiler both do."""

from types import CellType
from typing import Any


def cell_contents(cell: CellType) -> list[Any]:
    """What a closure's cell holds: one value or none."""
    try:
        return [cell.cell_contents]
    except ValueError:
        return []
