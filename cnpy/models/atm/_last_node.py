"""The last node of a tandem, in the form that suits RESTART."""

from cnpy import _checks
from cnpy.events import on
from cnpy.models.kendall._handlers import PhaseStation
from cnpy.models.queueing import Job
from cnpy.random import Deterministic, Generator


class LastNode(PhaseStation):
    """One server with Erlang service and so many waiting `places`, whose cells then leave.

    It only counts its cells, so its states are small, and it draws a long service in pieces.
    """

    def __init__(self, places: int, *, phases: int = 1, mean: float = 1.0, rng: Generator) -> None:
        phases = _checks.integer("phases", phases, 1)
        each = Deterministic(_checks.positive("mean", mean) / phases)
        super().__init__(phases, each, rng, 1, _checks.integer("places", places, 0) + 1)

    @on(Job)
    def _take(self, cell: Job) -> None:
        self.arrive()
