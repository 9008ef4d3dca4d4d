"""Two ATM nodes in series (Görg 1997, 8.7.2)."""

from functools import cache
from typing import Annotated, Any, Literal

from pydantic import Field

from cnpy import Scheduler, analytic
from cnpy.experiments import Derived, TailProbability
from cnpy.models import Source, Station
from cnpy.models.atm import LastNode
from cnpy.models.atm._loss import loss_in_series
from cnpy.random import Exponential

_Places = Annotated[int, Field(ge=0, le=100_000, description="waiting places")]


def build(
    sim: Scheduler,
    *,
    load: Annotated[float, Field(gt=0, le=100, description="arrivals per service time")] = 0.4,
    places: _Places = 11,
    second_places: _Places = 11,
    second_service: Literal["M", "E2"] = "M",
) -> dict[str, Any]:
    """M/D/1/N → ·/M/1/N or ·/E2/1/N. Both mean service times are 1."""
    phases = 1 if second_service == "M" else 2
    second = sim.add(LastNode(second_places, phases=phases, rng=sim.stream("service")))
    first = sim.add(Station(1.0, places=places, to=second))
    sim.add(Source(Exponential(rate=load, rng=sim.stream("arrivals")), to=first))

    @cache
    def solved() -> Any:
        try:
            return analytic.md1_tandem(load, places, second_places, phases=phases)
        except ValueError:  # too many states
            return None

    return {
        "loss_1": TailProbability(
            first.seen, first.capacity, exact=lambda: solved() and solved().first.loss
        ),
        "loss_2": TailProbability(
            second.seen, second.capacity, exact=lambda: solved() and solved().second.loss
        ),
        "loss": Derived(
            loss_in_series, ["loss_1", "loss_2"], exact=lambda: solved() and solved().loss
        ),
    }
