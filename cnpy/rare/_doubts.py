"""Reasons to doubt an interval."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from cnpy.rare._ladder import Ladder
from cnpy.rare._plan import Plan
from cnpy.rare._spread import FEWEST_LADDERS, level_error
from cnpy.rare._unseen import Unseen, warning_of

_WILDEST_LADDER = 1.0  # relative standard deviation between ladders
_FEWEST_ANCESTORS = 3.0
_MOST_EXCESS = 4.0  # variance over the pilot's forecast; sound models stay below about 2
_STRICT = 1.6  # by this factor, where a doubt costs only time, or a cause is known
_FAR_ABOVE = 300.0  # the learning's own estimate is seldom off by a tenth of this factor
COMMON = 1e-3  # so likely a level is in plain sight, by whatever way it is reached
_FIRST_LOOK = 8  # ladders
_LEAVE_IT = "Leave out thresholds= and control=, so that restart() can find its own way"
_HELP_IT = (
    "Keep what decides whether the level is reached in numbers and containers of the handlers, or "
    "give an importance= that includes it. Draw long times in the call, as in "
    "send(event, delay=law.sample()), so that each restart draws them again"
)
_ESTIMATE_APART = "If it can lead to the level, make it common in a second run and scale that"


def doubts(plan: Plan, ladders: Sequence[Ladder]) -> Iterator[str]:
    """The warnings of a result."""
    if not plan.settled:
        yield "The model forgets its start very slowly, which may bias the result: give warmup=."
    estimate = _estimate(ladders)
    steps = 0 if plan.guidance else sum(each.stages[0][2] for each in ladders)
    unseen = [each for each in map(Unseen._make, plan.unseen) if each.matters(steps, estimate)]
    yield from warning_of(unseen, _LEAVE_IT if plan.by_hand else _ESTIMATE_APART)
    if plan.guidance and plan.guidance.rough > _FAR_ABOVE * estimate > 0:
        yield f"While the importance was learned, the level seemed far likelier. {_HELP_IT}."
    advice = _LEAVE_IT if plan.by_hand else _HELP_IT
    if plan.kept:
        advice = f"The model keeps the times of {plan.kept}, so they are not drawn again. {advice}"
    if doubt := _of_spread(plan, ladders, _STRICT if plan.kept else 1.0):
        yield doubt.format(advice=advice if plan.ladder_error < 0.5 else "Allow more trials")


def shows_a_poor_guide(plan: Plan, ladders: Sequence[Ladder]) -> bool:
    """Whether these ladders had better be given up, to learn a guide."""
    if len(ladders) < _FIRST_LOOK or plan.ladder_error >= 0.5 or not plan.thresholds:
        return False
    enough = plan.guidance is None and len(ladders) >= FEWEST_LADDERS
    strict = enough and _estimate(ladders) < COMMON
    doubt = _of_spread(plan, ladders, _STRICT if strict else 1.0)
    return bool(doubt and "{advice}" in doubt)


def _estimate(ladders: Sequence[Ladder]) -> float:
    return sum(each.tail[-1] for each in ladders) / sum(each.mass for each in ladders)


def _of_spread(plan: Plan, ladders: Sequence[Ladder], strictness: float) -> str | None:
    count, error = len(ladders), level_error(ladders)
    if count < 3:
        return None
    found = np.array([ladder.tail[-1] / ladder.mass for ladder in ladders])
    ancestors = np.median([ladder.ancestors for ladder in ladders[count // 2 :]])
    excess = sum(plan.scale(k + 1) for k in range(count)) * (error / plan.ladder_error) ** 2
    if not found.any():
        return f"None of {count} ladders reached the level. {{advice}}."
    if (found == 1).all():
        return "Every value was at or above the level, so there is no error to tell."
    if error == math.inf:
        return (
            f"All {count} ladders gave the same result. If the model is random, draw its numbers "
            "from sim.stream(): a generator kept in plain attributes is rewound with the model."
        )
    wild = error * math.sqrt(count) * strictness > _WILDEST_LADDER
    if wild or np.median(found) < found.mean() / 2:
        return (
            "The ladders disagree so much that the interval cannot be trusted: the best of "
            f"{count} gave {found.max() / found.mean():.2g} times their mean. {{advice}}."
        )
    if len(plan.thresholds) > 1 and 0 < ancestors < _FEWEST_ANCESTORS * strictness:
        return (
            f"A ladder's rare values descend from only {ancestors:.1f} of its first entry states, "
            "so the interval cannot be trusted. {advice}."
        )
    if count >= FEWEST_LADDERS and excess * strictness > _MOST_EXCESS:
        return (
            f"The ladders vary {excess:.0f} times as much as the pilot run foresaw. With so long a "
            "tail, the estimate is too low more often than its interval allows for. {advice}."
        )
    return None
