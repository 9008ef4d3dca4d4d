"""What restart() returns."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from cnpy.stats import Estimate
from cnpy.stats._estimate import percent, plain
from cnpy.stats._report import Report, Shown


class RestartWarning(UserWarning):
    """The interval of a RESTART result should not be trusted; the message says what to change."""


@dataclass(frozen=True)
class Stage:
    """The stretch from the threshold `start` (None for the plain run) to `end`.

    `probability` is that of being at or above `end`, given `start`. `rho` and `lre_error` are
    the papers' figures for it. `runs` counts the restarts, and `entries` the rises across `end`.
    """

    start: float | None
    end: float
    probability: float
    rho: float
    lre_error: float
    runs: int
    entries: int
    trials: int


@dataclass(frozen=True)
class Mode:
    """The `share` of the probability that comes by way of the rare turn of this `name`."""

    name: str
    share: float


def _empty() -> np.ndarray:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Curve:
    """G(x) = P(X >= x) with its error and 95% band, and the local correlation rho(x)."""

    x: np.ndarray = field(default_factory=_empty)
    G: np.ndarray = field(default_factory=_empty)
    relative_error: np.ndarray = field(default_factory=_empty)
    low: np.ndarray = field(default_factory=_empty)
    high: np.ndarray = field(default_factory=_empty)
    rho: np.ndarray = field(default_factory=_empty)

    @classmethod
    def _of(cls, x: Any, tail: Any, error: Any, rho: Any, down: Any, up: Any) -> "Curve":
        """The band reaches so many errors `down` and `up` on the log scale, as suits a product."""
        known = np.isfinite(error)
        size = np.where(known, error, 0.0)
        low = np.where(known, tail * np.exp(-down * size), 0.0)
        high = np.where(known, np.minimum(tail * np.exp(up * size), 1.0), 1.0)
        return cls(np.array(x), tail, error, low, high, rho)


@dataclass(frozen=True, eq=False, repr=False)
class RestartResult(Shown):
    """The probability of `level`, the `curve` up to it, and the table of `stages`.

    `relative_error` is one standard error over the estimate, and `interval` holds 95%.
    `lre_error` is the papers' formula, which is too low for most queues. `trials` counts the
    probe's values, with the `pilot_trials`. `ended_by` is "error", "max_trials", "max_time",
    "interrupt" or "no_spread". Before the first ladder is done, the estimate is NaN.
    If an importance was learned, `guide` names its quantities, and `modes` share out the
    probability among the rare turns that led to the level.
    """

    level: float
    curve: Curve = field(default_factory=Curve)
    stages: tuple[Stage, ...] = ()
    thresholds: tuple[float, ...] = ()
    by_importance: bool = False  # whether the thresholds are values of an importance function
    lre_error: float = math.inf
    ladders: int = 0
    trials: int = 0
    pilot_trials: int = 0
    ended_by: str | None = None
    warnings: tuple[str, ...] = ()
    seconds: float = 0.0
    engine: str = "python"
    guide: tuple[str, ...] = ()
    modes: tuple[Mode, ...] = ()

    def _at_level(self, values: np.ndarray, unknown: float) -> float:
        return float(values[-1]) if len(values) else unknown

    @property
    def estimate(self) -> float:
        return self._at_level(self.curve.G, math.nan)

    @property
    def relative_error(self) -> float:
        return self._at_level(self.curve.relative_error, math.inf)

    @property
    def interval(self) -> tuple[float, float]:
        return self._at_level(self.curve.low, 0.0), self._at_level(self.curve.high, 1.0)

    @property
    def rho(self) -> float:
        """The local correlation at the level."""
        return self._at_level(self.curve.rho, math.nan)

    @property
    def converged(self) -> bool:
        """Whether the error asked for was reached."""
        return self.ended_by == "error"

    def to_estimate(self, exact: float | None = None) -> Estimate:
        """The probability of the level in the form that all of cnpy's statistics give."""
        return Estimate(self.estimate, self.relative_error, self.interval, exact)

    def to_dict(self) -> dict[str, Any]:
        """The results in the types of strict JSON, with None for what is unknown."""
        names = "estimate relative_error interval lre_error rho converged ended_by level trials"
        names += " pilot_trials ladders thresholds warnings seconds engine guide"
        content = {name: getattr(self, name) for name in names.split()}
        columns = asdict(self.curve)
        content["stages"] = [asdict(stage) for stage in self.stages]
        content["modes"] = [asdict(mode) for mode in self.modes]
        content["levels"] = [dict(zip(columns, row)) for row in zip(*columns.values())]
        result: dict[str, Any] = plain(content)
        return result

    def __float__(self) -> float:
        return self.estimate

    def __repr__(self) -> str:
        return f"<RestartResult P(X ≥ {self.level:g}) = {self.to_estimate()}>"

    def _report(self) -> Report:
        facts: dict[str, object] = {f"P(X ≥ {self.level:g})": str(self.to_estimate())}
        if math.isfinite(self.lre_error):
            facts["LRE error"] = f"{percent(self.lre_error)} by the papers' formula"
        if self.guide:
            facts["guided by"] = "; ".join(self.guide)
            modes = [mode for mode in self.modes if mode.share >= 0.001]
            facts["by way of"] = "; ".join(f"{mode.name}: {mode.share:.1%}" for mode in modes)
        facts["thresholds"] = ", ".join(f"{each:.4g}" for each in self.thresholds) or "none"
        ladders = f"{self.ladders} ladder{'s' * (self.ladders != 1)}"
        facts["trials"] = f"{self.trials:,} in {ladders} and a pilot run"
        facts["time"] = f"{self.seconds:.1f} s, {self.engine}"
        header = ("from", "to", "probability", "rho", "LRE error", "runs", "trials")
        rows = [
            ("" if s.start is None else f"{s.start:.4g}", f"{s.end:.4g}")
            + (f"{s.probability:.4g}", f"{s.rho:.3f}", percent(s.lre_error))
            + (f"{s.runs:,}", f"{s.trials:,}")
            for s in self.stages
        ]
        notes = [] if self.ended_by in (None, "error") else [f"Not converged: {self._why()}."]
        return Report("RESTART", facts, header, rows, [*notes, *self.warnings])

    def _why(self) -> str:
        return {
            "max_trials": "the limit on trials was reached",
            "max_time": "the limit on time was reached",
            "interrupt": "the run was interrupted",
        }.get(self.ended_by or "", "the ladders do not vary, so they tell no error")
