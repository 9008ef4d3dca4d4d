import numpy as np
import pytest

from cnpy import plot
from cnpy.experiments import Note, Result, Study
from tests.experiments.models import draws


def test_error_bars_and_the_exact_curve():
    result = Study(draws, sweep={"mean": [3, 1, 2]}, terminating=True).run(workers=1)
    (axes,) = plot.study(result).axes
    curve = axes.lines[0].get_xydata()
    assert len(curve) > 50 and np.array_equal(curve[:, 0], curve[:, 1])
    bars = np.array(axes.containers[0].lines[2][0].get_segments())
    assert np.allclose(bars[:, :, 1], [result.at(mean=m)["x"].interval for m in (1, 2, 3)])
    with pytest.raises(ValueError, match="no metric 'y'"):
        plot.study(result, "y")


def test_names_and_infinity_get_ticks_and_text_stays_text(tmp_path):
    def model(sim, name: str, limit: float):
        return {r"$\bad$": sim.stream("u").uniform}

    sweep = {"name": [r"$\worse$", "_b"], "limit": [1, np.inf]}
    figure = plot.study(Study(model, sweep=sweep, terminating=True).run(workers=1))
    plot.save(figure, tmp_path / "p.svg")
    assert [tick.get_text() for tick in figure.axes[0].get_xticklabels()] == ["1", "inf"]
    assert len(figure.legends[0].texts) == 2


def bounded(sim, shape: int, load: float, beside: str = "x"):
    return {
        "floor": Note(load / 2, beside=beside),
        "guess": Note(shape * load if load < 3 else "none", beside="x"),
        "unseen": Note(7),
        "x": sim.stream("u").uniform,
        "y": sim.stream("v").uniform,
    }


def test_notes_are_drawn_beside_their_metric_also_from_a_file(tmp_path):
    study = Study(bounded, sweep={"shape": [1, 2], "load": [2, 1, 3]}, terminating=True)
    study.run(workers=1, out=tmp_path / "r.json")
    figure = plot.study(Result.load(tmp_path / "r.json"))
    x, y = (
        [line.get_xydata().tolist() for line in axes.lines if line.get_marker() in ("x", "+")]
        for axes in figure.axes
    )
    assert x == [[[1, 0.5], [2, 1], [3, 1.5]], [[1, 1], [2, 2]], [[1, 2], [2, 4]]]
    assert y == []
    labels = [text.get_text() for text in figure.legends[0].texts]
    assert labels == ["shape=1", "shape=2", "floor, computed", "guess, computed"]


@pytest.mark.parametrize("beside", ["z", "unseen"])
def test_a_note_stands_beside_a_simulated_metric(beside):
    study = Study(bounded, parameters={"shape": 1, "load": 1, "beside": beside}, terminating=True)
    with pytest.raises(ValueError, match=f"beside {beside}, which is no simulated metric"):
        study.run(workers=1)


def test_the_legend_explains_a_hollow_marker():
    result = Study(lambda sim: {"never": lambda: 0.0}, terminating=True).run(workers=1)
    assert "error unknown" in [text.get_text() for text in plot.study(result).legends[0].texts]
