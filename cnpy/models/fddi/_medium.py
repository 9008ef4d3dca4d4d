"""The token's way from station to station: hop by hop, or straight to where it is wanted."""

import math
from itertools import accumulate

from cnpy.models.fddi._messages import Token
from cnpy.models.fddi._station import Station
from cnpy.stats import Probe

# The token yields to all else at its instant, so a tie ends alike whether hops are skipped or not.
_LAST = 2**30


class Medium:
    """Hands the token to each station in turn.

    Hops are numbered through the whole run, and hop h ends at station h mod N. Its time is
    reckoned from the last transmission, not summed hop by hop, so that it has the same bits
    however many hops were left out before it.
    """

    def __init__(self, stations: list[Station], hop_times: list[float], rotation: Probe) -> None:
        self.stations = stations
        self.rotation = rotation
        *self.offsets, self.latency = accumulate(hop_times, initial=0.0)
        self.hop = -1  # the last one completed
        self.origin_lap = self.origin_index = 0
        self.origin_time = 0.0

    def start(self, now: float) -> None:
        """Issue the token at station 0, as if it had been circling the empty ring."""
        self.origin_time = now
        count = len(self.stations)
        for station in self.stations:
            station.rotation_timer.restart(self.time_of(station.index - count))
        self.forward(self.stations[-1])

    def time_of(self, hop: int) -> float:
        """When `hop` ends, if no station sends until then."""
        lap, index = divmod(hop, len(self.stations))
        return self.time_at(lap, index)

    def time_at(self, lap: int, index: int) -> float:
        way = self.offsets[index] - self.offsets[self.origin_index]
        return self.origin_time + ((lap - self.origin_lap) * self.latency + way)

    def expect_token(self, station: Station) -> None:
        """`station` had nothing to send, and has now."""

    def take_token(self) -> None:
        """The token has reached the station that it was sent to."""
        self.complete_hop()

    def pass_token(self, station: Station) -> None:
        """`station` releases the token."""
        if station.now > self.time_of(self.hop):
            self.origin_lap, self.origin_index = divmod(self.hop, len(self.stations))
            self.origin_time = station.now
        self.forward(station)

    def catch_up(self, now: float) -> None:
        """Bring the timers and the rotation probe up to `now`."""

    def forward(self, sender: Station) -> None:
        self.send_token(sender, self.hop + 1)

    def send_token(self, sender: Station, hop: int) -> int:
        target = self.stations[hop % len(self.stations)]
        return sender.send(Token(), to=target, at=self.time_of(hop), priority=_LAST)

    def complete_hop(self) -> None:
        self.hop += 1
        if self.hop % len(self.stations) == 0:
            self.rotation.put(self.time_of(self.hop) - self.stations[0].rotation_timer.last_token)


class SkippingMedium(Medium):
    """Sends the token only to stations that hold frames, and winds the others' timers itself.

    A stop of the token costs O(stations), however long the ring was idle before it.
    """

    def __init__(self, stations: list[Station], hop_times: list[float], rotation: Probe) -> None:
        super().__init__(stations, hop_times, rotation)
        self.free = False
        self.stop = 0  # the hop that the pending token ends
        self.ticket = 0  # that of the pending token; 0 if no station wants it

    def expect_token(self, station: Station) -> None:
        if not self.free:
            return
        hop = self.next_hop_to(station.index, station.now)
        if self.ticket:
            if self.stop <= hop:
                return
            station.cancel(self.ticket)
        self.stop_at(self.stations[self.hop % len(self.stations)], hop)

    def take_token(self) -> None:
        self.pass_idle_stations(self.stop - 1)
        self.complete_hop()
        self.free, self.ticket = False, 0

    def catch_up(self, now: float) -> None:
        if self.free:
            due = min(self.next_hop_to(index, now) for index in range(len(self.stations)))
            self.pass_idle_stations((min(due, self.stop) if self.ticket else due) - 1)

    def forward(self, sender: Station) -> None:
        self.free = True
        count, index = len(self.stations), self.hop % len(self.stations)
        for hop in range(self.hop + 1, self.hop + 1 + count):
            index = index + 1 if index + 1 < count else 0
            if self.stations[index].frames_held:
                self.stop_at(sender, hop)
                return

    def stop_at(self, sender: Station, hop: int) -> None:
        self.stop, self.ticket = hop, self.send_token(sender, hop)

    def next_hop_to(self, index: int, now: float) -> int:
        """The first hop to station `index` that does not end before `now`."""
        count = len(self.stations)
        hop = self.hop + 1 + (index - self.hop - 1) % count
        # Rounding may put the quotient on either side, so the last laps are tried one by one.
        hop += count * max(0, math.floor((now - self.time_of(hop)) / self.latency) - 1)
        while self.time_of(hop) < now:
            hop += count
        return hop

    def pass_idle_stations(self, last: int) -> None:
        """Do what stations without frames would have done, up to and including hop `last`."""
        count = len(self.stations)
        lap, index = divmod(self.hop, count)
        early = 0
        while self.hop < last and early < count:
            self.hop += 1
            lap, index = (lap, index + 1) if index + 1 < count else (lap + 1, 0)
            timer, time = self.stations[index].rotation_timer, self.time_at(lap, index)
            if index == 0:
                self.rotation.put(time - timer.last_token)
            early = early + 1 if timer.token_arrives(time) < math.inf else 0
        if self.hop < last:
            self.pass_early_laps(last)

    def pass_early_laps(self, last: int) -> None:
        """After one early lap all idle ones are early, and a timer recalls only its last token."""
        count = len(self.stations)
        lap, index = divmod(last, count)
        if self.rotation._sinks:
            for each in range(self.hop // count, lap):
                self.rotation.put(self.time_at(each + 1, 0) - self.time_at(each, 0))
        for _ in range(min(count, last - self.hop)):
            self.stations[index].rotation_timer.restart(self.time_at(lap, index))
            lap, index = (lap, index - 1) if index else (lap - 1, count - 1)
        self.hop = last
