"""The figure of the LRE papers: a tail with its band, above the local correlation."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator, PercentFormatter
from numpy.typing import ArrayLike

from cnpy.plot._figure import BAND, COLORS, EXACT, GUIDE, Figure, escape, new_figure

NAMES = {"G": "G(x) = P(X ≥ x)", "F": "F(x) = P(X ≤ x)"}


class _Band(NamedTuple):
    """Estimates and their intervals, which shrink to the estimate where they are not `known`."""

    x: np.ndarray
    estimate: np.ndarray
    low: np.ndarray
    high: np.ndarray
    known: np.ndarray
    step: str | None

    @property
    def sure(self) -> np.ndarray:
        """Where there is an interval, or every value reached the level."""
        return self.known | (self.estimate == 1)

    def draw(self, axes: Any, style: dict[str, Any], unit: Any = 1.0, origin: float = 0.0) -> None:
        line, low, high = (y / unit - origin for y in (self.estimate, self.low, self.high))
        line = np.where(self.sure, line, np.nan)
        axes.plot(self.x, line, color=COLORS[0], label="estimate", **style)
        fill = {"step": self.step, "color": COLORS[0], "label": "95% interval", **BAND}
        axes.fill_between(self.x, low, high, self.sure, **fill)


def tail_figure(
    x: ArrayLike,
    probability: ArrayLike,
    low: ArrayLike,
    high: ArrayLike,
    rho: ArrayLike | None = None,
    *,
    exact: ArrayLike | None = None,
    exact_rho: ArrayLike | None = None,
    marks: Sequence[float] = (),
    marks_label: str = "thresholds",
    steps: bool | None = None,
    deviation: bool = False,
    side: str = "G",
    title: str = "",
    xlabel: str = "x",
) -> Figure:
    """Draw G(x) on a log scale with its band from `low` to `high`, and rho(x) below it.

    All arrays have an element for each level `x`. A level whose band is 0 to 1, or not finite,
    is drawn as one with too little data. `marks` are vertical lines. `steps` draws stairs, which
    is the default for consecutive integers. `deviation` adds a last panel with the band as a
    percentage of `exact`, or else of the estimate: over many decades it is thinner than the line.
    The figure's `axes` are there to add to.
    """
    levels = np.asarray(x, float)
    with_rho = rho is not None and np.isfinite(np.asarray(rho, float)).any()
    heights = [5] + [2] * (int(with_rho) + bool(deviation))
    size = 7.0, 3.0 + 1.5 * len(heights)
    figure, grid = new_figure(
        len(heights), size=size, sharex=True, squeeze=False, height_ratios=heights
    )
    axes = grid[:, 0]
    if steps is None:
        steps = bool(len(levels) > 1 and (np.diff(levels) == 1).all() and levels[0] % 1 == 0)
    step = ("pre" if side == "G" else "post") if steps else None
    style: dict[str, Any] = {"drawstyle": f"steps-{step}" if step else "default"}
    if not steps and len(levels) <= 30:
        style["marker"] = "."

    p, lower, upper = (np.asarray(values, float) for values in (probability, low, high))
    known = (p > 0) & np.isfinite(lower) & np.isfinite(upper) & ((lower > 0) | (upper < 1))
    band = _Band(levels, p, np.where(known, lower, p), np.where(known, upper, p), known, step)
    _draw_tail(axes[0], band, style)
    if exact is not None:
        axes[0].plot(levels, exact, label="exact", drawstyle=style["drawstyle"], **EXACT)
    axes[0].set(ylabel=NAMES[side], title=escape(title))
    if with_rho:
        shown = np.where(known, np.asarray(rho, float), np.nan)
        axes[1].plot(levels, shown, color=COLORS[0], **style)
        if exact_rho is not None:
            axes[1].plot(levels, exact_rho, drawstyle=style["drawstyle"], **EXACT)
        axes[1].set(ylabel="local correlation ρ(x)", ylim=(min(0, axes[1].get_ylim()[0]), 1.02))
    if deviation:
        _draw_deviation(axes[-1], band, exact, side, style)
    for each in axes:
        for i, mark in enumerate(marks):
            each.axvline(mark, label=None if i else escape(marks_label), **GUIDE)
    axes[-1].set_xlabel(escape(xlabel))
    if steps:
        axes[-1].xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    if axes[0].get_legend_handles_labels()[0]:
        axes[0].legend()
    return figure


def _draw_tail(axes: Any, band: _Band, style: dict[str, Any]) -> None:
    x, p = band.x, band.estimate
    seen = p > 0
    if not seen.any():
        axes.text(0.5, 0.5, "no value reached a level", ha="center", transform=axes.transAxes)
        return
    axes.set_yscale("log")
    if band.sure.any():
        floor = p[seen].min() / 10  # a log scale has no zero
        band._replace(low=np.where(band.low > 0, band.low, floor)).draw(axes, style)
    if (few := seen & ~band.sure).any():
        axes.plot(x[few], p[few], "o", color="0.55", mfc="none", ms=4, label="too little data")


def _draw_deviation(
    axes: Any, band: _Band, exact: ArrayLike | None, side: str, style: dict[str, Any]
) -> None:
    reference = band.estimate if exact is None else np.asarray(exact, float)
    band.draw(axes, style, unit=np.where(reference > 0, reference, np.nan), origin=1.0)
    if exact is not None:
        axes.axhline(0, **EXACT)
    axes.set_ylabel(f"deviation of {side}(x)\nfrom {'estimate' if exact is None else 'exact'}")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
