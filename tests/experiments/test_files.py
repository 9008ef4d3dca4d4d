import argparse
import csv
import dataclasses
import decimal
import errno
import fractions
import json
import math
import os
import stat
import time
import types

import pytest
from scipy import stats

from cnpy import _files
from cnpy.experiments import Result, Study, StudyWarning, _dispatch, _replication, _run
from cnpy.experiments._fingerprint import fingerprint
from tests.experiments.models import draws, fragile, lindley

STUDY = Study(
    lindley,
    parameters={"level": 2},
    sweep={"load": [0.4, 0.6]},
    warmup_events=50,
    events=80,
    error=0.1,
    error_of="wait_if_delayed",
    seed=3,
)


def run(path, study=STUDY):
    return study.run(out=path, workers=1, engine="python")


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    path = tmp_path_factory.mktemp("whole") / "r.json"
    return run(path), path.read_bytes()


@pytest.fixture
def started(monkeypatch):
    """The replications that are run; a callable `trouble` is called before each."""

    class Started(list):
        trouble = None

    numbers, replicate = Started(), _replication._Resident.replicate

    def counting(self, recipe, key, number, engine):
        if numbers.trouble:
            numbers.trouble()
        numbers.append(number)
        return replicate(self, recipe, key, number, engine)

    monkeypatch.setattr(_replication._Resident, "replicate", counting)
    monkeypatch.setattr(_dispatch, "TASK_SECONDS", 0)
    return numbers


def test_a_result_loads_again_without_its_model(tmp_path, whole):
    result, stored = whole
    (tmp_path / "r.json").write_bytes(stored)
    loaded = Result.load(tmp_path / "r.json")
    assert loaded.to_dict() == result.to_dict() and str(loaded) == str(result)
    pair = "wait_if_delayed", {"load": 0.6}, {"load": 0.4}
    assert loaded.difference(*pair) == result.difference(*pair)
    content = json.loads(stored, parse_constant=pytest.fail)
    assert (content["format"], content["seed"], content["generator"]) == (1, 3, "SFC64")
    assert {"cnpy", "python", "numpy"} <= content["versions"].keys()


def test_sorted_keys_do_not_swap_the_metrics(tmp_path):
    result = run(tmp_path / "r.json", Study(lindley, events=40, metrics=["wait", "service"]))
    content = json.loads((tmp_path / "r.json").read_text())
    (tmp_path / "r.json").write_text(json.dumps(content, sort_keys=True))
    assert Result.load(tmp_path / "r.json").at().metrics == result.at().metrics
    del content["points"][0]["data"]["order"]
    (tmp_path / "r.json").write_text(json.dumps(content, sort_keys=True))
    with pytest.raises(ValueError, match="keys have been reordered"):
        Result.load(tmp_path / "r.json")


def test_after_ctrl_c_nothing_is_run_twice(tmp_path, whole, started):
    def interrupt():
        if len(started) == 40:
            raise KeyboardInterrupt

    started.trouble = interrupt
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path / "r.json")
    assert not Result.load(tmp_path / "r.json").complete
    started.trouble = None
    run(tmp_path / "r.json")
    assert (tmp_path / "r.json").read_bytes() == whole[1]
    assert len(started) == sum(point.replications for point in whole[0].points)


def test_a_full_disk_leaves_a_file_to_go_on_from(tmp_path, whole, started, monkeypatch):
    def fsync(descriptor):
        if len(started) > 10:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space.*r.json"):
        patch.setattr(os, "fsync", fsync)
        patch.setattr(_run, "SAVE_SECONDS", 0)
        patch.setattr(_run, "_SAVING_SHARE", math.inf)
        run(tmp_path / "r.json")
    assert os.listdir(tmp_path) == ["r.json"]
    started.clear()
    run(tmp_path / "r.json")
    assert (tmp_path / "r.json").read_bytes() == whole[1]
    assert len(started) == sum(point.replications for point in whole[0].points) - 10


def lookalike(sim, load: float = 0.5, level: float = 1.0, first_wait: float = 0.0):
    return lindley(sim, load / 2, level, first_wait)


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (STUDY.replace(seed=4), "seed = 3"),
        (STUDY.replace(level=3), "parameters = "),
        (STUDY.replace(load=0.4), "parameters = "),
        (STUDY.replace(error=0.2), "error = 0.1"),
        (STUDY.replace(generator="MRG32k3a"), "generator = SFC64"),
        (Study(lookalike, **STUDY._keys_with({})), "the model's code"),
    ],
)
def test_the_file_of_another_study_is_refused_and_kept(tmp_path, whole, other, cause):
    (tmp_path / "r.json").write_bytes(whole[1])
    with pytest.raises(ValueError, match=f"different study.*{cause}"):
        run(tmp_path / "r.json", other)
    assert (tmp_path / "r.json").read_bytes() == whole[1]


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"my thesis",
        lambda data: b"[1]",
        lambda data: data[: len(data) // 2],
        lambda data: data.replace(b'"format":1', b'"format":2'),
        lambda data: data.replace(b'"rows":{"0":[', b'"rows":{"0":[1,'),
    ],
)
def test_a_foreign_or_damaged_file_is_refused_and_kept(tmp_path, whole, damage):
    (tmp_path / "r.json").write_bytes(damage(whole[1]))
    with pytest.raises(ValueError, match="r.json .* left as it is"):
        run(tmp_path / "r.json")
    assert (tmp_path / "r.json").read_bytes() == damage(whole[1])


def test_the_fingerprint_follows_the_code_and_ignores_its_layout():
    source = "K = 2\nclass A:\n def f(self): return K + 1\ndef build(sim): return A().f()\n"

    def of(text):
        scope = {"__name__": "__main__"}
        exec(text, scope)
        return fingerprint(scope["build"])

    assert of(source) == of("# a comment\nunused = 1\n\n" + source)
    edits = [("K = 2", "K = 3"), ("K + 1", "K - 1"), ("K + 1", "K + 2"), ("sim)", "sim, a=1)")]
    assert len({of(source), *(of(source.replace(*edit)) for edit in edits)}) == 5


@dataclasses.dataclass(slots=True)
class Slotted:
    mean: float


def data_frame(mean):
    return pytest.importorskip("pandas").DataFrame({"name": ["a", "b"], "mean": [1.0, mean]})


@pytest.mark.parametrize(
    "holder",
    [
        argparse.Namespace,
        types.SimpleNamespace,
        Slotted,
        data_frame,
        lambda mean: data_frame(mean)["mean"],
        lambda mean: fractions.Fraction(mean, 7),
        lambda mean: decimal.Decimal(mean),
        lambda mean: stats.expon(scale=mean),
        lambda mean: types.MappingProxyType({"mean": mean}),
    ],
)
def test_the_fingerprint_sees_a_setting_inside_an_object(holder):
    def of(mean):
        settings = holder(mean=mean)
        return fingerprint(lambda sim: settings)

    assert of(2) == of(2) != of(3)


def test_an_unfinished_file_shows_the_replications_so_far(tmp_path, started):
    def interrupt():
        if len(started) == 31:
            raise KeyboardInterrupt

    study = Study(lindley, events=40, replications=100, antithetic=True)
    started.trouble = interrupt
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path / "r.json", study)
    started.trouble = None
    so_far = Result.load(tmp_path / "r.json")
    assert not so_far.complete and so_far.at().replications == 30
    assert so_far.at().metrics == run(None, study.replace(replications=30)).at().metrics


def test_a_name_that_reads_inf_loads_again(tmp_path):
    def epidemic(sim):
        return {"inf": sim.stream("u").uniform}

    result = run(tmp_path / "r.json", Study(epidemic, terminating=True, metrics="inf"))
    assert Result.load(tmp_path / "r.json")["inf"] == result["inf"]


@pytest.mark.skipif(os.name != "posix", reason="needs pipes and modes")
def test_writing_keeps_a_files_mode_and_does_not_replace_a_pipe(tmp_path, whole):
    private, pipe = tmp_path / "private.csv", tmp_path / "pipe"
    private.touch(0o600)
    whole[0].to_csv(private)
    assert stat.S_IMODE(private.stat().st_mode) == 0o600
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        whole[0].to_csv(pipe)
        assert pipe.is_fifo() and reader.read() == private.read_bytes()


@pytest.mark.filterwarnings("ignore::cnpy.experiments.StudyWarning")
def test_a_higher_limit_on_replications_goes_on(tmp_path, started):
    study = Study(draws, terminating=True, error=0.1, max_replications=40)
    assert not run(tmp_path / "r.json", study).converged
    result = run(tmp_path / "r.json", study.replace(max_replications=1000))
    assert result.converged and len(started) == result.at().replications


def test_a_replication_that_raises_is_reported_and_the_others_are_kept(tmp_path):
    study = Study(fragile, terminating=True, replications=8, seed=5)
    report = r"replication 3 with seed 5 failed: ZeroDivisionError: no luck \(models.py, line"
    with pytest.warns(StudyWarning, match=report):
        result = run(tmp_path / "r.json", study)
    assert result.at().replications == 7 and math.isnan(result.at().values("x")[3])
    assert Result.load(tmp_path / "r.json").failures == result.failures
    with pytest.raises(ZeroDivisionError):
        study.replicate(3)


def test_exports_keep_numbers_exact_and_text_text(tmp_path):
    def model(sim, name: str = "=cmd()", limit: float = math.inf, metric: int = -1):
        return {"@x\x1b[31m": sim.stream("u").uniform}

    result = run(tmp_path / "r.json", Study(model, terminating=True))
    result.to_csv(tmp_path / "r.csv")
    with open(tmp_path / "r.csv", newline="") as file:
        (row,) = csv.DictReader(file)
    assert (row["name"], row["metric"][:3], row["parameter_metric"]) == ("'=cmd()", "'@x", "-1")
    assert float(row["estimate"]) == result["@x\x1b[31m"].estimate and row["exact"] == ""
    assert "\x1b" not in str(result)
    assert result.to_dict()["points"][0]["parameters"]["limit"] == "inf"
    frame = Result.load(tmp_path / "r.json").to_pandas()
    assert list(frame.loc[0, ["name", "limit", "replications"]]) == ["=cmd()", math.inf, 16]


@pytest.fixture
def viewer(monkeypatch):
    """While `is_open()`, files are not replaced, as on Windows. A study saves at each step."""
    viewer, replace = types.SimpleNamespace(is_open=lambda: False), os.replace

    def unless_open(source, target):
        if viewer.is_open():
            raise PermissionError(errno.EACCES, "Access is denied", str(source))
        replace(source, target)

    monkeypatch.setattr(os, "replace", unless_open)
    monkeypatch.setattr(_files, "_OPEN_FILES_BLOCK", True)
    monkeypatch.setattr(_files, "_PATIENCE", 0.1)
    monkeypatch.setattr(_run, "SAVE_SECONDS", 0)
    monkeypatch.setattr(_run, "_SAVING_SHARE", math.inf)
    return viewer


def test_a_viewer_neither_ends_a_run_nor_holds_it_up(tmp_path, whole, started, viewer, monkeypatch):
    monkeypatch.setattr(time, "sleep", pytest.fail)
    viewer.is_open = lambda: 5 < len(started) < 30
    run(tmp_path / "r.json")
    assert os.listdir(tmp_path) == ["r.json"] and (tmp_path / "r.json").read_bytes() == whole[1]


def test_results_outlive_a_viewer_that_stays(tmp_path, whole, started, viewer):
    viewer.is_open = lambda: len(started) > 5
    with pytest.raises(PermissionError, match="another program has it open") as caught:
        run(tmp_path / "r.json")
    (kept,) = set(tmp_path.iterdir()) - {tmp_path / "r.json"}
    assert str(kept) in caught.value.strerror and kept.read_bytes() == whole[1]
    assert not Result.load(tmp_path / "r.json").complete


def test_ctrl_c_keeps_what_a_viewer_has_held_back(tmp_path, whole, started, viewer):
    def interrupt():
        if len(started) == 20:
            raise KeyboardInterrupt

    viewer.is_open, started.trouble = lambda: len(started) > 5, interrupt
    with (
        pytest.warns(RuntimeWarning, match="new contents are in"),
        pytest.raises(KeyboardInterrupt),
    ):
        run(tmp_path / "r.json")
    (kept,) = set(tmp_path.iterdir()) - {tmp_path / "r.json"}
    viewer.is_open, started.trouble = lambda: False, None
    run(kept)
    assert kept.read_bytes() == whole[1]
    assert len(started) == sum(point.replications for point in whole[0].points)
