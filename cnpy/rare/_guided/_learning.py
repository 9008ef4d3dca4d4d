"""Learning a guide: look at a plain run, explore until the level is found, then fit and explore in
turns. Nothing of this is part of the estimate."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cnpy.rare._driver import Motor
from cnpy.rare._guided._cells import Bursts
from cnpy.rare._guided._ensemble import Ensemble, Generation
from cnpy.rare._guided._fitting import Fit, scores
from cnpy.rare._guided._guide import MOST_TERMS, TOP, Guide
from cnpy.rare._guided._quantities import DUE, LIKELY, SOON, Quantities
from cnpy.rare._guided._scout import ENDED, GAIN, HIGHEST, STEPS, TIME, VALUES, WEIGHT, Scout
from cnpy.rare._ladder import at_or_above
from cnpy.rare._pilot import transient_of
from cnpy.rare._plan import curve_points
from cnpy.rare._tally import Kind
from cnpy.rare._unseen import SELDOM, has_heavy_tail

GENERATIONS = 16  # between two fits
FEWEST_ROUNDS, MOST_ROUNDS = 4, 12
PLAIN_LENGTHS = (32, 64, 512)  # steps between the readings of the plain run, as it goes on
_HANDFUL = 4.0  # rare values, or steps at the level
LONGEST_PERIOD = 1 << 17  # steps; a plain run can wait for an event so far ahead
_FOUND = 100  # bursts that must have reached the level before the first fit
_NEAR = -3.0  # a score from which the aim is likely
_SLIGHT, _MOST_APART = 0.4, 64  # a move of the score, and the steps that it may take
_FARTHEST = 30_000  # steps that a guide looks ahead
_NEGLIGIBLE = 2.0  # so far below the usual score, all states are as good as each other
_FEWEST_KEPT = 32  # quantities
_TICK = 1.5  # in the mean time of a step
_EASY = 0.03  # a probability that takes no round of learning; each power of it takes one more
_SPACING = 1.5  # of the thresholds: a stage has a probability of about e^-1.5
_MOST_STAGES = 60
_PLAIN_TO_SEE = 1000.0  # the plain run of a ladder sees what comes once in so many values
_LAST, _AGENDA = 0, 1  # the quantities that are the probe's last value and the pending events
_CROWD = 32


class NotFound(ValueError):
    """No state that was explored has reached the level."""


class Lost(ValueError):
    """The level was found, but the guide does not lead there."""


@dataclass
class Lesson:
    guide: Guide
    thresholds: list[float]
    memory: float  # the steps in which the plain run forgets
    warmup: int
    settled: bool
    step_time: float
    edges: list[float]  # the points of the curve
    served: list[bool]  # whether the guide leads to each of them too
    rough: float  # the highest of the ensemble's own estimates
    scores_apart: int  # the steps in which the score hardly moves


class Learner:
    """`effort` multiplies the bursts that it makes."""

    def __init__(
        self,
        motor: Motor,
        scout: Scout,
        quantities: Quantities,
        effort: int,
        report: Callable[[], None],
    ) -> None:
        self._motor, self._scout, self._quantities = motor, scout, quantities
        self._effort, self._report = effort, report
        self._promises = np.array([member.promise for member in quantities.members])
        self._ensemble = Ensemble(motor, scout, self._promises)
        self._usable = list(range(len(quantities.members)))
        self._ages = [at for at, each in enumerate(quantities.members) if each.form == SOON]
        self._generations: list[Generation] = []
        self._memories = np.ones(len(self._usable))
        self._plain = self._early = self._ensemble.readings
        self._plain_steps = 0
        self._least = -math.inf  # the score below which a state is of no account
        self._aim = -math.inf  # if finite, it stands in for the level
        self._step_time, self._period, self._horizon = 0.0, 0.0, math.inf

    def learn(self) -> Lesson:
        if self._scout.passage:
            self._ensemble.run_plainly(0)
            self._plain = self._ensemble.readings
            first = self._advance(None)
            step_time = first.mean(TIME) / (first.mean(STEPS) or 1.0)
        else:
            self._watch_plain_run()
            step_time = self._step_time
        # Each likely quantity is an age or a deadline.
        if has_heavy_tail(self._scout.sim) or (self._promises >= LIKELY).any():
            self._motor.tell(self._scout.forcing, tick=_TICK * step_time)
        self._find_level()
        guide, guides, roughs = self._fit(Guide(), 8), [], []
        for number in range(1, MOST_ROUNDS + 1):
            roughs.append(self._rough())
            self._ensemble.follow(guide, 1.0)
            for _ in range(GENERATIONS * self._effort):
                self._advance(guide)
            guides.append(guide := self._fit(guide, 4))
            # While the estimate rises, likelier ways to the level are still being found.
            # If it has fallen far, one was lost.
            steady = max(roughs) / 10 < self._rough() < 1.5 * roughs[-1]
            if steady and (number >= FEWEST_ROUNDS or self._rough() > _EASY ** (number + 1)):
                break
        guide = Fit(guide, self._bursts(), self._promises).blend(guides[-3:-1])
        return self._lesson(guide, max(*roughs, self._rough()))

    def _fit(self, guide: Guide, corrections: int) -> Guide:
        bursts = self._bursts()
        if len(guide.terms) == MOST_TERMS or self._least > _NEAR:  # it may have run wild
            guide, corrections = Guide(), 2 * corrections
        fit = Fit(guide, bursts, self._promises)
        guide = fit.improve(self._informative(bursts), corrections)
        # Reading takes most of the time, so what has neither promise nor evidence is given up.
        ranked = sorted(fit.evidence, key=fit.evidence.__getitem__, reverse=True)
        kept = {_LAST, *guide.quantities, *ranked[: max(_FEWEST_KEPT, len(ranked) // 3)]}
        self._want([q for q in self._usable if q in kept or self._promises[q] >= 1])
        self._least = float(np.median(scores(guide, self._plain))) - _NEGLIGIBLE
        return guide

    def _watch_plain_run(self) -> None:
        """For the quantities that have a steady state, and for the time that they take."""
        ensemble, tally = self._ensemble, self._scout.recorder.tally
        self._motor.tell(tally, counting=True, looking=True)
        traces, times = [], []
        for length in PLAIN_LENGTHS:
            trials = self._scout.trials
            outcomes = ensemble.run_plainly(length)
            traces.append(ensemble.readings)
            times.append(self._plain_steps + length * np.arange(1, len(outcomes) + 1))
            self._plain_steps = int(times[-1][-1])
            self._step_time = float(outcomes[:, TIME].mean()) / length
            values = max(1, self._scout.trials - trials)
            spacing = 1.0 if self._scout.timed else length * len(outcomes) / values
            self._usable = self._steady(np.concatenate(traces), np.concatenate(times))
            self._memories = np.maximum(_memories(traces[-1]) * length, 1.0)
            self._period = max(
                [ahead for ahead in self._steps_ahead() if ahead <= LONGEST_PERIOD], default=0.0
            )
            slowest = max(float(self._memories[self._usable].max()), spacing, self._period)
            if len(traces) > 1 and 50 * slowest < length * len(outcomes):
                break
        self._motor.tell(tally, looking=False)
        self._promises[self._deadlines()] = LIKELY
        self._early, self._plain = traces[0], traces[-1]
        self._want(self._usable)
        counts = [q for q in self._usable if q == _LAST or self._promises[q] >= 1]
        typical = max(np.quantile(self._memories[counts], 0.8), spacing / 4)
        self._horizon = float(np.clip(8 * typical, 500, _FARTHEST))

    def _want(self, usable: list[int]) -> None:
        self._usable = usable
        self._ensemble.want(np.isin(np.arange(len(self._promises)), usable))

    def _deadlines(self) -> list[int]:
        """The quantities that tell how near a timer is, of a kind that has hardly run out."""
        tally, (patterns, members) = self._scout.recorder.tally, self._quantities
        kinds = zip(tally.names, tally.handled, tally.farthest_fixed)
        seldom = {name for name, count, ahead in kinds if ahead and count < SELDOM}
        return [
            number
            for number, member in enumerate(members)
            if (each := patterns[member.pattern]).reading == DUE
            and Kind(each.handler, each.event).name in seldom
        ]

    def _steps_ahead(self) -> list[float]:
        """How far ahead each kind of event has been pending that cannot be forced."""
        fixed = self._scout.recorder.tally.farthest_fixed
        return [ahead / self._step_time for ahead in fixed if self._step_time]

    def _steady(self, trace: np.ndarray, times: np.ndarray) -> list[int]:
        """Leave out counters and times, with all that is read of them in the same form."""
        members = self._quantities.members
        drifting = {(m.pattern, m.form) for m, x in zip(members, trace.T) if _drifts(x, times)}
        steady = [at for at, m in enumerate(members) if (m.pattern, m.form) not in drifting]
        return sorted({_LAST, *steady})

    def _find_level(self) -> None:
        """Where novelty alone does not get there, learn the way to the highest values so far, and
        explore from the end of that way."""
        guide, count = Guide(), GENERATIONS * self._effort
        for number in range(2 * MOST_ROUNDS):
            for _ in range(count):
                self._advance(guide if guide.quantities else None)
            del self._generations[: -3 * count]
            outcomes = np.concatenate([each.outcomes for each in self._generations])
            if not number:
                continue
            if np.count_nonzero(outcomes[:, GAIN]) >= _FOUND:
                break
            aim = float(np.sort(outcomes[:, HIGHEST])[-_FOUND:][0])
            if np.median(self._plain[:, _LAST]) < aim:
                self._aim = min(aim, self._scout.level)
                guide = self._fit(Guide(), 4)
                self._ensemble.follow(guide, 1.0)
        self._aim = -math.inf
        if not any(each.mean(GAIN) for each in self._generations):
            raise NotFound

    def _recent(self, count: int) -> list[Generation]:
        """So many `GENERATIONS`, as if the aim were the level."""
        recent = self._generations[-count * GENERATIONS * self._effort :]
        if self._aim > -math.inf:
            recent = [each._replace(outcomes=each.outcomes.copy()) for each in recent]
            for _, _, outcomes, _ in recent:
                size = outcomes[:, TIME] if self._scout.timed else 1.0
                outcomes[:, GAIN] = size * (outcomes[:, HIGHEST] >= self._aim)
        return recent

    def _advance(self, guide: Guide | None) -> Generation:
        self._report()
        ensemble, level = self._ensemble, self._scout.level
        least = max((1e-9 if self._aim > -math.inf else 1e-3) * self._rough(), 1e-290)
        columns = np.ascontiguousarray(ensemble.readings.T)
        usable = sorted(self._usable, key=self._promises.__getitem__)
        distinct = {(columns[q] - columns[q, 0]).tobytes(): q for q in usable}
        varied = [q for q in distinct.values() if columns[q].any()] or [_LAST]
        novel = ensemble.by_novelty(varied, least)
        rising = ensemble.by_novelty([_LAST], least, level)
        parts = [(0.5, novel), (0.4, rising), (0.1, ensemble.by_score(0 * ensemble.shares))]
        if guide is not None:
            so_far = np.maximum(scores(guide, ensemble.readings), self._least)
            by_score = ensemble.by_score(so_far)
            used = ensemble.by_novelty([_LAST, *guide.quantities], least)
            parts = [(0.55, by_score), (0.25, used), (0.2, novel)]
            if self._aim > -math.inf:
                near = so_far >= min(_NEAR, np.quantile(so_far, 0.9))
                parts.append((0.3, ensemble.by_novelty(guide.quantities, least, among=near)))
        # A state that is new in one respect may lead on in another.
        lead = ensemble.by_score(0 * ensemble.shares)
        if self._ages:
            lead = ensemble.by_novelty(self._ages[-1:], least)
        others = novel.shares[:, self._promises[varied] < LIKELY].sum(axis=1, keepdims=True)
        if others.any() and (self._ages or guide is not None):
            parts.append((0.3 if self._ages else 0.1, lead._replace(shares=others)))
        self._generations.append(ensemble.advance(parts, int(min(self._horizon / 16, 512))))
        return self._generations[-1]

    def _gain_per(self, column: int) -> float:
        recent = self._recent(2)
        gain, base = (sum(each.mean(at) for each in recent) for at in (GAIN, column))
        return gain / base if base else 0.0

    def _rough(self) -> float:
        """The ensemble's own estimate, which is often too low by a large factor."""
        scout = self._scout
        return self._gain_per(ENDED if scout.passage else TIME if scout.timed else VALUES)

    def _bursts(self) -> Bursts:
        del self._generations[: -3 * GENERATIONS * self._effort]
        starts, ends, outcomes, shares = map(np.concatenate, zip(*self._recent(3)))
        horizon = self._horizon / (4 if self._aim > -math.inf else 1)
        discounts = np.exp(-outcomes[:, STEPS] / horizon) * (1 - outcomes[:, ENDED])
        gains = -np.expm1(-outcomes[:, GAIN] / self._handful())
        moved = outcomes[:, STEPS] > 0
        recent = self._generations
        numbers = np.repeat(np.arange(len(recent)), [len(each.shares) for each in recent])
        weights = outcomes[:, WEIGHT]
        columns = starts, ends, gains, discounts, weights, shares / weights, numbers
        return Bursts(*(np.asfortranarray(column[moved]) for column in columns))

    def _handful(self) -> float:
        """So much gain is all that a guide cares for. The bound keeps its fit from running away."""
        if self._scout.passage:
            return 0.1
        outcomes = np.concatenate([each.outcomes for each in self._recent(3)])
        hits = outcomes[outcomes[:, GAIN] > 0]
        if not self._scout.timed or not len(hits):
            return _HANDFUL
        return _HANDFUL * float(np.median(hits[:, GAIN] / hits[:, STEPS]))

    def _informative(self, bursts: Bursts) -> list[int]:
        """One of each set of equal quantities. In a steady state, they must rise and fall."""
        by_content: dict[bytes, int] = {}
        for quantity in sorted(self._usable, key=lambda q: -self._promises[q]):
            change = bursts.ends[:, quantity] - bursts.starts[:, quantity]
            rises, falls = change.max() > 0, change.min() < 0
            if (rises and falls) or (self._scout.passage and (rises or falls)):
                by_content.setdefault(np.abs(change).tobytes(), quantity)
        return list(by_content.values())

    def _lesson(self, guide: Guide, rough: float) -> Lesson:
        # The numbers of servers and the like may be slow to mix, and mean nothing.
        used = [_LAST, *(q for q in guide.quantities if self._promises[q] > 0.25)]
        memory = max(float(self._memories[used].max()), self._period / 4)
        early = np.minimum(self._early, np.quantile(self._early, 0.95, axis=0))
        transient = 0 if self._scout.passage else max(transient_of(early[:, q]) for q in used)
        thresholds, values = self._thresholds(guide), self._plain[:, _LAST]
        whole = all((each.ends[:, _LAST] % 1 == 0).all() for each in self._generations)
        edges = curve_points(float(values.min()), self._scout.level, whole)
        return Lesson(
            guide,
            thresholds,
            memory,
            warmup=max(256, 2 * transient * PLAIN_LENGTHS[0] + math.ceil(8 * memory)),
            settled=self._scout.passage or 10 * memory < self._plain_steps,
            step_time=self._step_time,
            edges=edges,
            served=self._served(guide, thresholds, edges),
            rough=rough,
            scores_apart=self._scores_apart(guide),
        )

    def _scores_apart(self, guide: Guide) -> int:
        """By the score's diffusion in the band where that is quickest."""
        bursts, quickest = self._bursts(), _SLIGHT**2 / _MOST_APART
        steps = np.concatenate([each.outcomes[:, STEPS] for each in self._recent(3)])
        before, after = (scores(guide, each) for each in (bursts.starts, bursts.ends))
        moves = bursts.weights * np.minimum((after - before) ** 2, 4.0)
        for band in np.array_split(np.argsort(before, kind="stable"), 4):
            quickest = max(quickest, moves[band].sum() / steps[steps > 0][band].sum())
        # Among many pending events, reading costs several steps, so a larger move is allowed.
        crowded = self._plain[:, _AGENDA].mean() > _CROWD
        return max(1, int(_SLIGHT**2 / quickest), min(4, int(crowded / quickest)))

    def _served(self, guide: Guide, thresholds: list[float], edges: list[float]) -> list[bool]:
        """A lower value may have a way of its own, which ladders would miss with a small error.

        So compare the variance that the ensemble foresees at each edge with that at the level.
        """
        starts, ends, outcomes, shares = map(np.concatenate, zip(*self._generations))
        shares = shares * (outcomes[:, VALUES] > 0)
        lowest, highest = (thresholds[0], thresholds[-1]) if thresholds else (0.0, 0.0)
        weights = np.exp(lowest - np.clip(scores(guide, starts), lowest, highest))
        bins, size = np.searchsorted(edges, ends[:, _LAST], "right"), len(edges) + 2
        tail, square = (at_or_above(np.bincount(bins, x, size)) for x in (shares, shares * weights))
        with np.errstate(divide="ignore", invalid="ignore"):
            strain = (square / tail * tail[0] / tail)[1:]
        return [*(strain[:-1] <= max(_PLAIN_TO_SEE, 10 * strain[-1])).tolist(), True]

    def _thresholds(self, guide: Guide) -> list[float]:
        """From just above the plain run's scores to those at which the level is near."""
        starts, _, outcomes, shares = map(np.concatenate, zip(*self._generations))
        usual = np.maximum(scores(guide, self._plain), self._least)
        lowest = max(float(np.quantile(usual, 0.9)) + 0.25, float(np.median(usual)) + 1.0)
        gains = shares * outcomes[:, GAIN]
        if not gains.any():
            raise Lost
        near = np.quantile(scores(guide, starts), 0.5, weights=gains, method="inverted_cdf")
        near = min(float(near), TOP)
        count = min(_MOST_STAGES, math.ceil((near - lowest) / _SPACING))
        return np.linspace(lowest, near, count + 1).tolist() if near > lowest else []


def _drifts(values: np.ndarray, times: np.ndarray) -> bool:
    """An empty container reads as 0, whatever its items do."""
    filled = values != 0
    if filled.sum() < 8 or np.ptp(values[filled]) == 0:
        return False
    return bool(abs(np.corrcoef(values[filled], times[filled])[0, 1]) > 0.95)


def _memories(trace: np.ndarray) -> np.ndarray:
    """For each column, the sum of its correlations, in rows, up to the first that is small."""
    centred = trace - trace.mean(axis=0, dtype=float)
    spectrum = np.fft.rfft(centred, 2 * len(trace), axis=0)
    covariances = np.fft.irfft(np.abs(spectrum) ** 2, axis=0)[: len(trace) // 2]
    correlations = covariances / np.maximum(covariances[0], 1e-300)
    return (correlations * np.cumprod(correlations > 0.1, axis=0)).sum(axis=0) - 0.5
