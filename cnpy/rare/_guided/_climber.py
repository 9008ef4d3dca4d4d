"""One stage of a guided ladder. Both engines run this code.

As in the plain climber, a run lasts until the score falls below its stage's floor, and counts only
while it is below the ceiling. These things differ:

- A step counts for the stage in which it begins. So a value that comes with the event that ends
  the danger, such as a delay, is not lost.
- Now and then a step is first tried with an unlikely turn. If it then rises across the ceiling or
  gives a rare value, that counts with its weight.
- A score that moves slowly is worked out only every few steps, and after an unlikely turn.
- Entries have weights, and one that lands higher up is an entry to all the stages between.
"""

import math
from bisect import bisect_right

import numpy as np

from cnpy.rare._climber import Recorder
from cnpy.rare._guided._forcing import NO_MODE
from cnpy.rare._guided._quantities import Quantities
from cnpy.rare._guided._walker import Walker
from cnpy.rare._question import Question

ROOTS = 4096
_LEAP = 3.0  # a rare turn names a mode if the score rises by more than this with it
_SCRATCH, _START, _POOLS = range(3)  # slots
_GOLDEN = (math.sqrt(5) - 1) / 2  # strides of this share cover the entries evenly, however many


class GuidedClimber(Walker):
    """Each stage above the lowest has a pool of entry states, and `masses` are their weights."""

    def __init__(
        self,
        question: Question,
        quantities: Quantities,
        recorder: Recorder,
        thresholds: list[float],
        edges: list[float],
        pool: int,
        surveying: bool,
    ) -> None:
        super().__init__(question, quantities, recorder)
        stages = len(thresholds) + 1
        self.thresholds, self.edges, self.pool = [*thresholds, math.inf], edges, pool
        self.slots = _POOLS + len(thresholds) * pool
        self.masses = np.zeros((stages, pool))
        self.roots = np.zeros((stages, pool), np.int64)  # the entry of stage 0 that each comes from
        self.filled = np.zeros(stages, np.int64)
        self.rooms = np.zeros(stages, np.int64)

        # Orders.
        self.fresh, self.first, self.surveying, self.counts = False, True, surveying, True
        self.stage = self.block = self.run_limit = 0
        self.weight = self.trial_share = 0.0
        self.scores_apart = 1

        # Counts of this stage, and weighted ones of the ladder.
        self.runs = self.steps = self.steps_above = self.entries = 0
        self.worth = self.worth_squared = 0.0  # of the runs, as the guide sees it
        self.seen, self.crossings = np.zeros(len(edges) + 2), np.zeros(len(edges) + 2)
        self.by_root = np.zeros(ROOTS)
        self.by_mode = np.zeros(len(recorder.tally.names) + len(self.forcing.streams) + 1)
        # For each origin: its rare values, its entries by the stage that they land in, its runs.
        self.by_origin = np.zeros((pool if surveying else 1, stages + 1))

        # The run under way.
        self.between, self.above, self.trying = True, False, False
        self.origin = self.root = self.began = self.run_steps = 0
        self.floor, self.ceiling = -math.inf, math.inf
        self.position = self.run_worth = 0.0
        self.score, self.unscored = math.nan, 0
        self._sums = [0.0] * pool

    def climb(self) -> None:
        """Go on with the stage until one of the limits."""
        if self.fresh:
            self._begin_stage()
        while self.may_go_on():
            if not self.between:
                self._take_step()
            elif self.runs < self.run_limit:
                self._begin_run()
            else:
                break

    def _begin_stage(self) -> None:
        stage = self.stage
        if self.first:
            self.first = False
            self.save(_START)
        self.fresh, self.between = False, True
        self.runs = self.steps = self.steps_above = self.entries = 0
        self.worth = self.worth_squared = total = 0.0
        self.ceiling = self.thresholds[stage]
        self.floor = self.thresholds[stage - 1] if stage and not self.passage else -math.inf
        self.position = self.rng.uniform()
        self.by_origin.fill(0.0)
        for index in range(int(self.filled[stage])):
            total += float(self.masses[stage, index])
            self._sums[index] = total

    def _begin_run(self) -> None:
        self.origin = self.runs % self.pool
        if self.stage:
            count = int(self.filled[self.stage])
            self.position = (self.position + _GOLDEN) % 1.0
            point = self.position * self._sums[count - 1]
            self.origin = bisect_right(self._sums, point, 0, count - 1)
            self.root = int(self.roots[self.stage, self.origin])
        if self.stage or self.passage:
            self.load(self._slot(self.stage, self.origin) if self.stage else _START)
            if not self.stage:
                self.start()
            self.recorder.draws.redraw(self.rng)
        if self.stage or self.passage or self.score != self.score:
            self.score, self.unscored = self.scorer.score(), 0
        self.above = not self.passage and self.score >= self.ceiling
        self.between, self.began = False, self.events
        self.run_steps, self.run_worth = 0, 0.0

    def _slot(self, stage: int, index: int) -> int:
        return _POOLS + (stage - 1) * self.pool + index

    def _take_step(self) -> None:
        """A trial, which is then undone, or a natural step. At most one trial precedes that."""
        forcing, recorder = self.forcing, self.recorder
        may_try = not self.trying and not self.above and self.counts
        self.trying = may_try and self.rng.uniform() < self.trial_share and forcing.choose()
        if self.trying:
            self.save(_SCRATCH)
        now, last = self.sim.now, recorder.last
        ended, rare = not self.step(), self.rare > 0
        is_due = self.unscored + 1 >= self.scores_apart or forcing.mode != NO_MODE
        score = -math.inf if ended else self.scorer.score() if is_due else self.score
        enters = score >= self.ceiling
        share = 1.0 / (1.0 + self.trial_share * forcing.favour) if enters or rare else 1.0
        if self.trying and not (forcing.withdraw() and (enters or rare)):
            share = 0.0
        if self.above or not self.counts:
            share = 0.0
        elif self.timed and not self.trying:
            self._weigh(bisect_right(self.edges, last), self.sim.now - now, False)
        self._count_values(share, ended)
        if enters and share:
            self._enter(score, share)
        if self.trying:
            self.load(_SCRATCH)
            return
        self.steps_above += self.above
        self.above, self.score = enters, score
        self.unscored = 0 if is_due else self.unscored + 1
        self.steps += 1
        self.run_steps += 1
        left = score < self.floor or (enters and self.passage)
        if ended or left or self.run_steps == self.block:
            self._end_run()

    def _count_values(self, share: float, ended: bool) -> None:
        recorder = self.recorder
        if self.passage:
            for x in recorder.values:
                recorder.bin = max(recorder.bin, bisect_right(self.edges, x))
            if ended and share:
                self._weigh(recorder.bin, share, True)
        elif not self.timed:
            for x in recorder.values:
                new = bisect_right(self.edges, x)
                if share:
                    self._weigh(new, share, True)
                    if new > recorder.bin:
                        self.crossings[recorder.bin + 1] += self.weight * share
                        self.crossings[new + 1] -= self.weight * share
                recorder.bin = new

    def _weigh(self, index: int, share: float, by_this_step: bool) -> None:
        self.seen[index] += self.weight * share
        if index == len(self.edges):
            leapt = by_this_step and self.score < -_LEAP
            turned = leapt and self.forcing.mode_chance < self.recorder.mode_chance
            self.by_mode[self.forcing.mode if turned else self.recorder.mode] += self.weight * share
            self.by_root[self.root if self.stage else self._new_root()] += self.weight * share
            self.run_worth += share
            if self.surveying:
                self.by_origin[self.origin, 0] += share

    def _new_root(self) -> int:
        self.root = (self.root + 1) % ROOTS
        return self.root

    def _enter(self, score: float, share: float) -> None:
        recorder, forcing = self.recorder, self.forcing
        landing = bisect_right(self.thresholds, score)
        self.entries += 1
        self.run_worth += share * math.exp(min(score, self.thresholds[-2]))
        if self.surveying:
            self.by_origin[self.origin, landing] += share
        mode, chance = recorder.mode, recorder.mode_chance
        if forcing.mode_chance < chance and score > self.score + _LEAP:
            recorder.mode, recorder.mode_chance = forcing.mode, forcing.mode_chance
        root = self.root if self.stage else self._new_root()
        for stage in range(landing if self.passage else self.stage + 1, landing + 1):
            if self.weight:
                self._offer(stage, self.weight * share, root)
        if not self.stage:  # a plain run would keep it for ever
            recorder.mode, recorder.mode_chance = mode, chance

    def _offer(self, stage: int, mass: float, root: int) -> None:
        """In a full pool, the entry and a light one draw lots for the place and for both masses."""
        masses, index = self.masses, int(self.filled[stage])
        if index < int(self.rooms[stage]):
            self.filled[stage] = index + 1
        else:
            index, other = self.rng.below(index), self.rng.below(index)
            if masses[stage, other] < masses[stage, index]:
                index = other
        masses[stage, index] += mass
        if self.rng.uniform() * float(masses[stage, index]) <= mass:
            self.roots[stage, index] = root
            self.save(self._slot(stage, index))

    def _end_run(self) -> None:
        self.between = True
        self.runs += 1
        self.worth += self.run_worth
        self.worth_squared += self.run_worth * self.run_worth
        if self.surveying:
            self.by_origin[self.origin, len(self.thresholds)] += 1.0
