"""The course of a RESTART run, from the pilot to the last ladder."""

import math
import time
from collections.abc import Mapping
from contextlib import closing
from dataclasses import asdict, replace
from typing import Any

from cnpy.rare._driver import Driver, LimitReached
from cnpy.rare._engine import Engine, Job
from cnpy.rare._ladder import Ladder
from cnpy.rare._pilot import TRACE, Pilot, Plan
from cnpy.rare._published import PublishedRun
from cnpy.rare._result import RestartResult
from cnpy.rare._summary import FEWEST_LADDERS, level_error, summarise
from cnpy.rare._workers import Ladders

_FORMAT = 1
_PILOT_POOL = 2048


class Run:
    """How far a run has come, so that it has a result whenever it ends."""

    def __init__(self, engine: Engine, error: float, progress: Any, checkpoint: Any) -> None:
        self._engine, self._error = engine, error
        self._question, self._budget = engine.question, engine.budget
        self._progress, self._checkpoint = progress, checkpoint
        self._start = time.perf_counter()
        self._max_trials = self._budget.trials
        self._pilot: Pilot | None = None
        self._published: PublishedRun | None = None
        self._driver: Driver | None = None  # of the pilot or the published run, while it lasts
        self._ladders: list[Ladder] = []
        self.plan: Plan | None = None
        self.key = ""

    def load(self, data: Mapping[str, Any]) -> None:
        if not isinstance(data, Mapping) or data.get("format") != _FORMAT:
            raise ValueError("resume takes what this version of restart() gave to checkpoint=")
        if data.get("key") != self.key:
            raise ValueError("resume is from another run: the model, seed or settings differ")
        try:
            self.plan = Plan(**data["plan"])
            self._ladders = [Ladder(**ladder) for ladder in data["ladders"]]
        except (KeyError, TypeError) as damage:
            raise ValueError(f"the data to resume from is damaged: {damage}") from damage

    def pilot(self, given: list[float] | None, warmup: int | None, share: float) -> None:
        pool = self._question.pool_size()

        def job(driver: Driver) -> Plan:
            self._driver = driver
            self._pilot = pilot = Pilot(self._question, driver, share, self._report)
            pilot.explore(given, warmup)
            return pilot.plan(self._error, self._max_trials - driver.trials, pool)

        plan = self._engine.run(Job(job, 0, [self._question.level], min(pool, _PILOT_POOL), TRACE))
        self.plan, self._pilot, self._driver = plan, None, None
        self._save()

    def as_published(self, warmup: int) -> str:
        plan = self.plan
        assert plan is not None

        def job(driver: Driver) -> None:
            self._driver = driver
            self._published = PublishedRun(self._question, plan, self._error)
            self._published.climb(driver, warmup, self._report)

        self._budget.trials = self._max_trials - plan.trials
        self._engine.run(Job(job, 1, plan.edges, plan.pool))
        return "error"

    def climb(self, workers: int | None, executor: Any) -> str:
        """Add ladders in the order of their numbers, so that timing cannot change the result."""
        assert self.plan is not None
        budget, done = self._budget, self._ladders
        budget.trials = self._max_trials - self._trials()
        source = Ladders(self._engine, self.plan, len(done) + 1, workers)
        with closing(source.stream(executor)) as coming:
            while (ended_by := self._verdict()) is None:
                ladder = next(coming)
                if ladder.trials >= budget.trials:
                    raise LimitReached
                budget.trials -= ladder.trials
                done.append(ladder)
                self._save()
                self._report()
        return ended_by

    def _verdict(self) -> str | None:
        if len(self._ladders) < FEWEST_LADDERS:
            return None
        error = level_error(self._ladders)
        return "error" if error <= self._error else "no_spread" if error == math.inf else None

    def _trials(self) -> int:
        under_way = self._driver.trials if self._driver else 0
        return under_way + sum(each.trials for each in (self.plan, *self._ladders) if each)

    def _save(self) -> None:
        if self._checkpoint is not None and self.plan is not None:
            data = {"format": _FORMAT, "key": self.key, "plan": asdict(self.plan)}
            ladders = [dict(vars(each)) for each in self._ladders]
            self._checkpoint({**data, "redraws": self._question.redraws, "ladders": ladders})

    def _report(self) -> None:
        if self._progress is not None:
            self._progress(self.result(None))

    def result(self, ended_by: str | None) -> RestartResult:
        result = RestartResult(self._question.level)
        if self._published is not None:
            result = self._published.result()
        elif self.plan is not None and self._ladders:
            result = summarise(self._question, self.plan, self._ladders)
        planner = self.plan or self._pilot
        return replace(
            result,
            thresholds=tuple(planner.thresholds if planner else ()),
            by_importance=self._question.importance is not None,
            trials=self._trials(),
            pilot_trials=self.plan.trials if self.plan else self._trials(),
            ended_by=ended_by,
            seconds=time.perf_counter() - self._start,
            engine="compiled" if self._engine.compiled else "python",
        )
