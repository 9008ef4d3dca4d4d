import numpy as np
import pytest

from cnpy import random as r
from cnpy.plot import lattice_figure


def test_randus_planes_are_seen_edge_on():
    axes = lattice_figure("RANDU").axes[0]
    up, around = np.radians([axes.elev, axes.azim])
    sight = [np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)]
    assert np.dot(sight, [9, -6, 1]) == pytest.approx(0, abs=1e-9)
    planes = np.dot([9, -6, 1], axes.lines[0].get_data_3d())
    assert len(set(planes.round(6))) == 15


def test_zoom_keeps_the_pairs_that_start_below_it():
    x, y = (
        lattice_figure(r.ParkMiller(), dimensions=2, points=50, zoom=0.01)
        .axes[0]
        .lines[0]
        .get_data()
    )
    assert len(x) > 20 and x.max() <= 0.01
    assert y == pytest.approx(16807 * x % 1)


def test_too_fine_a_zoom_is_refused():
    with pytest.raises(ValueError, match="points / zoom"):
        lattice_figure("SFC64", zoom=1e-9)
