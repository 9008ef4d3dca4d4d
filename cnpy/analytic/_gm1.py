"""G/M/1: renewal arrivals at one exponential server."""

import math
from dataclasses import dataclass

import numpy as np

from cnpy._checks import number, positive
from cnpy.analytic._law import Law, discretise, mean_of, warn_if_correlated
from cnpy.analytic._means import Means, stable


@dataclass(frozen=True)
class GM1(Means):
    """The means of G/M/1, and `sigma`, the probability that an arrival must wait."""

    sigma: float

    def tail(self, x: float) -> float:
        """The probability that an arrival finds x jobs or more, sigma^x."""
        return self.sigma ** max(math.ceil(number("x", x)), 0)

    def delay_tail(self, x: float) -> float:
        """P(delay >= x) in order of arrival, where the delay is exponential."""
        return math.exp(-max(number("x", x), 0.0) / self.delay)


def gm1(gap: Law, mean_service: float) -> GM1:
    """G/M/1 with independent gaps: sigma solves sigma = E[exp(-(1 - sigma) gap / E[S])].

    The expectation integrates `gap.cdf`, to about six digits.
    """
    from scipy.optimize import brentq

    rate = 1 / mean_of("gap", gap)
    stable(rate * positive("mean_service", mean_service))
    warn_if_correlated("gap", gap)
    gaps, masses = discretise("gap", gap)
    gaps /= mean_service

    def excess(idle: float) -> float:
        # Dividing by 1 - sigma removes the root that is always at 1.
        return float(masses @ -np.expm1(-idle * gaps)) / idle - 1

    idle = brentq(excess, 1e-30, 1.0, xtol=1e-30) if excess(1.0) < 0 else 1.0
    sigma = float(masses @ np.exp(-idle * gaps))
    delay = mean_service / idle
    return GM1(wait=sigma * delay, delay=delay, jobs=rate * delay, sigma=sigma)
