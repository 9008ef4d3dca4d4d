"""The pilot run: it chooses the thresholds and the effort of each stage, and counts for nothing."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from cnpy.rare._climber import ENTRIES, RARE, RUNS
from cnpy.rare._driver import Driver
from cnpy.rare._plan import Plan, curve_points, share_effort
from cnpy.rare._question import Question
from cnpy.rare._unseen import Unseen, far_events, idle_methods, rare_outcomes
from cnpy.stats import mser

TRACE = 1 << 14
_PATIENCE = 1 << 21  # steps in one stage, after which the pilot makes do or gives up
_FIRST_LOOK = 1 << 11
_BATCHES = 32
_ROUGH = 0.2  # the relative error at which a share is known well enough to place a threshold
_HITS = 100  # runs that must get to the top of a stage
_FUSSY_PATIENCE = 1 << 16
_STEEPEST = 0.005  # a stage less likely than this shows a poor guide
_RESTORE_COST = 2.0  # in events
_SMALLEST = 1e-290


class PoorGuide(ValueError):
    """The thresholds' quantity does not lead to the level, or only at a great cost."""


class SlowGuide(PoorGuide):
    """It may lead there, with patience."""


class Pilot:
    """Climbs once, aiming at stages whose conditional probability is `share`.

    A `fussy` one gives up on a quantity that would lead to the level only slowly.
    """

    def __init__(
        self,
        question: Question,
        driver: Driver,
        share: float,
        report: Callable[[], None],
        fussy: bool,
    ) -> None:
        self._fussy = fussy
        self._question, self._driver, self._share, self._report = question, driver, share, report
        self._climber = driver.climber
        self._block, self._warmup, self._settled = 1, 0, True
        self._tables: list[np.ndarray] = []
        self._costs: list[tuple[float, float]] = []  # events and trials of a run in each stage
        self.thresholds: list[float] = []
        self._step_time, self.plain_steps = 0.0, 0
        self.estimate = math.nan  # a rough one

    def explore(self, given: Sequence[float] | None, warmup: int | None) -> None:
        """Climb to the level, by the `given` thresholds or by finding some."""
        driver, climber = self._driver, self._climber
        driver.warm_up(warmup or 0)
        reached = 1.0
        driver.motor.tell(driver.tally, counting=True, looking=not driver.passage)
        while True:
            self._report()
            stage = len(self.thresholds)
            known = None if given is None else given[stage] if stage < len(given) else math.inf
            ceiling = self._survey(known) if known is None or stage == 0 else known
            began = climber.time
            self._measure(ceiling)
            if stage == 0:
                self._step_time = (climber.time - began) / climber.steps
                self.plain_steps = climber.steps
                driver.motor.tell(driver.tally, looking=False)
            if ceiling == math.inf:
                self.estimate = reached * climber.seen[1] / climber.runs / self._block
                break
            self.thresholds.append(ceiling)
            reached *= min(1.0, climber.entries / climber.runs)
            if reached < _SMALLEST:
                raise ValueError(
                    f"the level {self._question.level:g} is out of reach: the probability of "
                    f"{ceiling:g} is below {_SMALLEST:g} already"
                )
            driver.ascend()
        if warmup is not None:
            self._warmup, self._settled = warmup, True

    def _survey(self, known: float | None) -> float:
        """Watch the stage until its ceiling is clear; infinity makes it the last."""
        driver, climber = self._driver, self._climber
        settling = not climber.stored
        driver.begin(tracing=True)
        steps = _FIRST_LOOK * (1 + settling) // (4 if driver.passage else 1)
        while True:
            driver.run(steps=steps)
            whole = np.concatenate(driver.traces)
            trace = whole[len(whole) // 2 :] if settling else whole
            ceiling = self._choose(trace) if known is None else known
            beyond = trace >= (self._top(trace) if ceiling == math.inf else ceiling)
            error = _batch_error(beyond)
            clear = error <= (_ROUGH / 2 if settling else _ROUGH)
            if ceiling == math.inf and known is None:
                clear = (clear or not settling) and self._rare_is_common()
            steep = beyond.mean() < _STEEPEST and (ceiling < math.inf or steps >= _FUSSY_PATIENCE)
            if self._fussy and steep and not self._rare_is_common():
                raise SlowGuide
            if clear or steps >= _PATIENCE * (4 if settling and beyond.mean() > 0.01 else 1):
                break
            steps *= 2
        if settling and not clear and whole[-steps // 4 :].min() > whole[: steps // 2].max():
            raise ValueError(
                f"the values were still rising after {steps:,} steps: the model has no steady "
                "state, or needs a longer warm-up"
            )
        if settling:
            self._time_scales(whole, beyond, error)
            self._settled = error <= _ROUGH or beyond.mean() <= 0.01
        if not climber.trials:
            kind = ValueError if settling else PoorGuide
            raise kind(f"the probe got no value in {climber.events:,} events")
        if ceiling == math.inf and known is None and not climber.seen[1]:
            raise PoorGuide(self._unreachable(float(whole.max())))
        return ceiling

    def _top(self, trace: np.ndarray) -> float:
        """What stands in for the ceiling in judging how well the last stage is known."""
        if self._question.importance is None:
            return self._question.level
        return float(np.quantile(trace, 1 - self._share, method="higher"))

    def _rare_is_common(self) -> bool:
        climber = self._climber
        return climber.runs_with_rare >= _HITS / 4 if climber.stored else climber.seen[1] > 0

    def _choose(self, trace: np.ndarray) -> float:
        climber, level = self._climber, self._question.level
        if self._question.importance is None and not self._driver.passage:
            rare = float(np.mean(trace >= level))
        else:
            rare = climber.seen[1] / (climber.seen[0] + climber.seen[1] or 1.0)
        if rare >= self._share**1.5:
            return math.inf
        values, counts = np.unique(trace, return_counts=True)
        shares = np.cumsum(counts[::-1])[::-1] / len(trace)
        allowed = (shares < 0.75) & np.isfinite(values)
        if self._question.importance is None:
            allowed &= values < level
        if not allowed.any():
            return math.inf
        # Two stages that are left share what remains evenly.
        aim = max(self._share, math.sqrt(rare))
        return float(values[allowed][np.argmin(np.abs(np.log(shares[allowed] / aim)))])

    def _time_scales(self, whole: np.ndarray, beyond: np.ndarray, error: float) -> None:
        """Set the warm-up and the block from the plain run's transient and correlation time."""
        share = float(beyond.mean())
        memory = len(beyond) * error**2 * share / (1 - share) if 0 < share < 1 else 1.0
        self._block = max(16, math.ceil(4 * memory))
        top = self._question.level if self._question.importance is None else 1e100
        transient = transient_of(np.clip(whole, -1e100, top))
        self._warmup = max(256, 2 * transient + math.ceil(16 * memory))

    def _measure(self, ceiling: float) -> None:
        """Run the stage for its entry states, and for the cost and the variance of a run."""
        driver, climber = self._driver, self._climber
        driver.begin(ceiling, climber.pool, block=self._block)
        runs, hits = _HITS, 0
        while hits < _HITS and climber.steps < _PATIENCE or not climber.runs:
            driver.run(runs=runs)
            hits = climber.runs_with_rare if ceiling == math.inf else climber.runs_with_entry
            runs = math.ceil(runs * min(4.0, 1.1 * _HITS / max(hits, 1)))
        if ceiling < math.inf and not hits:
            raise PoorGuide(
                f"nothing rose across the threshold {ceiling:g} in {climber.steps:,} steps: "
                "move it, add some below it, or leave thresholds= out"
            )
        self._tables.append(climber.by_origin[climber.by_origin[:, RUNS] > 0])
        cost = climber.events / climber.runs + _RESTORE_COST * bool(climber.stored)
        self._costs.append((cost, climber.trials / climber.runs))
        if ceiling == math.inf and not any(table[:, RARE].any() for table in self._tables):
            raise PoorGuide(
                f"the probe never reached the level {self._question.level:g} in "
                f"{climber.steps:,} steps of the last stage: add thresholds, or leave them out"
            )

    def _unreachable(self, highest: float) -> str:
        what = "value" if self._question.importance is None else "importance"
        return (
            f"the probe never reached the level {self._question.level:g}: the highest {what} in "
            f"{self._climber.steps:,} steps was {highest:g}. Lower the level, or give an "
            "importance= that rises in smaller steps towards it"
        )

    def plan(self, error: float, trials_left: int, pool: int) -> Plan:
        variances = _relative_variances(self._tables)
        costs, trials = np.array(self._costs).T
        tally = self._driver.tally
        return Plan(
            thresholds=self.thresholds,
            block=self._block,
            warmup=self._warmup,
            settled=bool(self._settled),
            edges=curve_points(self._climber.lowest, self._question.level, self._climber.whole),
            pool=pool,
            trials=self._driver.trials,
            unseen=[list(each) for each in self._unseen()],
            kept=tally.name_of_law(tally.kept) if tally.kept >= 0 else "",
            **share_effort(variances, costs, trials, error, trials_left, self._warmup),
        )

    def _unseen(self) -> list[Unseen]:
        sim, tally = self._question.sim, self._driver.tally
        idle = idle_methods(sim, dict(zip(tally.names, tally.handled)))
        return [*far_events(tally, self._step_time), *rare_outcomes(sim), *idle]


def transient_of(values: np.ndarray) -> int:
    """Where MSER finds no end, a few large values are the usual cause."""
    for each in (values, np.minimum(values, np.quantile(values, 0.95))):
        with suppress(ValueError):
            return mser(each)
    return len(values) // 4


def _relative_variances(tables: list[np.ndarray]) -> np.ndarray:
    """For each stage, the squared relative error that it would cause with a single run.

    A run is worth its rare values plus its entries, each at the worth of a run of the next
    stage. Runs from one entry state count together, so the variety of those states is included.
    """
    worth, spreads, passed_on = 0.0, [], []
    for table in reversed(tables):
        runs, onward = table[:, RUNS], table[:, ENTRIES] * worth
        gains = table[:, RARE] + onward
        worth = gains.sum() / runs.sum()
        spreads.append(((gains / worth - runs) ** 2).sum() / runs.sum() if worth else 0.0)
        passed_on.append(onward.sum() / gains.sum() if worth else 0.0)
    shares = np.cumprod([1.0, *passed_on[:0:-1]])
    return np.array(spreads[::-1]) * shares**2


def _batch_error(flags: np.ndarray) -> float:
    """The relative error of the share of true `flags`, by batch means."""
    means = np.array([batch.mean() for batch in np.array_split(flags, _BATCHES)])
    return float(means.std(ddof=1) / means.mean() / _BATCHES**0.5) if means.any() else math.inf
