import math

import numpy as np
import pytest

from cnpy import plot
from cnpy.stats import LRE, MSER, Batches, DiscreteLRE, Histogram, Moments, TimeAverage
from tests.stats.processes import mm1_delays

VALUES = mm1_delays(np.random.default_rng(1), 20_000, 0.5)


def filled(statistic, values=VALUES):
    statistic.put_many(values)
    return statistic


def line(axes, label):
    return next(each for each in axes.lines if each.get_label() == label)


def test_the_tail_shows_estimates_doubts_and_rho():
    lre = filled(DiscreteLRE(range(40)))
    upper, lower = plot.tail(lre, exact=lambda x: math.exp(-x / 2), exact_rho=lambda x: 1 / x).axes
    tail = lre.tail
    assert upper.get_yscale() == "log"
    assert line(upper, "estimate").get_ydata()[1:5].tolist() == tail.G[1:5].tolist()
    assert line(upper, "exact").get_ydata()[2] == math.exp(-1)
    doubtful = tail.x[~tail.enough & (tail.G > 0) & (tail.G < 1)]
    assert len(doubtful) and line(upper, "too little data").get_xdata().tolist() == list(doubtful)
    assert lower.lines[0].get_ydata()[3] == tail.rho[3]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [0, 3, 2000])
def test_a_tail_draws_with_any_amount_of_data(count):
    for statistic in (LRE(side="F"), DiscreteLRE([1e6])):
        assert plot.tail(filled(statistic, VALUES[:count]))._repr_png_().startswith(b"\x89PNG")


def test_the_running_mean_ends_at_the_mean():
    average = TimeAverage()
    average.put_many(VALUES, at=np.cumsum(VALUES))
    for statistic in (filled(Moments()), filled(Batches(50)), average):
        curve = line(plot.running_mean(statistic, exact=2).axes[0], "run so far")
        assert curve.get_ydata()[-1] == pytest.approx(statistic.mean)
    ends, means = filled(Moments()).running_mean()
    assert means == pytest.approx(np.cumsum(VALUES)[ends.astype(int) - 1] / ends)


def test_the_other_figures_show_their_statistic():
    axes = plot.histogram(filled(Histogram([0, 1, 3]))).axes[0]
    assert f"{100 * (VALUES >= 3).mean():.3g}%" in axes.get_legend().get_title().get_text()
    axes = plot.distribution(filled(Batches(levels=[1, 2]))).axes[0]
    assert line(axes, "estimate").get_ydata()[1] == (VALUES <= 2).mean()
    finder = filled(MSER(), VALUES + 50 * (np.arange(len(VALUES)) < 1000))
    assert plot.warmup(finder).axes[0].lines[1].get_xdata()[0] == finder.warmup >= 1000
    axes = plot.welch([[0, 2, 4], [2, 4, 12]], window=1).axes[0]
    assert line(axes, "moving average of 3").get_ydata().tolist() == [1, 4]
    with pytest.raises(ValueError, match="nothing to draw"):
        plot.running_mean(Moments())


def test_users_text_stays_text_and_a_failed_save_keeps_the_old_file(tmp_path):
    figure = plot.tail(filled(DiscreteLRE([1, 2])), title="$\\nonsense$ \x1b")
    path = tmp_path / "tail.SVG"
    plot.save(figure, path)
    good = path.read_bytes()
    figure.suptitle("$\\nonsense$")
    with pytest.raises(ValueError, match="nonsense"):
        plot.save(figure, path)
    with pytest.raises(ValueError, match="end it in .png"):
        plot.save(figure, tmp_path / "tail.txt")
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == good
