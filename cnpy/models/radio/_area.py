"""The ground on which subscribers can be, as a grid of squares."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from cnpy._checks import number, positive
from cnpy.models.radio._arrays import frozen

MAX_SQUARES = 4_000_000


class Area:
    """The squares of side `resolution` within `bounds` = (left, bottom, right, top).

    `inside` takes an array of (x, y) and tells which belong to the area. `points` holds the
    centres of the squares that do, and tables have a row for each.

    With `shifts`, the area wraps around: it is the part of the plane that lies nearer to the
    origin than to any shift, and who leaves it on one side comes back on the other. Give the
    shifts to all neighbouring copies: six for a hexagon, eight for a rectangle.
    """

    def __init__(
        self,
        bounds: Sequence[float],
        resolution: float = 10.0,
        *,
        inside: Callable[[np.ndarray], np.ndarray] | None = None,
        shifts: Sequence[Sequence[float]] = (),
    ) -> None:
        if len(bounds) != 4:
            raise ValueError(f"bounds must be (left, bottom, right, top), not {bounds!r}")
        self.left, self.bottom, right, top = (number("a bound", x) for x in bounds)
        if right <= self.left or top <= self.bottom:
            raise ValueError(f"bounds (left, bottom, right, top) enclose nothing: {bounds!r}")
        self.resolution = positive("resolution", resolution)
        sides = (right - self.left) / self.resolution, (top - self.bottom) / self.resolution
        if max(sides[0], 1) * max(sides[1], 1) > MAX_SQUARES:
            raise ValueError(
                f"a resolution of {resolution} m gives more than {MAX_SQUARES:,} squares: "
                "choose a coarser one"
            )
        self.columns, self.rows = (max(1, math.ceil(side - 1e-9)) for side in sides)
        self.shifts = [(number("a shift", x), number("a shift", y)) for x, y in shifts]

        squares = np.indices((self.rows, self.columns)).reshape(2, -1).T[:, ::-1]
        centres = (squares + 0.5) * self.resolution + (self.left, self.bottom)
        chosen = (self.wrap_many(centres) == centres).all(axis=1)
        if inside is not None:
            chosen &= np.asarray(inside(centres), dtype=bool)
        if not chosen.any():
            raise ValueError(f"no square of {resolution} m lies in the area: choose a finer grid")
        self.points = frozen(centres[chosen])
        self.mask = frozen(chosen.reshape(self.rows, self.columns))
        index = np.where(chosen, np.cumsum(chosen) - 1, -1).reshape(self.mask.shape)
        if self.shifts:
            index = self._close_seam(index, centres)
        self._index = frozen(index, np.int64)

    def _close_seam(self, index: np.ndarray, centres: np.ndarray) -> np.ndarray:
        """Give each square that the seam cuts off the nearest point, so that no gap is left."""
        from scipy.spatial import KDTree

        beyond = (self.wrap_many(centres) != centres).any(axis=1)
        distance, nearest = KDTree(self.points).query(centres[beyond])
        index.reshape(-1)[beyond] = np.where(distance <= 2.5 * self.resolution, nearest, -1)
        return index

    @property
    def square_km(self) -> float:
        """The size of the area."""
        return len(self.points) * self.resolution**2 / 1e6

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """Left, bottom, right and top of the grid."""
        right = self.left + self.columns * self.resolution
        return self.left, self.bottom, right, self.bottom + self.rows * self.resolution

    def locate(self, x: float, y: float) -> int:
        """The number of the point that stands for (x, y), or -1 outside the area."""
        column = math.floor((x - self.left) / self.resolution)
        row = math.floor((y - self.bottom) / self.resolution)
        if 0 <= column < self.columns and 0 <= row < self.rows:
            return int(self._index[row, column])
        return -1

    def wrap(self, x: float, y: float) -> tuple[float, float]:
        """The copy of a position, or of the difference of two, that is nearest to the origin."""
        best_x, best_y = x, y
        for shift_x, shift_y in self.shifts:
            u, v = x - shift_x, y - shift_y
            if u * u + v * v < best_x * best_x + best_y * best_y:
                best_x, best_y = u, v
        return best_x, best_y

    def wrap_many(self, vectors: np.ndarray) -> np.ndarray:
        """`wrap` for an array of (x, y)."""
        if not self.shifts:
            return vectors
        shifts = np.array([(0.0, 0.0), *self.shifts])
        nearest = np.argmin((shifts**2).sum(axis=1) - 2 * vectors @ shifts.T, axis=-1)
        return vectors - shifts[nearest]
