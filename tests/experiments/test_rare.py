import json
import math

import pytest

from cnpy.experiments import Study, TailProbability, _run
from cnpy.experiments._executors import open_workers
from cnpy.stats import Probe
from tests.experiments.models import tails

STUDY = Study(tails, restart="tail", warmup_events=20, events=100, error=0.3)


def test_restart_in_a_study_goes_on_from_its_ladders(tmp_path):
    result = STUDY.run(workers=1, engine="python", out=tmp_path / "whole.json")
    tail, twice = result["tail"], result["twice"]
    assert abs(math.log(tail.estimate / tail.exact)) < 4 * tail.relative_error <= 4 * 0.3
    assert twice.relative_error == pytest.approx(tail.relative_error)
    assert result.converged and result.at().replications >= 16

    seen = []

    def tell(what, done, total):
        seen.append(done)
        if done == 12 and seen.count(12) == 1:
            raise KeyboardInterrupt

    def attempt():
        with open_workers(None, 1) as workers:
            _run.Run(STUDY, tmp_path / "cut.json", "python").finish(workers, tell)

    with pytest.raises(KeyboardInterrupt):
        attempt()
    attempt()
    assert seen[seen.index(12) + 2] >= 12
    assert (tmp_path / "cut.json").read_bytes() == (tmp_path / "whole.json").read_bytes()


def test_only_a_tail_probability_can_be_restarted():
    with pytest.raises(ValueError, match="restart needs a TailProbability"):
        STUDY.replace(restart="wait").run(workers=1)


def test_an_unfinished_file_has_the_estimates_of_the_finished_runs(tmp_path):
    def tell(what, done, total):
        if "load=0.3" in what:
            raise KeyboardInterrupt

    with open_workers(None, 1) as workers, pytest.raises(KeyboardInterrupt):
        study = STUDY.replace(load=[0.25, 0.3])
        _run.Run(study, tmp_path / "r.json", "python").finish(workers, tell)
    first, second = json.loads((tmp_path / "r.json").read_text())["points"]
    assert first["metrics"]["tail"]["estimate"] == first["data"]["restart"]["tail"]["estimate"] > 0
    assert second["metrics"]["tail"]["estimate"] is None


def test_a_search_tells_why_restart_failed():
    def model(sim, load: float = 0.2):
        return tails(sim, load) | {"tail": TailProbability(Probe(), 1)}

    search = {"parameter": "load", "metric": "tail", "target": 0.1, "between": [0.2, 0.5]}
    with pytest.raises(ValueError, match="at load=0.2: RESTART .* no part of this model"):
        Study(model, restart="tail", events=20, search=search, metrics=["tail", "wait"]).run(
            workers=1
        )


def test_a_star_stands_for_the_rest_of_a_name():
    assert STUDY.replace(restart="ta*").run(workers=1)["tail"] == STUDY.run(workers=1)["tail"]
    with pytest.raises(ValueError, match="lo\\*"):
        STUDY.replace(restart="lo*").run(workers=1)
