"""A constant-rate ATM connection through nodes with bursty cross traffic."""

from functools import partial
from typing import Annotated, Any

from pydantic import Field

from cnpy import Scheduler
from cnpy.experiments import Derived, Mean, Note, TailProbability
from cnpy.models.atm import ConstantRateSource, OnOffSource, ReferenceConnection
from cnpy.models.atm._connection import REFERENCE, occupancy_of
from cnpy.models.atm._loss import loss_in_series

_Slots = Annotated[int, Field(ge=0, le=1_000_000, description="slots")]


def build(
    sim: Scheduler,
    *,
    nodes: Annotated[int, Field(ge=1, le=100)] = 3,
    places: Annotated[int, Field(ge=0, le=100_000, description="of each buffer")] = 12,
    load: Annotated[float, Field(gt=0, le=100, description="of each line, in all")] = 0.6,
    spacing: Annotated[int, Field(ge=2, description="slots between the connection's cells")] = 10,
    sources: Annotated[int, Field(ge=1, le=1000, description="that cross each node")] = 4,
    burst: Annotated[float, Field(ge=1, le=1e6, description="mean cells of their bursts")] = 5.0,
    burst_spacing: Annotated[int, Field(ge=1, description="slots between those cells")] = 2,
    latency: _Slots = 10,
    allowance: _Slots = 12,
) -> dict[str, Any]:
    """Loss and delay of the connection's cells. A cell is `late` if it has waited for `allowance`
    slots or more in all; `jitter` is the mean difference between successive delays."""
    rate = (load - 1 / spacing) / sources
    if not 0 < rate < 1 / burst_spacing:
        raise ValueError(
            f"the load must be above {1 / spacing:.6g}, which is the connection's own, "
            f"and below {1 / spacing + sources / burst_spacing:.6g}, not {load}"
        )
    silence = burst * (1 / rate - burst_spacing)
    on_off = partial(OnOffSource, burst=burst, silence=silence, spacing=burst_spacing)
    cross = [
        [on_off(rng=sim.stream(f"cross {i} {j}")) for j in range(sources)] for i in range(nodes)
    ]
    way = ReferenceConnection(
        sim, ConstantRateSource(spacing), cross, places=places, latency=latency
    )
    losses = {
        f"loss_{i + 1}": TailProbability(
            node.seen.of(REFERENCE), node.capacity, importance=occupancy_of(node)
        )
        for i, node in enumerate(way.nodes)
    }
    return losses | {
        "loss": Derived(loss_in_series, list(losses)),
        "fixed_delay": Note(way.fixed_delay),
        "delay": Mean(way.delay),
        "jitter": Mean(way.jitter),
        "late": TailProbability(way.delay, way.fixed_delay + allowance),
    }
