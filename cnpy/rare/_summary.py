"""From independent ladders to an estimate, its error, and reasons to doubt that error."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from cnpy.rare._ladder import Ladder
from cnpy.rare._pilot import Plan
from cnpy.rare._question import Question
from cnpy.rare._result import Curve, RestartResult, Stage
from cnpy.rare._unseen import Unseen, warning_of
from cnpy.stats._estimate import student
from cnpy.stats._published import local_correlation, lre_error

FEWEST_LADDERS = 20
_WILDEST_LADDER = 1.0  # relative standard deviation between ladders
_FEWEST_ANCESTORS = 3.0
_MOST_EXCESS = 4.0  # variance over the pilot's forecast; sound models stay below about 2
_ESTIMATE_APART = "If it can lead to the level, make it common in a second run and scale that"
_ADVICE = (
    "Something other than the thresholds' quantity decides whether the level is reached, such as "
    "a queue upstream: give an importance= that includes it. If it is one long random time, draw "
    "that in the call, as in send(event, delay=law.sample()), so that each restart draws it again"
)


def spread(tails: np.ndarray, masses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The relative error of sum(tails) / sum(masses) by the delta method, for each column.

    With it comes each ladder's share in that error, scaled so that their squares sum to 1.
    """
    count = _count(masses)
    with np.errstate(divide="ignore", invalid="ignore"):
        residuals = tails / tails.sum(axis=0) - (masses / masses.sum())[:, None]
        size = np.sqrt((residuals**2).sum(axis=0))
        # Ladders that all agree tell no error: they saw nothing, or nothing is random.
        known = (size > 1e-14) & (len(masses) > 1)
        error = np.where(known, size * np.sqrt(count / (count - 1)), np.inf)
        return error, np.where(known, residuals / size, 0.0)


def _count(masses: np.ndarray) -> np.float64:
    """As many equal ladders as these unequal ones are worth."""
    return np.float64(masses.sum() ** 2 / (masses @ masses))


def _reach(masses: np.ndarray, error: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, ...]:
    """How many errors a 95% interval reaches down and up, on the log scale.

    Where a few ladders make up most of the variance, Satterthwaite's degrees of freedom are few.
    Where they are skewed by more than the log scale allows for, most runs fall short of the mean,
    and the upper end moves by the first term of the Cornish-Fisher expansion.
    """
    freedom = 2 / np.maximum((shares**4).sum(axis=0) - 1 / len(masses), 1e-9)
    t = student(np.maximum(1.0, np.minimum(freedom, _count(masses) - 1)))
    shift = (shares**3).sum(axis=0) * (2 * 1.96**2 + 1) / 6 - 1.96**2 * error / 2
    return t, t + np.maximum(shift, 0.0)


def level_error(ladders: Sequence[Ladder]) -> float:
    """The relative error at the level."""
    table = np.array([(ladder.tail[-1], ladder.mass) for ladder in ladders])
    return float(spread(table[:, :1], table[:, 1])[0][0])


def stage_table(
    question: Question, thresholds: Sequence[float], counts: np.ndarray
) -> tuple[tuple[Stage, ...], float]:
    """The stages, and the error that the papers make of them (Görg 1997, eq. 8.12)."""
    runs, trials, n, v, c = counts.T
    rho = local_correlation(n, v, c) if question.before is None else np.zeros(len(n))
    errors = lre_error(n, v, rho)
    if question.timed:  # the formula counts values, not time
        rho, errors = np.full((2, len(n)), np.nan)
    shares = np.divide(v, n, out=np.zeros(len(n)), where=n > 0)
    floats = np.array([shares, rho, errors]).T.tolist()
    integers = np.array([runs, c, trials], np.int64).T.tolist()
    bounds = zip([None, *thresholds], [*thresholds, question.level])
    stages = tuple(Stage(*a, *b, *c) for a, b, c in zip(bounds, floats, integers))
    return stages, float(np.sqrt(np.prod(1 + errors**2) - 1))


def summarise(question: Question, plan: Plan, ladders: Sequence[Ladder]) -> RestartResult:
    """The result of these ladders, of which there is at least one."""
    masses = np.array([ladder.mass for ladder in ladders])
    tails = np.array([ladder.tail for ladder in ladders])
    tail = np.where((tails == masses[:, None]).all(axis=0), 1.0, tails.sum(axis=0) / masses.sum())
    error, shares = spread(tails, masses)
    if question.timed or question.before is not None:
        rho = np.full(len(tail), np.nan)
    else:
        # Weighted crossings estimate those of an undisturbed run, so restarts leave no dip.
        crossings = np.sum([ladder.crossings for ladder in ladders], axis=0)
        rho = np.where(tail < 1, local_correlation(masses.sum(), tails.sum(0), crossings), np.nan)
    curve = Curve._of(plan.edges, tail, error, rho, *_reach(masses, error, shares))
    counts = np.sum([ladder.stages for ladder in ladders], axis=0)
    stages, nominal = stage_table(question, plan.thresholds, counts)
    unseen = [Unseen(*each) for each in plan.unseen]
    unseen = [each for each in unseen if each.matters(counts[0, 2], tail[-1])]
    doubts = (*warning_of(unseen, _ESTIMATE_APART), *_doubts(plan, ladders, float(error[-1])))
    return RestartResult(
        question.level, curve, stages, lre_error=nominal, ladders=len(ladders), warnings=doubts
    )


def _doubts(plan: Plan, ladders: Sequence[Ladder], error: float) -> Iterator[str]:
    if not plan.settled:
        yield "The model forgets its start very slowly, which may bias the result: give warmup=."
    count = len(ladders)
    found = np.array([ladder.tail[-1] / ladder.mass for ladder in ladders])
    ancestors = np.median([ladder.ancestors for ladder in ladders[count // 2 :]])
    advice = _ADVICE if plan.ladder_error < 0.5 else "Allow more trials"
    excess = sum(plan.scale(k + 1) for k in range(count)) * (error / plan.ladder_error) ** 2
    if count < 3:
        return
    if not found.any():
        yield f"None of {count} ladders reached the level. {advice}."
    elif (found == 1).all():
        yield "Every value was at or above the level, so there is no error to tell."
    elif error == math.inf:
        yield (
            f"All {count} ladders gave the same result. If the model is random, draw its numbers "
            "from sim.stream(): a generator kept in plain attributes is rewound with the model."
        )
    elif error * math.sqrt(count) > _WILDEST_LADDER or np.median(found) < found.mean() / 2:
        yield (
            "The ladders disagree so much that the interval cannot be trusted: the best of "
            f"{count} gave {found.max() / found.mean():.2g} times their mean. {advice}."
        )
    elif len(plan.thresholds) > 1 and 0 < ancestors < _FEWEST_ANCESTORS:
        yield (
            f"A ladder's rare values descend from only {ancestors:.1f} of its first entry states, "
            f"so the interval cannot be trusted. {advice}."
        )
    elif count >= FEWEST_LADDERS and excess > _MOST_EXCESS:
        yield (
            f"The ladders vary {excess:.0f} times as much as the pilot run foresaw. With so long a "
            f"tail, the estimate is too low more often than its interval allows for. {advice}."
        )
