"""The four strategies of Görg 1997, figure 6.3, under a mix of short and long messages."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field

from cnpy import Scheduler, analytic
from cnpy.experiments import Derived, Mean, Note
from cnpy.models.fddi import Ring, add_poisson_traffic
from cnpy.random import Discrete

# Bytes and share of the messages: control, Ethernet packets, blocks of files, whole images.
# The thesis does not give its mix, so this one is an assumption.
MIX = {64: 0.60, 1_500: 0.25, 32_768: 0.12, 450_000: 0.03}


def build(
    sim: Scheduler,
    *,
    strategy: Literal["fifo-exhaustive", "fifo", "srpn", "srpn-prio"] = "fifo",
    load: Annotated[float, Field(gt=0, lt=1, description="offered share of 100 Mbit/s")] = 0.5,
    stations: int = 86,
    ring_km: float = 100.0,
    ttrt: Annotated[float, Field(description="seconds; not for fifo-exhaustive")] = 8e-3,
) -> dict[str, Any]:
    """Mean transfer time in seconds, beside that of one server with SRPT and no ring to walk."""
    if strategy == "fifo-exhaustive":
        ring = Ring(sim, stations, ring_km, ttrt=math.inf)
    else:
        ring = Ring(sim, stations, ring_km, ttrt=ttrt, strategy=strategy)
    # Long messages bring most of the load, and have to pass the lowest threshold.
    share = ring.latency / ring.thresholds[-1]
    limit = stations * (1 - share) / (stations + share)
    if load >= limit:
        raise ValueError(
            f"under {strategy} this ring is sure to carry a load below {limit:.4g} only, "
            f"not {load}: lower the load or raise ttrt"
        )
    rng, shares = sim.stream("lengths"), list(MIX.values())
    add_poisson_traffic(ring, load, Discrete([8.0 * size for size in MIX], shares, rng=rng))
    service = Discrete([8 * size / ring.bit_rate for size in MIX], shares, rng=rng)
    bound = analytic.mg1(load / service.mean, service, "srpt").delay
    return {
        "mean_transfer": Mean(ring.transfer),
        "mean_wait": Mean(ring.wait),
        "srpt_bound": Note(bound, beside="mean_transfer"),
        "transfer_over_srpt_bound": Derived(lambda mean_transfer: mean_transfer / bound),
    }
