"""Rare events: RESTART on any model, and the formulas that plan it."""

from cnpy.rare._planning import (
    approximate_trials,
    minimal_trials,
    mm1n_thresholds,
    optimal_levels,
    optimal_stages,
    planned_trials,
    stage_error,
)
from cnpy.rare._restart import restart
from cnpy.rare._result import Curve, Mode, RestartResult, RestartWarning, Stage
from cnpy.rare._swapped import swapped_rates_loss

__all__ = [
    "Curve",
    "Mode",
    "RestartResult",
    "RestartWarning",
    "Stage",
    "approximate_trials",
    "minimal_trials",
    "mm1n_thresholds",
    "optimal_levels",
    "optimal_stages",
    "planned_trials",
    "restart",
    "stage_error",
    "swapped_rates_loss",
]
