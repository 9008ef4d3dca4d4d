"""Where subscribers are and how they move. Events reach this code, so it compiles."""

import math

from cnpy._checks import positive
from cnpy.models._arguments import instance
from cnpy.models.radio._area import Area
from cnpy.random import Generator


class Position:
    """A place, and a heading as a unit vector."""

    def __init__(self, x: float, y: float, dx: float = 1.0, dy: float = 0.0) -> None:
        self.x = x
        self.y = y
        self.dx = dx
        self.dy = dy


class Mobility:
    """A kind of subscriber. A subclass defines `place`; one that moves, `interval` and `move`."""

    #: Seconds from one `move` to the next.
    interval = math.inf

    def place(self) -> Position:
        """Where a new call begins."""
        raise NotImplementedError(f"{type(self).__name__} must define place(self)")

    def move(self, position: Position) -> None:
        """Change `position` to what it is `interval` later."""
        raise NotImplementedError(f"{type(self).__name__} must define move(self, position)")


class Fixed(Mobility):
    """Subscribers that are spread evenly over the `area` and stay where they are."""

    def __init__(self, area: Area, *, rng: Generator) -> None:
        self.area = instance("area", area, Area)
        self.rng = instance("rng", rng, Generator)

    def place(self) -> Position:
        area = self.area
        point = self.rng.below(len(area.points))
        # Just short of the square's edges, which rounding could give to a neighbour.
        side = 0.999999 * area.resolution
        x = float(area.points[point, 0]) + (self.rng.uniform() - 0.5) * side
        y = float(area.points[point, 1]) + (self.rng.uniform() - 0.5) * side
        return Position(x, y)


class Walkers(Fixed):
    """Subscribers that walk at `speed` m/s, and turn to any heading after `straight` m on average.

    At the edge of the area they turn back, unless it wraps around, so they stay evenly spread.
    """

    def __init__(
        self,
        area: Area,
        speed: float = 1.4,
        *,
        straight: float = 50.0,
        interval: float = 1.0,
        rng: Generator,
    ) -> None:
        super().__init__(area, rng=rng)
        self.speed = positive("speed", speed, 100)
        self.interval = positive("interval", interval, 60)
        # No stride is longer than a square, so that none jumps over an obstacle.
        self._strides = math.ceil(self.speed * self.interval / area.resolution)
        self._stride = self.speed * self.interval / self._strides
        self._turning = min(1.0, self._stride / positive("straight", straight))

    def place(self) -> Position:
        position = super().place()
        self._turn(position)
        return position

    def move(self, position: Position) -> None:
        for _ in range(self._strides):
            if self.rng.uniform() < self._turning:
                self._turn(position)
            x, y = self.area.wrap(
                position.x + self._stride * position.dx, position.y + self._stride * position.dy
            )
            if self.area.locate(x, y) >= 0:
                position.x, position.y = x, y
            else:
                position.dx, position.dy = -position.dx, -position.dy

    def _turn(self, position: Position) -> None:
        angle = math.tau * self.rng.uniform()
        position.dx, position.dy = math.cos(angle), math.sin(angle)


class StreetWalkers(Walkers):
    """Walkers that follow streets of that `width` along the axes, and turn only at crossings.

    Within a crossing they choose anew among the four headings after `width` m on average.
    """

    def __init__(
        self,
        area: Area,
        speed: float = 1.4,
        *,
        width: float = 20.0,
        interval: float = 1.0,
        rng: Generator,
    ) -> None:
        super().__init__(area, speed, straight=positive("width", width), interval=interval, rng=rng)
        self._sight = width + area.resolution

    def place(self) -> Position:
        position = Fixed.place(self)
        self._head(position, self._is_open(position, 1.0, 0.0), self._is_open(position, 0.0, 1.0))
        return position

    def _turn(self, position: Position) -> None:
        if self._is_open(position, position.dy, position.dx):
            self._head(position, True, True)

    def _head(self, position: Position, along_x: bool, along_y: bool) -> None:
        if along_x == along_y:
            along_x = self.rng.uniform() < 0.5
        sign = 1.0 if self.rng.uniform() < 0.5 else -1.0
        position.dx, position.dy = (sign, 0.0) if along_x else (0.0, sign)

    def _is_open(self, position: Position, dx: float, dy: float) -> bool:
        """Whether a street runs that way or the opposite one."""
        x, y, dx, dy = position.x, position.y, self._sight * dx, self._sight * dy
        return self.area.locate(x + dx, y + dy) >= 0 or self.area.locate(x - dx, y - dy) >= 0
