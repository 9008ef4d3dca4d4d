"""The files of every release open whole. Unfinished ones go on, or are refused and kept."""

import json
import math
import platform
import runpy
import shutil
import tomllib
from pathlib import Path

import pytest

import cnpy
from cnpy.experiments import Result, Study, _replication, _run
from cnpy.experiments._settings import Settings

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/model.py"))
each_study = pytest.mark.parametrize("name", ["sweep", "search", "rare"])
pytestmark = pytest.mark.filterwarnings("ignore::cnpy.experiments.StudyWarning")


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def folder(request, tmp_path):
    return Path(shutil.copytree(request.param, tmp_path / request.param.name))


def content(path):
    return json.loads(path.read_text("utf-8"))


def assert_holds(new, old, ignored=(), where=""):
    """All of `old` is in `new`, up to rounding. Warnings may be worded anew."""
    if isinstance(old, dict):
        for key in old.keys() - {"warnings", *ignored}:
            assert_holds(new[key], old[key], ignored, f"{where}/{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), where
        for index, pair in enumerate(zip(new, old)):
            assert_holds(*pair, ignored, f"{where}/{index}")
    else:
        assert new == (pytest.approx(old, rel=1e-9) if isinstance(old, float) else old), where


def go_on(folder, name):
    out = folder / f"{name}-unfinished.json"
    Study.load(folder / f"{name}.toml").run(out=out, workers=1, engine="python")
    assert_holds(content(out), content(folder / f"{name}.json"), ["version", "versions", "code"])


def stamp_as_made_today(folder, name):
    """So that going on is tested in later versions too, which would refuse the file."""
    path = folder / f"{name}-unfinished.json"
    today = _run.Run(Study.load(folder / f"{name}.toml"), None, "python")._result(complete=False)
    stamp = {"version": cnpy.__version__, "code": today._code}
    path.write_text(json.dumps(content(path) | stamp | {"study": today.to_dict()["study"]}))
    return path


def test_the_stored_scenarios_use_every_key():
    texts = [path.read_text("utf-8") for release in RELEASES for path in release.glob("*.toml")]
    used = {key for text in texts for key in tomllib.loads(text)}
    assert used == {"model", *Settings.model_fields}, "a new key needs a folder: see write.py"


@pytest.mark.parametrize("name", ["sweep", "search"])
def test_a_scenario_gives_the_numbers_that_it_gave(folder, name):
    study = Study.load(folder / f"{name}.toml")
    result = study.run(workers=1, engine="python").to_dict()
    ignored = ["version", "versions", "kind", "code", "data"]
    assert_holds(result, content(folder / f"{name}.json"), ignored)


def test_a_scenario_with_restart_asks_what_it_asked(folder):
    """RESTART's way of drawing may improve, so its numbers agree only within their errors."""
    result = Study.load(folder / "rare.toml").run(workers=1, engine="python")
    assert_holds(result.to_dict()["study"], content(folder / "rare.json")["study"])
    new, old = result["tail"], Result.load(folder / "rare.json")["tail"]
    spread = math.hypot(new.relative_error, old.relative_error)
    assert abs(math.log(new.estimate / old.estimate)) < 4 * spread < 1


@each_study
@pytest.mark.parametrize("ending", [".json", "-unfinished.json"])
def test_a_result_opens_whole_without_its_model(folder, name, ending):
    (folder / "model.py").unlink()
    result = Result.load(folder / f"{name}{ending}")
    assert result.complete == (ending == ".json") and result.model in str(result)
    result.save(folder / "again.json")
    assert_holds(content(folder / "again.json"), content(folder / f"{name}{ending}"))


@each_study
def test_the_csv_keeps_its_columns_and_rows(folder, name):
    pandas = pytest.importorskip("pandas")
    Result.load(folder / f"{name}.json").to_csv(folder / "again.csv")
    new, old = (pandas.read_csv(folder / f"{stem}.csv") for stem in ("again", name))
    pandas.testing.assert_frame_equal(new, old, rtol=1e-9, atol=0)


@each_study
def test_an_unfinished_study_goes_on_in_its_own_versions_and_is_kept_in_others(folder, name):
    path = folder / f"{name}-unfinished.json"
    before, made = path.read_bytes(), content(path)["versions"]
    same_python = made["python"].split(".")[:2] == platform.python_version().split(".")[:2]
    if made["cnpy"] == cnpy.__version__ and same_python:
        go_on(folder, name)
    else:
        with pytest.raises(ValueError, match=f"cnpy {made['cnpy']}.*left as it is"):
            go_on(folder, name)
        assert path.read_bytes() == before


@each_study
@pytest.mark.parametrize("later", [{"cnpy": "99.0"}, {"python": "3.99.0"}], ids=str)
def test_a_later_version_says_what_to_go_on_with(folder, name, later, monkeypatch):
    path = folder / f"{name}-unfinished.json"
    before, made = path.read_bytes(), content(path)["versions"]
    monkeypatch.setattr(_run, "current_versions", lambda: made | later)
    if "python" in later:
        monkeypatch.setattr(_run, "fingerprint", lambda *roots: "other bytecode")
    advice = f"cnpy {made['cnpy']} on Python {made['python']}.*left as it is.*Result.load"
    with pytest.raises(ValueError, match=advice):
        go_on(folder, name)
    assert path.read_bytes() == before


@pytest.mark.parametrize("name", ["sweep", "search"])
def test_stored_replications_still_fit_and_are_not_run_again(folder, name, monkeypatch):
    stamp_as_made_today(folder, name)
    started, replicate = [], _replication._Resident.replicate

    def counting(self, *arguments):
        row = replicate(self, *arguments)
        started.append(row)
        return row

    monkeypatch.setattr(_replication._Resident, "replicate", counting)
    kept, wanted = (
        sum(len(point["data"]["rows"]) for point in content(folder / file)["points"])
        for file in (f"{name}-unfinished.json", f"{name}.json")
    )
    go_on(folder, name)
    assert 0 < kept < wanted == kept + len(started)


def test_ladders_that_no_longer_fit_are_refused_and_kept(folder):
    path = stamp_as_made_today(folder, "rare")
    stored = content(path)
    rare = stored["points"][0]["data"]["restart"]["tail"]
    rare["progress"] = json.dumps(json.loads(rare["progress"]) | {"key": "of other library code"})
    path.write_text(json.dumps(stored))
    result = Study.load(folder / "rare.toml").run(out=path, workers=1, engine="python")
    assert "resume" in result.failures[0].message and not result.converged
    assert content(path)["points"][0]["data"]["restart"]["tail"]["progress"] == rare["progress"]


def test_a_checkpoint_of_restart_goes_on_to_the_result_of_the_unbroken_run(folder):
    stored, ladders = content(folder / "checkpoint.json"), []
    by_restart = runpy.run_path(str(folder / "model.py"))["by_restart"]
    result = by_restart(
        resume=stored["data"], progress=lambda so_far: ladders.append(so_far.ladders)
    )
    ended = {"estimate": result.estimate, "error": result.relative_error, "trials": result.trials}
    assert_holds(ended, stored["result"])
    assert ladders[0] == len(stored["data"]["ladders"]) + 1
