"""A string is made at write-back, but is what Python would have made at the time."""

import enum
from collections import UserList, deque, namedtuple
from dataclasses import dataclass
from types import SimpleNamespace as Box

import numpy as np
import pytest

from cnpy import Event
from tests.compiler.outcomes import COMPILED, agree

CLOCK = Box(time=0)


class Loud:
    """Counts how often it is shown, and how."""

    def __init__(self):
        self.shown = 0

    def __str__(self):
        self.shown += 1
        return f"str {self.shown}"

    def __repr__(self):
        self.shown += 100
        return f"é {self.shown}"


class Money:
    def __format__(self, spec):
        return f"{CLOCK.time} {spec}"


class Phase(enum.IntEnum):
    IDLE = 0

    def __repr__(self):
        return f"idle at {CLOCK.time}"


class Colour(enum.Enum):
    RED = [0]


class Tag(namedtuple("Tag", "number")):
    def __str__(self):
        return f"{self.number} at {CLOCK.time}"


class Carrying(Event):
    load: object


@dataclass
class Wrapper:
    inner: object


def things():
    CLOCK.time, Colour.RED.value[0], loud = 0, 0, Loud()
    holders = {"space": Box(inner=loud), "foreign": UserList([loud])}
    return Box(loud=loud, money=Money(), tag=Tag(1), n=3, x=2.5, items=[1], **holders)


def then_change(show):
    def function(box):
        text = show(box)
        CLOCK.time += 1
        Colour.RED.value[0] += 1
        box.items.append(2)
        return text

    return function


@pytest.mark.parametrize(
    "show",
    [
        lambda b: (f"{b.loud} {b.loud!r} {b.loud!a}", str(b.loud), "%s %r" % (b.loud, b.loud)),  # noqa: UP031
        lambda b: (f"{b.money:>4}", format(b.money), f"{b.tag}", f"{Phase.IDLE!r}"),
    ],
)
def test_the_users_methods_run_at_once(show):
    assert agree(then_change(show), things) == COMPILED


@pytest.mark.parametrize(
    "show",
    [
        lambda b: f"{b.items}",
        lambda b: repr(Colour.RED),
        lambda b: f"{Phase.IDLE} {Phase.IDLE:3} {Colour.RED}",
        lambda b: "{} {!r}".format(b.tag, b.loud),  # noqa: UP032
        lambda b: "{0.n} {0.items[0]}".format(b),  # noqa: UP032
        lambda b: ", ".join([str(b.loud), str(b.loud)]),
        lambda b: "-".join(map(str, b.items)),
    ],
)
def test_a_string_shows_its_own_time(show):
    agree(then_change(show), things)


def thrown_away(show):
    def function(box):
        show(box)

    return function


@pytest.mark.parametrize(
    "show",
    [
        lambda b: f"{[b.loud]} {(b.loud, 1)} {deque([b.loud])} { ({1: b.loud}) }",
        lambda b: f"{Wrapper(b.loud)} {Carrying(b.loud)}",
        lambda b: f"{b.space}",
        lambda b: f"{[b.foreign]}",
        lambda b: f"{ ({1: b.loud}.values()) }",
        lambda b: "{}".format(b.loud),  # noqa: UP032
        lambda b: ", ".join(str(b.loud) for _ in range(2)),
        lambda b: "%d" % b.loud,  # noqa: UP031
        lambda b: "%d %d" % (b.n,),  # noqa: UP031, F507
        lambda b: "%d" % (b.x * np.inf),  # noqa: UP031
        lambda b: "%x" % b.x,  # noqa: UP031
        lambda b: f"{b.x:d}",
        lambda b: f"{b.loud:>4}",
        lambda b: f"{-b.n:c}",
        lambda b: "{} {}".format(b.n),  # noqa: F524
        lambda b: ",".join(b.items),
    ],
)
def test_a_string_that_is_thrown_away_has_its_effects_and_errors(show):
    agree(thrown_away(show), things)
