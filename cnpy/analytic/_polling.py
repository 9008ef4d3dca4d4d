"""Cyclic polling with Poisson arrivals and switch-over times."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cnpy._checks import integer, number, positive
from cnpy.analytic._law import Law
from cnpy.analytic._means import Means, class_moments, stable

_DISCIPLINES = ("exhaustive", "gated", "limited")


@dataclass(frozen=True)
class PollingLaw:
    """The mean waits W of the queues obey sum(weights[i] W[i]) = `total`; `cycle` is the mean
    time of one round."""

    weights: tuple[float, ...]
    total: float
    cycle: float


def polling_law(
    arrival_rates: ArrayLike,
    services: Sequence[Law],
    walk: float,
    walk_variance: float = 0.0,
    discipline: str | Sequence[str] = "exhaustive",
) -> PollingLaw:
    """Boxma and Groenendijk's pseudo-conservation law for a server that never stops walking.

    `walk` and `walk_variance` belong to the sum of all switch-over times in one round. The
    `discipline`, one for all queues or one for each, is "exhaustive", "gated" or "limited",
    which serves one job a visit.
    """
    rates, means, squares = class_moments(arrival_rates, services)
    kinds = [discipline] * len(rates) if isinstance(discipline, str) else list(discipline)
    if len(kinds) != len(rates) or not set(kinds) <= set(_DISCIPLINES):
        raise ValueError(f"each queue needs one of the disciplines {', '.join(_DISCIPLINES)}")
    loads = rates * means
    load = stable(loads.sum(), "the polling system")
    cycle = number("walk", walk, 0) / (1 - load)
    if number("walk_variance", walk_variance, 0) and not walk:
        raise ValueError("a walk of mean 0 has no variance")
    visits_used = np.where(np.array(kinds) == "limited", rates * cycle, 0.0)
    stable(visits_used.max(), f"the limited queue {visits_used.argmax()}")
    left_behind = np.where(np.array(kinds) == "exhaustive", 0.0, loads**2)
    total = (
        load * (rates @ squares) / (2 * (1 - load))
        + (load * (walk + walk_variance / walk) / 2 if walk else 0.0)
        + cycle * (load**2 - loads @ loads) / 2
        + cycle * left_behind.sum()
    )
    return PollingLaw(tuple((loads * (1 - visits_used)).tolist()), float(total), cycle)


def symmetric_polling(
    queues: int,
    arrival_rate: float,
    service: Law,
    switchover: float,
    switchover_variance: float = 0.0,
    discipline: str = "exhaustive",
) -> Means:
    """The means at each of so many equal `queues`; rate and switch-over time are per queue."""
    queues = integer("queues", queues, 1, 100_000)
    law = polling_law(
        [positive("arrival_rate", arrival_rate)] * queues,
        [service] * queues,
        queues * number("switchover", switchover, 0),
        queues * number("switchover_variance", switchover_variance, 0),
        discipline,
    )
    return Means.of(law.total / math.fsum(law.weights), arrival_rate, service.mean)
