"""An FDDI ring whose stations all have the same Poisson traffic."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field

from cnpy import Scheduler, analytic
from cnpy.experiments import Mean, Note, Rate, Ratio, TailProbability, Value
from cnpy.models.fddi import Ring, add_poisson_traffic, fairness
from cnpy.random import Deterministic, Distribution, Exponential


def build(
    sim: Scheduler,
    *,
    stations: int = 86,
    ring_km: float = 100.0,
    load: Annotated[float, Field(gt=0, le=100, description="offered share of 100 Mbit/s")] = 0.5,
    frame_bits: Annotated[int, Field(ge=1, le=36_000, description="at most 4,500 bytes")] = 16_000,
    frames: Literal["fixed", "exponential"] = "fixed",
    ttrt: Annotated[float, Field(description="seconds; inf for exhaustive service")] = math.inf,
    buffer: Annotated[float, Field(description="frames a station, or inf")] = math.inf,
    deadline: Annotated[float, Field(gt=0, description="seconds; adds the tails")] = math.inf,
) -> dict[str, Any]:
    """The ring of Görg 1997, table 6.1. Times are in seconds, throughput a share of the rate."""
    fixed = frames == "fixed"
    longest: dict[str, Any] = {"max_frame_bits": frame_bits} if fixed else {}
    ring = Ring(sim, stations, ring_km, ttrt=ttrt, buffer=buffer, **longest)

    def length(mean: float) -> Distribution:
        return Deterministic(mean) if fixed else Exponential(mean=mean, rng=sim.stream("lengths"))

    add_poisson_traffic(ring, load, length(frame_bits))
    capacity = ring.saturation_throughput()
    carries_all = buffer == math.inf and load < capacity
    if buffer == math.inf and ttrt < math.inf and load > 1.2 * capacity:
        # Queues this long never run dry, so what is sent stays the same, in bounded memory.
        for station in ring.stations:
            station.buffer = 100 + 2 * ttrt * ring.bit_rate / frame_bits

    def exact_wait() -> float | None:
        if not carries_all or ttrt < math.inf:
            return None
        service = length(frame_bits / ring.bit_rate)
        rate, hop = load / stations / service.mean, ring.latency / stations
        return analytic.symmetric_polling(stations, rate, service, hop).wait

    metrics: dict[str, Any] = {}
    # A growing queue has no mean wait: a figure would tell only how long the run was.
    if carries_all or buffer < math.inf:
        metrics["mean_wait"] = Mean(ring.wait, exact=exact_wait)
        metrics["mean_transfer"] = Mean(ring.transfer)
        if deadline < math.inf:
            metrics["wait_tail"] = TailProbability(ring.wait, deadline)
            metrics["transfer_tail"] = TailProbability(ring.transfer, deadline)
    else:
        metrics["mean_wait"] = Note("none: the ring is saturated")
    metrics["throughput"] = Rate(
        lambda: math.fsum(station.bits_sent for station in ring.stations) / ring.bit_rate,
        exact=load if carries_all else None,
    )
    if carries_all or buffer < math.inf or ttrt < math.inf:
        cycle = ring.latency / (1 - load) if carries_all else None
        metrics["mean_rotation"] = Ratio(lambda: sim.now, lambda: ring.rotations, exact=cycle)
    if buffer < math.inf:
        # One frame is lost just if it finds the buffer full, a level that RESTART can climb to.
        metrics["loss"] = TailProbability(ring.seen, buffer) if fixed else Mean(ring.loss)
    metrics["fairness"] = Value(lambda: fairness(each.bits_sent for each in ring.stations))
    metrics["saturation_throughput"] = Note(capacity)
    return metrics
