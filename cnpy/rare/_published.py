"""RESTART/LRE as published (Görg 1997, section 8.5): one ladder, each stage run to its error."""

import math
from collections.abc import Callable

import numpy as np

from cnpy.rare._climber import ABOVE, RARE, RUNS, STEPS, Climber
from cnpy.rare._driver import Driver
from cnpy.rare._ladder import halves, stage_counts
from cnpy.rare._plan import Plan
from cnpy.rare._question import Question
from cnpy.rare._result import Curve, RestartResult
from cnpy.rare._summary import stage_table
from cnpy.stats._estimate import student
from cnpy.stats._published import large_sample, local_correlation, lre_error

_FIRST_LOOK = 1000  # the least that the large-sample conditions allow


class PublishedRun:
    """The papers' estimate and stopping rule, with a true error beside theirs."""

    def __init__(self, question: Question, plan: Plan, error: float) -> None:
        self._question, self._plan = question, plan
        self._stage_error = error / math.sqrt(len(plan.thresholds) + 1)  # eq. 8.20
        self._x = np.array(plan.edges)
        self._tail, self._error, self._rho = np.full((3, len(self._x)), np.nan)
        self._counts = np.zeros((len(plan.thresholds) + 1, 5))
        self._freedom = 1

    def climb(self, driver: Driver, warmup: int, report: Callable[[], None]) -> None:
        climber = driver.climber
        driver.warm_up(warmup)
        factor, variance = 1.0, 0.0  # the papers' U, and its squared relative error
        for stage, ceiling in enumerate([*self._plan.thresholds, math.inf]):
            driver.begin(ceiling, climber.pool, block=self._plan.block, at_random=True)
            steps = _FIRST_LOOK
            while steps > climber.steps:
                driver.run(steps=steps)
                self._counts[stage] = stage_counts(climber)
                self._read(climber, factor, variance)
                report()
                steps = self._steps_needed(climber)
            factor *= self._counts[stage, 3] / self._counts[stage, 2]
            variance += _variance_between_origins(climber)
            driver.ascend()

    def _own(self, climber: Climber) -> np.ndarray:
        return (self._x > climber.floor) & (self._x <= climber.ceiling)

    def _steps_needed(self, climber: Climber) -> int:
        """The next look; the steps so far if every level of the stage has reached its error."""
        tails, crossings = (each.sum(axis=0) for each in halves(climber))
        _, _, n, top, entries = stage_counts(climber)
        own = self._own(climber) & (tails[1:] < tails[0])
        v, c = np.append(tails[1:][own], top), np.append(crossings[1:][own], entries)
        worst = lre_error(n, v, local_correlation(n, v, c)).max() / self._stage_error
        if worst <= 1 and large_sample(n, v[-1:], c[-1:], independent=c[-1] == v[-1]).all():
            return climber.steps
        # Halving the distance each time stops within 0.1% of a look after every value.
        return math.ceil(climber.steps * min(2.0, max(1.001, (1 + min(worst, 9.0) ** 2) / 2)))

    def _read(self, climber: Climber, factor: float, variance: float) -> None:
        tails, crossings = (each.sum(axis=0) for each in halves(climber))
        own = self._own(climber)
        n, v, c = tails[0], tails[1:][own], crossings[1:][own]
        self._tail[own] = factor * v / n
        # Eq. 8.5 turns the stage's counts into those of the whole process.
        self._rho[own] = np.where(v < n, local_correlation(n / factor, v, c), np.nan)
        # The error at the top of the stage bounds that of the levels inside it.
        self._error[own] = math.sqrt(variance + _variance_between_origins(climber))
        self._freedom = max(1, int((climber.by_origin[:, RUNS] > 0).sum()) - 1)

    def result(self) -> RestartResult:
        """The result so far. Levels that no stage has come to are NaN."""
        error = np.where(self._tail > 0, self._error, np.inf)
        reach = student(self._freedom)
        curve = Curve._of(self._x, self._tail.copy(), error, self._rho.copy(), reach, reach)
        stages, nominal = stage_table(self._question, self._plan.thresholds, self._counts)
        return RestartResult(self._question.level, curve, stages, lre_error=nominal, ladders=1)


def _variance_between_origins(climber: Climber) -> float:
    """The squared relative error of a stage, from the spread between its entry states."""
    table = climber.by_origin[climber.by_origin[:, RUNS] > 0]
    steps, top = table[:, STEPS], table[:, ABOVE if climber.ceiling < math.inf else RARE]
    if len(table) < 2 or not top.any():
        return math.inf
    return float(((top / top.sum() - steps / steps.sum()) ** 2).sum() * len(top) / (len(top) - 1))
