"""The loss of nodes in series."""

import math
from collections.abc import Iterable

from cnpy.stats import Estimate


def loss_in_series(*losses: float) -> float:
    """1 - (1 - P1)(1 - P2)..., summed so that tiny losses keep their digits (Görg 1997, 8.39)."""
    total = 0.0
    for loss in losses:
        total += loss * (1 - total)
    return total


def end_to_end_loss(losses: Iterable[Estimate]) -> Estimate:
    """The loss of nodes in series, from an estimate for each.

    The nodes' errors are added up, which holds however they are correlated: runs on one
    scheduler share their random numbers.
    """
    parts = list(losses)
    if not parts:
        raise ValueError("an end-to-end loss needs the loss of at least one node")
    total = loss_in_series(*(part.estimate for part in parts))
    low, high = (
        loss_in_series(*(min(max(part.interval[end], 0.0), 1.0) for part in parts))
        for end in (0, 1)
    )
    exacts = [part.exact for part in parts if part.exact is not None]
    exact = loss_in_series(*exacts) if len(exacts) == len(parts) else None
    if not total > 0 or not all(math.isfinite(part.relative_error) for part in parts):
        return Estimate(total, math.inf, (low, high), exact)
    error = math.fsum(part.estimate * part.relative_error for part in parts) / total
    return Estimate(total, error, (low, high), exact)
