import math
import os
import signal
import threading

import pytest

from cnpy import Event, EventHandler, Scheduler, on
from cnpy.compiler._machine import _interrupts
from cnpy.compiler._machine._interrupts import call_aside, call_briefly
from tests.engines import assert_same_run


def test_ctrl_c_waits_until_the_call_has_ended():
    told, ended = threading.Event(), []

    def endless():
        signal.raise_signal(signal.SIGINT)
        ended.append(told.wait(30))
        return 0

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            call_aside(endless, told.set)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert ended == [True]


def is_cut_short():
    told = threading.Event()
    return call_briefly(lambda: told.wait(30), told.set) is None and told.is_set()


def test_a_brief_call_stays_in_the_main_thread_and_a_long_one_is_interrupted():
    assert call_briefly(threading.get_ident, pytest.fail) == threading.get_ident()
    assert is_cut_short() and is_cut_short()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_gets_a_watchdog_of_its_own():
    call_briefly(int, pytest.fail)
    if (child := os.fork()) == 0:
        os._exit(7 if is_cut_short() else 1)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7


class Step(Event): ...


class Summer(EventHandler):
    def start(self):
        self.terms = [0.0]
        self.send(Step())

    @on(Step)
    def add(self, step):
        self.terms.append(sum(self.terms[-50:]) % 7.5 + 1.0)
        self.send(step, delay=1.0)


def test_a_run_that_is_interrupted_for_its_length_is_made_again(monkeypatch):
    def overrun(call, interrupt):
        overruns.append(call())
        interrupt()

    def build():
        sim = Scheduler()
        sim.add(Summer())
        return sim

    overruns = []
    monkeypatch.setattr(_interrupts, "call_briefly", overrun)
    assert_same_run(build, events=1000)
    assert_same_run(build, events=1000)
    assert overruns == [0]


class Caller(Summer):
    @on(Step)
    def add(self, step):
        self.terms.append(math.lgamma(self.now + 0.5))
        self.send(step, delay=1.0)


def test_code_that_calls_python_stays_off_the_main_thread(monkeypatch):
    monkeypatch.setattr(_interrupts, "call_briefly", pytest.fail)
    sim = Scheduler()
    caller = sim.add(Caller())
    sim.run(events=3, engine="compiled")
    assert caller.terms[-1] == math.lgamma(2.5)
