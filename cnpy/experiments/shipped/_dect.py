"""What the DECT scenarios share."""

import functools
from typing import Annotated, Any, Literal

from pydantic import Field

from cnpy import Scheduler
from cnpy.experiments import Derived, Mean, TailProbability
from cnpy.models import radio
from cnpy.models.dect import Network, Subscribers
from cnpy.random import Deterministic, Exponential
from cnpy.stats import TimeAverage

Erlang = Annotated[float, Field(gt=0, le=1000, description="offered to each station")]
Transceivers = Annotated[int, Field(ge=1, le=10, description="12 calls each")]
Holding = Literal["exponential", "constant"]
MeanHolding = Annotated[float, Field(gt=0, le=1e6, description="seconds")]
Speed = Annotated[float, Field(ge=0, le=100, description="m/s; 0 for fixed subscribers")]
Radius = Annotated[float, Field(ge=1, le=1e5, description="metres from centre to corner")]
Reuse = Annotated[int, Field(ge=1, description="1 for dynamic channels, else a fixed pattern")]
Terrain = Annotated[int, Field(ge=0, description="the seed of the shadowing")]
Shadowing = Annotated[float, Field(ge=0, le=30, description="standard deviation in dB")]
PathLoss = Literal["log-distance", "cost231", "free-space"]


@functools.lru_cache(maxsize=2)
def hexagons(
    *,
    propagation: str,
    exponent: float,
    shadowing: float,
    terrain: int,
    separation: float | None = None,
    **geometry: Any,
) -> radio.RadioMap:
    """A map, which all replications share. `separation` adds a second operator."""
    layout = radio.hexagonal(**geometry)
    if separation is not None:
        layout = layout.with_rival(0.0, separation)
    model: radio.Propagation = {
        "log-distance": radio.LogDistance(exponent),
        "cost231": radio.Cost231(),
        "free-space": radio.FreeSpace(),
    }[propagation]
    if shadowing:
        model = radio.Shadowing(model, shadowing, seed=terrain)
    return radio.RadioMap(layout, model)


def add_subscribers(
    network: Network,
    erlang_per_cell: float,
    holding: str,
    mean_holding: float,
    speed: float,
    *,
    operator: int = 0,
    walkers: Any = radio.Walkers,
    antenna: radio.Antenna | None = None,
) -> None:
    sim, area = network.scheduler, network.radio.area
    calls, lengths, places = (sim.stream(f"{x} {operator}") for x in ("calls", "lengths", "places"))
    laws = {
        "constant": Deterministic(mean_holding),
        "exponential": Exponential(mean=mean_holding, rng=lengths),
    }
    subscribers = Subscribers(
        network,
        erlang_per_cell,
        holding=laws[holding],
        mobility=walkers(area, speed, rng=places) if speed else radio.Fixed(area, rng=places),
        operator=operator,
        antenna=antenna,
        rng=calls,
    )
    sim.add(subscribers)


def metrics(sim: Scheduler, network: Network) -> dict[str, Any]:
    """Handovers are per call, traffic is in Erlang, and C/I in dB."""
    meter, stations = network.meter, len(network.radio.layout.stations)
    square_km = network.radio.layout.square_km
    return {
        "gos": Mean(meter.gos),
        "blocking": Mean(meter.blocking),
        "dropping": Mean(meter.dropping),
        "intracell_handovers": Mean(meter.intracell_handovers),
        "intercell_handovers": Mean(meter.intercell_handovers),
        "carried": Mean(meter.calls.attach(TimeAverage(clock=sim))),
        "carried_per_station": Derived(lambda carried: carried / stations),
        "carried_per_km2": Derived(lambda carried: carried / square_km),
        "downlink_ci": Mean(meter.downlink_ci),
        "uplink_ci": Mean(meter.uplink_ci),
        "downlink_ci_from_21db": TailProbability(meter.downlink_ci, 21.0),
        "uplink_ci_from_21db": TailProbability(meter.uplink_ci, 21.0),
    }
