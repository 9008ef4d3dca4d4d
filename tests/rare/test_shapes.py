"""Problems of many shapes, with the defaults. Run with -s to see the figures."""

import math

import numpy as np
import pytest
from scipy import stats

from cnpy import Scheduler
from cnpy.rare import restart
from tests.rare import shapes

FLUID = pytest.param(
    shapes.fluid_from_one_long_burst,
    marks=pytest.mark.xfail(reason="the score is not read while the fluid rises", run=False),
)


def solve(shape, seed):
    sim = Scheduler(seed=seed)
    probe, question, exact = shape(sim)
    return restart(sim, probe, error=0.1, workers=1, **question), exact


@pytest.mark.parametrize("shape", [shapes.hold_timer, shapes.three_of_five_down])
def test_a_share_of_time(shape):
    result, exact = solve(shape, 1)
    assert result.converged and result.guide
    assert abs(math.log(result.estimate / exact)) < 4 * result.relative_error


@pytest.mark.validation
@pytest.mark.filterwarnings("ignore::cnpy.rare.RestartWarning")
@pytest.mark.parametrize("shape", [*shapes.SHAPES, FLUID])
def test_errors_are_true(shape):
    runs = [solve(shape, seed) for seed in range(4)]
    scores = np.array([math.log(r.estimate / exact) / r.relative_error for r, exact in runs])
    warned = sum(bool(result.warnings) for result, _ in runs)
    print(f"\n{shape.__name__}: {runs[0][1]:.3g}, deviations {scores.round(1)}, {warned} warned")
    assert warned <= 1 and abs(scores.mean()) * 2 < 3.5
    assert stats.chi2.sf(scores @ scores, len(scores)) > 1e-4
