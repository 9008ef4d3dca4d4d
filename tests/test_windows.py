"""What Windows does differently, imitated."""

import errno
import io
import os
import sys
import time
from concurrent.futures import Future
from pathlib import Path
from types import SimpleNamespace

import pytest

from cnpy import _files
from cnpy._pool import LocalPool
from cnpy.cli import main
from cnpy.rare._workers import Ladders


def denied(*paths):
    raise PermissionError(errno.EACCES, "Access is denied", str(paths[0]))


@pytest.fixture
def target(tmp_path, monkeypatch):
    monkeypatch.setattr(_files, "_OPEN_FILES_BLOCK", True)
    (tmp_path / "table.csv").write_bytes(b"old")
    return tmp_path / "table.csv"


def write(path, **options):
    with _files.atomic_write(path, **options) as file:
        file.write(b"new")


def contents(folder):
    return sorted(path.read_bytes() for path in folder.iterdir())


def test_a_write_waits_for_a_reader(target, monkeypatch):
    tries = [os.replace, denied, denied]
    monkeypatch.setattr(os, "replace", lambda *paths: tries.pop()(*paths))
    write(target)
    assert contents(target.parent) == [b"new"] and not tries


@pytest.mark.parametrize("draft_is_held", [False, True])
def test_a_reader_that_stays_costs_neither_file(target, monkeypatch, draft_is_held):
    monkeypatch.setattr(os, "replace", denied)
    monkeypatch.setattr(_files, "_PATIENCE", 0.1)
    if draft_is_held:
        monkeypatch.setattr(Path, "rename", denied)
    with pytest.raises(PermissionError, match="another program has it open") as caught:
        write(target)
    kept = Path(caught.value.strerror.partition("are in ")[2])
    assert (target.read_bytes(), kept.read_bytes()) == (b"old", b"new")
    assert caught.value.filename == str(target)
    assert kept.suffix == (".tmp" if draft_is_held else ".csv")


def test_ctrl_c_in_the_wait_costs_neither_file(target, monkeypatch):
    def interrupt(seconds):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "replace", denied)
    monkeypatch.setattr(time, "sleep", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write(target)
    assert contents(target.parent) == [b"new", b"old"]


def test_elsewhere_a_refusal_is_final(target, monkeypatch):
    monkeypatch.setattr(_files, "_OPEN_FILES_BLOCK", False)
    monkeypatch.setattr(os, "replace", denied)
    with pytest.raises(PermissionError, match="Access is denied.*table.csv"):
        write(target)
    assert contents(target.parent) == [b"old"]


def test_a_draft_that_is_held_does_not_hide_the_error(target, monkeypatch):
    monkeypatch.setattr(Path, "unlink", lambda path, **_: denied(path))
    with pytest.raises(ZeroDivisionError), _files.atomic_write(target):
        raise ZeroDivisionError


def test_a_worker_prints_what_the_code_page_lacks(monkeypatch, capfd):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    with LocalPool(1) as pool:
        pool.submit(print, "x \u2265 1").result()
    assert r"x \u2265 1" in capfd.readouterr().err


def test_nothing_waits_on_a_workers_standard_input():
    with LocalPool(1) as pool:
        assert pool.submit(os.read, 0, 1).result(30) == b""


@pytest.mark.parametrize("command", ["new queue", "labs"])
def test_a_name_that_the_code_page_lacks(command, tmp_path, monkeypatch):
    output = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr(sys, "stdout", output)
    assert main([*command.split(), str(tmp_path / "\u03c1")]) == 0
    assert rb"\u03c1" in output.buffer.getvalue()


def test_a_closed_pipe_is_an_invalid_argument(tmp_path, monkeypatch):
    class Closed(io.FileIO):
        def write(self, data):
            if os.path.samestat(os.fstat(self.fileno()), os.stat(self.name)):
                raise OSError(errno.EINVAL, "Invalid argument")
            return len(data)

    with io.TextIOWrapper(Closed(tmp_path / "pipe", "w"), "utf-8") as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        assert main(["list", "--json"]) == 0


def test_files_that_differ_only_in_case_are_the_same(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os.path, "normcase", lambda path: os.fspath(path).lower())
    assert main("run missing.toml --out R.json --csv r.json".split()) == 2
    assert "must be different files" in capsys.readouterr().err


def test_restart_never_waits_long_at_a_time():
    class Slow(Future):
        waits = 0

        def result(self, timeout=None):
            if not self.done():
                assert timeout is not None and timeout < 1
                self.waits += 1
                if self.waits == 3:
                    self.set_result("ladder")
                raise TimeoutError
            return super().result()

    ladders = Ladders(SimpleNamespace(budget=SimpleNamespace(seconds=1e9)), None, 0, 1)
    assert ladders._wait(Slow()) == "ladder"
    failed = Future()
    failed.set_exception(TimeoutError("the model's own"))
    with pytest.raises(TimeoutError, match="the model's own"):
        ladders._wait(failed)
