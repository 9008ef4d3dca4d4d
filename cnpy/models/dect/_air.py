"""Who hears whom, and the interference of every call, kept up to date."""

import math
from collections.abc import Sequence

import numpy as np

from cnpy._checks import number
from cnpy.models.dect._call import Call
from cnpy.models.dect._frame import CARRIERS, CHANNELS, FRAME, SLOTS, overlaps
from cnpy.models.dect._rules import Rules
from cnpy.models.radio import RadioMap
from cnpy.models.radio._arrays import frozen

# Powers are whole multiples of this many mW, so what is added and later taken away leaves no
# rounding error behind, however long the run.
UNIT = 1e-15
LEAST_LOSS = 30.0  # dB between any two antennas


def units(dbm: float) -> int:
    """A level in the unit of all powers."""
    return round(10 ** (dbm / 10) / UNIT)


class Air:
    """The calls on each channel. Adding, moving or removing one costs a step for each other
    call on its carrier whose slot overlaps, and none for the rest of the network.
    """

    def __init__(self, radio: RadioMap, rules: Rules, offsets: Sequence[float]) -> None:
        phases = [round(number("an offset", x) % FRAME, 12) % FRAME for x in offsets]
        clocks = list(dict.fromkeys(phases))
        if len(clocks) > 2:
            # With a third, the worst moment of a burst could lie in its middle.
            raise ValueError(f"operators can have at most two different offsets, not {offsets}")
        self.clock_of = [clocks.index(phase) for phase in phases]
        self.overlaps = overlaps(clocks)
        self.calls: list[list[Call]] = [[] for _ in range(len(clocks) * CHANNELS)]
        #: Calls whose interference the last `add` raised.
        self.disturbed: list[Call] = []
        self.area = area = radio.area
        self.noise = units(rules.noise)

        def received(gain: np.ndarray) -> np.ndarray:
            power = 10 ** (np.minimum(gain, -LEAST_LOSS) / 10) * (rules.power / UNIT)
            return frozen(np.rint(power), np.int64)

        self.levels = received(radio.gain)
        self.ceiling = float(received(np.zeros(1))[0])
        self.bearings = frozen(np.zeros((0, 0)), np.int64)
        self.distance_step = area.resolution / 20
        self.between_stations = received(np.zeros((0, 0)))
        self.between_portables = received(np.zeros(0))
        if len(clocks) > 1:
            steps = np.arange(20 * (math.hypot(area.rows, area.columns) + 1)) + 0.5
            self.between_portables = received(radio.portable_gain(steps * self.distance_step))
            self.between_stations = received(radio.station_gain)

    def level(self, call: Call, station: int) -> int:
        """The power that passes between a call's portable and a station, either way."""
        level = int(self.levels[call._point, station])
        if call._pattern:
            angle = (int(self.bearings[call._point, station]) - call._aim) % 360
            return int(min(level * call._pattern[angle], self.ceiling))
        return level

    def measure(self, call: Call, channel: int, station: int = -1) -> int:
        """Interference and noise on a channel, at the portable or, if given, at a `station`."""
        start = end = self.noise
        for overlap in self.overlaps[call._clock * SLOTS + channel // CARRIERS]:
            power = 0
            for other in self.calls[overlap.first + channel % CARRIERS]:
                if station < 0:
                    power += self._at_portable(call, other, overlap.opposed)
                else:
                    power += self._at_station(station, other, overlap.opposed)
            if overlap.start:
                start += power
            if overlap.end:
                end += power
        return max(start, end)

    def add(self, call: Call) -> None:
        """Begin to transmit on the call's channel."""
        call._signal = self.level(call, call.station)
        call._down_start = call._down_end = call._up_start = call._up_end = self.noise
        self.disturbed.clear()
        self._couple(call, 1)
        self.calls[call._clock * CHANNELS + call.channel].append(call)

    def remove(self, call: Call) -> None:
        """Cease to transmit."""
        self.calls[call._clock * CHANNELS + call.channel].remove(call)
        self._couple(call, -1)

    def _couple(self, call: Call, sign: int) -> None:
        """Add to the sums of both, or take from them, what `call` and each other exchange."""
        for overlap in self.overlaps[call._clock * SLOTS + call.slot]:
            for other in self.calls[overlap.first + call.carrier]:
                down = sign * self._at_portable(call, other, overlap.opposed)
                up = sign * self._at_station(call.station, other, overlap.opposed)
                # Paths are reciprocal, and all transmit with the same power.
                its_down, its_up = (down, up) if overlap.opposed else (up, down)
                if overlap.start:
                    call._down_start += down
                    call._up_start += up
                    other._down_end += its_down
                    other._up_end += its_up
                if overlap.end:
                    call._down_end += down
                    call._up_end += up
                    other._down_start += its_down
                    other._up_start += its_up
                if sign > 0:
                    self.disturbed.append(other)

    def _at_portable(self, call: Call, other: Call, opposed: bool) -> int:
        if not opposed:
            return self.level(call, other.station)
        # In a fixed order, so that rounding is the same whichever of the two asks.
        if call.number > other.number:
            call, other = other, call
        dx, dy = self.area.wrap(other._x - call._x, other._y - call._y)
        power = float(
            self.between_portables[int(math.sqrt(dx * dx + dy * dy) / self.distance_step)]
        )
        if call._pattern or other._pattern:
            angle = round(math.degrees(math.atan2(dy, dx)))
            if call._pattern:
                power *= call._pattern[(angle - call._aim) % 360]
            if other._pattern:
                power *= other._pattern[(angle + 180 - other._aim) % 360]
        return int(min(power, self.ceiling))

    def _at_station(self, station: int, other: Call, opposed: bool) -> int:
        if opposed:
            return int(self.between_stations[station, other.station])
        return self.level(other, station)
