"""Whether the engines agree on a program."""

import _thread
import cProfile
import threading
from dataclasses import dataclass
from itertools import zip_longest

from tests.compiler.programs.outcomes import FILE, outcome_of
from tests.compiler.programs.writer import source_of

FAULT = "by a fault of cnpy's"
PATIENCE = 20  # seconds, after which the compiled engine is taken to hang
NOTHING = "(nothing)"


@dataclass
class Verdict:
    seed: int
    difference: str | None
    refusal: str | None = None
    error: str | None = None
    handled: int = 0

    @property
    def compiled(self):
        return self.refusal is None

    def __str__(self):
        return f"seed {self.seed}: {self.difference or 'agreed'}"


def judge(seed):
    source = source_of(seed)
    found = in_time(outcome_of, source, "compiled")
    if found is None:
        return Verdict(seed, f"no end after {PATIENCE} seconds", refusal="hangs")
    if found.refusal is not None and FAULT in found.refusal:
        return Verdict(seed, found.refusal, found.refusal)
    expected = outcome_of(source, "python", stop_at=found.refused_at)
    difference = first_difference(expected.parts, found.parts)
    return Verdict(seed, difference, found.refusal, expected.error, found.handled)


def share_in_machine_code(seed):
    """How many of a program's events are not handed over, from 0 to 1. Profiling is slow."""

    def interpreted(engine):
        with cProfile.Profile(builtins=False) as profile:
            outcome = outcome_of(source_of(seed), engine)
        ticks = sum(
            entry.callcount
            for entry in profile.getstats()
            if getattr(entry.code, "co_filename", "") == FILE and entry.code.co_name == "tick"
        )
        return ticks, outcome.handled

    # The course itself may interpret some events, which are in neither engine's `handled`.
    (every, handled), (left, _) = interpreted("python"), interpreted("compiled")
    return min(1, (every - left) / max(1, min(every, handled)))


def in_time(function, *arguments):
    """The result, or None if the call had to be interrupted."""
    late = threading.Event()
    timer = threading.Timer(PATIENCE, lambda: (late.set(), _thread.interrupt_main()))
    timer.start()
    try:
        return function(*arguments)
    except KeyboardInterrupt:
        if late.is_set():
            return None
        raise
    finally:
        timer.cancel()


def first_difference(expected, found):
    for part in expected | found:
        left, right = expected.get(part, NOTHING), found.get(part, NOTHING)
        if left != right:
            path, left, right = narrow(left, right)
            return f"{part}{path}\n    python:   {left!s:.300}\n    compiled: {right!s:.300}"
    return None


def narrow(left, right):
    """Go down to the first items that differ, noting the names of classes and attributes."""
    path = ""
    while isinstance(left, list | tuple) and isinstance(right, list | tuple):
        pairs = enumerate(zip_longest(left, right, fillvalue=NOTHING))
        index, pair = next(((i, pair) for i, pair in pairs if pair[0] != pair[1]), (0, None))
        if pair is None or (index == 0 and isinstance(pair[0], str)):
            break
        path += f" > {left[0]}" if isinstance(left, tuple) and index == 1 else f" [{index}]"
        left, right = pair
    return path, left, right
