import os
import signal
import threading

import pytest

from cnpy.compiler._side_thread import call_interruptibly


def test_calls_leave_the_main_thread_and_no_thread_stays_behind():
    threads = []

    def note():
        threads.append(threading.current_thread())
        return 7

    for _ in range(2):
        assert call_interruptibly(note, pytest.fail) == 7
        threads[-1].join(30)
        assert not threads[-1].is_alive()
    assert threading.main_thread() not in threads


def test_ctrl_c_waits_until_the_call_has_ended():
    told, ended = threading.Event(), []

    def endless():
        signal.raise_signal(signal.SIGINT)
        ended.append(told.wait(30))
        return 0

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            call_interruptibly(endless, told.set)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert ended == [True]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_gets_a_thread_of_its_own():
    call_interruptibly(int, pytest.fail)
    if (child := os.fork()) == 0:
        signal.alarm(30)
        os._exit(call_interruptibly(lambda: 7, int))
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7
