import numpy as np
import pytest

from cnpy import analytic, plot
from cnpy.rare import Curve, RestartResult

QUEUE = analytic.mmsn(0.1, 9)
X = np.arange(1.0, 11)
HIGH_BY_2_PERCENT = 1.02 * np.array([QUEUE.tail(x) for x in X])


def result(G=HIGH_BY_2_PERCENT):
    return RestartResult(10, Curve(X, G, np.full(10, 0.025), 0.95 * G, 1.05 * G, np.full(10, 0.1)))


@pytest.mark.parametrize("exact, ratio", [(QUEUE, 1.02), (None, 1.0)])
def test_a_band_too_thin_for_ten_decades_shows_in_the_last_panel(exact, ratio):
    tail, rho, deviation = plot.restart_figure(result(), exact).axes
    assert tail.get_yscale() == "log" and rho.lines[0].get_ydata()[0] == 0.1
    assert deviation.lines[0].get_ydata() == pytest.approx(np.full(10, ratio - 1))
    band = deviation.collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == pytest.approx((0.95 * ratio - 1, 1.05 * ratio - 1))
    assert np.ptp(band) > 0.8 * np.ptp(deviation.get_ylim())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("run", [RestartResult(10), result(HIGH_BY_2_PERCENT * (X < 5))])
@pytest.mark.parametrize("exact", [analytic.mmsn(0.1, 2), None])
def test_levels_that_were_not_or_cannot_be_reached_still_draw(run, exact):
    assert plot.restart_figure(run, exact)._repr_png_().startswith(b"\x89PNG")
