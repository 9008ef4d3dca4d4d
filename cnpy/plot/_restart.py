"""The figure of a RESTART run."""

from typing import TYPE_CHECKING

from cnpy.plot._figure import Figure
from cnpy.plot._tail import tail_figure

if TYPE_CHECKING:
    from cnpy.analytic import FiniteQueue
    from cnpy.rare import RestartResult


def restart_figure(
    result: "RestartResult",
    exact: "FiniteQueue | None" = None,
    *,
    title: str = "",
    xlabel: str = "x",
) -> Figure:
    """G(x) with its 95% band and the thresholds, rho(x) below, and the `exact` curves if given.

    The last panel shows the band as a percentage of the exact value, or else of the estimate.
    """
    curve = result.curve
    return tail_figure(
        curve.x,
        curve.G,
        curve.low,
        curve.high,
        curve.rho,
        exact=None if exact is None else [exact.tail(x) for x in curve.x],
        exact_rho=None if exact is None else [exact.rho(x) for x in curve.x],
        marks=() if result.by_importance else result.thresholds,
        deviation=True,
        title=title,
        xlabel=xlabel,
    )
