"""One ladder: every stage once, with a number of runs that is fixed beforehand.

Each run of a stage stands for entries / runs of the stage below, so the weighted counts are
unbiased however short the ladder is. The papers' product of ratios is biased by 1 / length.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from cnpy.rare._climber import ABOVE, RARE, Climber
from cnpy.rare._driver import Driver
from cnpy.rare._plan import Plan


@dataclass(frozen=True)
class Ladder:
    """What a ladder found, in the types of JSON."""

    mass: float  # the weight of all values
    tail: list[float]  # the weight of those at or above each edge
    crossings: list[float]  # and of the steps up across it
    stages: list[list[float]]  # see `stage_counts`
    ancestors: float  # entry states at the first threshold that the rare values descend from
    trials: int
    modes: dict[str, float] = field(default_factory=dict)  # the rare values' weight by mode


def at_or_above(bins: np.ndarray) -> np.ndarray:
    """From a count for each bin, that of all values and then that at or above each edge."""
    return np.cumsum(bins[..., -2::-1], axis=-1)[..., ::-1]


def ancestors(by_root: np.ndarray) -> float:
    """As many equal shares as these unequal ones are worth."""
    shares = by_root / (by_root.sum() or 1.0)
    return float(1 / (shares @ shares)) if shares.any() else 0.0


def halves(climber: Climber) -> tuple[np.ndarray, np.ndarray]:
    """Tails and crossings as `at_or_above` orders them, below the ceiling and above it."""
    seen, crossings = np.reshape(climber.seen, (2, -1)), np.reshape(climber.crossings, (2, -1))
    return at_or_above(seen), np.cumsum(crossings, axis=1)[:, :-1]


def stage_counts(climber: Climber) -> list[float]:
    """Runs, trials, and the LRE counts n, v and c at the top of the stage."""
    if climber.ceiling < math.inf:
        counts = climber.steps, climber.by_origin[:, ABOVE].sum(), climber.entries
    else:
        tails, crossings = halves(climber)
        counts = tails[0, 0], tails[0, -1], crossings[0, -1]
    return [float(count) for count in (climber.runs, climber.trials, *counts)]


def climb(driver: Driver, plan: Plan, index: int) -> Ladder:
    """Run ladder `index` of `plan`. One that gets stuck counts as zero from there on."""
    climber = driver.climber
    tail, crossings = np.zeros((2, len(plan.edges) + 1))
    stages = [[0.0] * 5 for _ in plan.runs]
    roots = np.arange(climber.pool)
    by_root = np.zeros(climber.pool)
    driver.warm_up(plan.warmup)
    weight, efforts = plan.scale(index), plan.runs_of(index)
    ceilings, rooms = [*plan.thresholds, math.inf], [*efforts[1:], 0]
    for stage, (runs, ceiling, room) in enumerate(zip(efforts, ceilings, rooms)):
        driver.begin(ceiling, room, block=plan.block, stride=climber.stored / runs)
        driver.run(runs=runs)
        weight /= runs
        tails, crossed = halves(climber)
        tail += weight * tails[0]
        crossings += weight * crossed[0]
        stages[stage] = stage_counts(climber)
        if stage:
            by_root += weight * np.bincount(roots, climber.by_origin[:, RARE], climber.pool)
            roots = roots[climber.parents]
        if not climber.entries:
            break
        weight *= climber.entries
        driver.ascend()
    return Ladder(
        float(tail[0]),
        tail[1:].tolist(),
        crossings[1:].tolist(),
        stages,
        ancestors(by_root),
        driver.trials,
    )
