"""Rings for the tests."""

import math

from cnpy import Event, EventHandler, Scheduler, on
from cnpy.models.fddi import Message, Ring, Source, add_poisson_traffic
from cnpy.random import Deterministic, Exponential
from cnpy.stats import Moments, TimeAverage


class Log:
    def __init__(self):
        self.values = []

    def put(self, x):
        self.values.append(x)


class Letter(Event):
    text: str


class Inbox(EventHandler):
    def __init__(self):
        self.got = []

    @on(Letter)
    def read(self, letter):
        self.got.append((letter.text, self.now))


def toy_ring(stations=4, **options):
    """One bit a second, and a second a hop: times can be worked out by hand."""
    sim = Scheduler()
    defaults = dict(bit_rate=1, km_per_second=1, station_bits=0, token_bits=0, max_frame_bits=4)
    ring = Ring(sim, stations, **{"ring_km": stations, "ttrt": math.inf} | defaults | options)
    inbox = sim.add(Inbox())
    for station in ring.stations:
        station.receiver = inbox

    def post(text, at, source, bits, destination=None, **fields):
        destination = (source + 1) % stations if destination is None else destination
        sim.send(
            Message(destination, bits, Letter(text), **fields), to=ring.stations[source], at=at
        )

    return sim, ring, post, inbox.got


def poisson_ring(load, *, fixed=True, stations=10, ring_km=20, seed=1, **options):
    """Frames of 10,000 bits. All such rings have the same types, and compile once."""
    sim = Scheduler(seed)
    ring = Ring(sim, stations, ring_km, **{"ttrt": math.inf} | options)
    bits = Deterministic(1e4) if fixed else Exponential(mean=1e4, rng=sim.stream("bits"))
    add_poisson_traffic(ring, load, bits)
    return sim, ring


def saturated_ring(active, frame_bits, **options):
    sim = Scheduler()
    ring = Ring(sim, max_frame_bits=frame_bits, **options)
    for station in ring.stations[:active]:
        sim.send(Message(0, 1e15), to=station)
    return sim, ring, ring.access.attach(Moments()), ring.throughput.attach(TimeAverage(clock=sim))


def add_source(sim, station, load, mean_bits, **options):
    rng = sim.stream(f"source {len(sim.handlers)}")
    gap = Exponential(rate=load * station.ring.bit_rate / mean_bits, rng=rng)
    return sim.add(Source(station, gap, Exponential(mean=mean_bits, rng=rng), **options))


def thesis_wait(load, fixed, stations=10, ring_km=20):
    """Görg 1997, eqs. 6.1 to 6.4 with table 6.1."""
    empty_cycle = (ring_km / 200_000 * 1e8 + stations * 60 + stations * 88) / 1e8
    frames = load * (1 if fixed else 2) * 1e4 / 1e8
    return (empty_cycle * (1 - load / stations) + frames) / (2 * (1 - load))


def errors_off(estimate, exact):
    return (estimate.estimate - exact) / (estimate.estimate * estimate.relative_error)
