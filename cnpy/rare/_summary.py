"""From independent ladders to a result."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cnpy.rare._doubts import doubts
from cnpy.rare._ladder import Ladder
from cnpy.rare._plan import Guidance, Plan
from cnpy.rare._question import Question
from cnpy.rare._result import Curve, Mode, RestartResult, Stage
from cnpy.rare._spread import reach, spread
from cnpy.stats._published import local_correlation, lre_error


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
    curve = Curve._of(plan.edges, tail, error, rho, *reach(masses, error, shares))
    counts = np.sum([ladder.stages for ladder in ladders], axis=0)
    stages, nominal = stage_table(question, plan.thresholds, counts)
    found = tuple(doubts(plan, ladders))
    result = RestartResult(
        question.level, curve, stages, lre_error=nominal, ladders=len(ladders), warnings=found
    )
    return result if plan.guidance is None else _guided(result, plan.guidance, ladders)


def _guided(result: RestartResult, guidance: Guidance, ladders: Sequence[Ladder]) -> RestartResult:
    """A guide may not serve every point of the curve, and the papers' formulas know no weights."""
    curve = result.curve
    columns = {
        name: np.where(guidance.served, column, np.nan) for name, column in vars(curve).items()
    }
    names, shares = [*guidance.modes, "no rare turn"], defaultdict[str, float](float)
    total = sum(weight for ladder in ladders for weight in ladder.modes.values())
    for ladder in ladders:
        for number, weight in ladder.modes.items():
            shares[names[int(number)]] += weight / total
    return replace(
        result,
        curve=Curve(**columns | {"x": curve.x}),
        stages=tuple(replace(each, rho=np.nan, lre_error=np.nan) for each in result.stages),
        lre_error=np.inf,
        guide=tuple(guidance.names),
        modes=tuple(Mode(*pair) for pair in sorted(shares.items(), key=lambda pair: -pair[1])),
    )
