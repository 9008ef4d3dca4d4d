"""Path gains computed ahead, so that a run only looks them up."""

from functools import cached_property

import numpy as np

from cnpy.models._arguments import instance
from cnpy.models.radio._arrays import frozen
from cnpy.models.radio._layouts import Layout
from cnpy.models.radio._propagation import NEAREST, Propagation

MAX_ENTRIES = 50_000_000
_NOTHING = 1e-40  # the gain where no ray arrives


class RadioMap:
    """The gain in dB between each station of a `layout` and each point of its area.

    `gain[point, station]` includes the station's antenna, and `bearing[point, station]` is the
    direction, in whole degrees, from which the strongest ray arrives. Paths `between_stations`
    and `between_portables` may have models of their own; of the latter only `loss` is used.
    A map does not change, so any number of simulations can share it.
    """

    def __init__(
        self,
        layout: Layout,
        propagation: Propagation,
        *,
        between_stations: Propagation | None = None,
        between_portables: Propagation | None = None,
    ) -> None:
        self.layout = instance("layout", layout, Layout)
        self.area = layout.area
        instance("propagation", propagation, Propagation)
        self._of_stations = instance(
            "between_stations", between_stations or propagation, Propagation
        )
        self._of_portables = instance(
            "between_portables", between_portables or propagation, Propagation
        )
        shape = len(self.area.points), len(layout.stations)
        if shape[0] * shape[1] > MAX_ENTRIES:
            raise ValueError(
                f"{shape[0]:,} points times {shape[1]:,} stations is more than {MAX_ENTRIES:,} "
                "levels: choose a coarser resolution"
            )
        gain, bearing = np.empty(shape), np.empty(shape, dtype=np.int16)
        for station in range(shape[1]):
            gain[:, station], angle = self._receive(propagation, station, to_stations=False)
            bearing[:, station] = np.rint(angle).astype(np.int64) % 360
        self.gain, self.bearing = frozen(gain), frozen(bearing)

    @cached_property
    def station_gain(self) -> np.ndarray:
        """The gain between any two stations, with both antennas; the same either way."""
        numbers = range(len(self.layout.stations))
        gain = np.array([self._receive(self._of_stations, i, to_stations=True)[0] for i in numbers])
        return frozen(np.triu(gain) + np.triu(gain, 1).T)

    def portable_gain(self, distance: np.ndarray) -> np.ndarray:
        """The gain between two portables that far apart, without antennas."""
        loss = self._of_portables.loss(np.maximum(distance, NEAREST))
        return -_checked(self._of_portables, loss, np.shape(distance))

    def strongest(self, operator: int | None = None) -> np.ndarray:
        """For each point, the number of the strongest station of `operator`, or of all."""
        stations = np.array(self.layout.stations_of(operator))
        return stations[self.gain[:, stations].argmax(axis=1)]

    def _receive(
        self, model: Propagation, number: int, *, to_stations: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The gain from one station to all targets, and where their strongest ray comes from."""
        stations, source = self.layout.stations, self.layout.positions[number]
        targets = self.layout.positions if to_stations else self.area.points
        targets = source + self.area.wrap_many(targets - source)
        total, strongest, bearing = np.zeros((3, len(targets)))
        for reached, loss, departure, arrival in model.rays(source, targets):
            gain = stations[number].antenna.gain(departure - stations[number].azimuth)
            gain = gain - _checked(model, loss, reached.shape)
            if to_stations:
                ends = [stations[i] for i in reached]
                gain += [s.antenna.gain(angle - s.azimuth) for s, angle in zip(ends, arrival)]
            if np.isnan(gain).any():
                raise ValueError("an antenna's pattern gave a gain that is not a number")
            power = 10 ** (gain / 10)
            total[reached] += power
            stronger = power > strongest[reached]
            strongest[reached[stronger]] = power[stronger]
            bearing[reached[stronger]] = arrival[stronger]
        return 10 * np.log10(np.maximum(total, _NOTHING)), bearing


def _checked(model: Propagation, loss: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    loss = np.asarray(loss, dtype=float)
    if loss.shape != shape or not (loss > -np.inf).all():
        raise ValueError(f"{type(model).__name__} must give one loss in dB, not NaN, for each path")
    return loss
