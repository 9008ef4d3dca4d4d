"""What is one object in Python stays one, and what the run leaves alone stays as it is."""

import math
from collections import defaultdict, deque, namedtuple
from types import SimpleNamespace as Box

import numpy as np
import pytest

from cnpy import Event
from tests.compiler.outcomes import COMPILED, agree

LEVEL = 0


class Plain:
    def __init__(self, **attributes):
        self.__dict__.update(attributes)


def viewed():
    thing = Plain(level=0)
    return Box(thing=thing, table=vars(thing))


def borg():
    thing, twin = Plain(level=0), Plain()
    twin.__dict__ = vars(thing)
    return Box(thing=thing, twin=twin)


def viewed_namespace():
    thing = Box(level=0)
    return Box(thing=thing, table=vars(thing))


def viewed_globals():
    globals()["LEVEL"] = 0
    return Box(level=0)


def set_attribute(box):
    box.thing.level = 3
    return box.table["level"]


def add_item(box):
    box.table["extra"] = 3
    return hasattr(box.thing, "extra")


def set_twin(box):
    box.thing.level = 3
    return box.twin.level


def set_global(box):
    global LEVEL
    LEVEL = 3
    return SCOPE["LEVEL"]


SCOPE = globals()


@pytest.mark.parametrize(
    "function, build",
    [
        (set_attribute, viewed),
        (add_item, viewed),
        (set_attribute, viewed_namespace),
        (set_twin, borg),
        (set_global, viewed_globals),
    ],
)
def test_attributes_that_are_a_dict_too(function, build):
    agree(function, build)


def test_such_a_dict_may_be_read():
    assert agree(lambda box: box.thing.level + box.table["level"], viewed) == COMPILED


def write_and_read(pair):
    pair[0][1] = 7.0
    return sum(pair[1])


@pytest.mark.parametrize(
    "views",
    [
        lambda a: (a[0], a[:, 1]),
        lambda a: (a.ravel()[::-1], a[2]),
        lambda a: (a[0], a[0].view(np.int64)),
        lambda a: (np.frombuffer(a.data), np.frombuffer(a.data)),
        lambda a: (np.lib.stride_tricks.as_strided(a, (3,), (0,)),) * 2,
        lambda a: (np.broadcast_to(a[0], (3,)), a[1]),
    ],
)
def test_overlapping_and_read_only_arrays(views):
    agree(write_and_read, lambda: views(np.zeros((3, 3))))


def test_columns_of_one_array_do_not_overlap():
    def build():
        whole = np.zeros((3, 2))
        return whole[:, 0], whole[:, 1]

    assert agree(write_and_read, build, lambda pair: pair[0].base) == COMPILED


def touch_little(box):
    box.rows.append((box.rows[0][0] + 1.0, "new"))
    box.ends.append(box.ends[0])
    box.table[0] = box.table["kept"]
    box.last = box.rows[0]


def test_what_is_unchanged_keeps_its_identity():
    row, number = (float("1.5"), "old"), float("2.5")

    def build():
        return Box(rows=[row], ends=deque([number]), table={"kept": number}, last=None)

    def look(box):
        kept = box.rows[0] is row, box.last is row
        return *kept, box.ends[0] is number, box.table["kept"] is number

    assert agree(touch_little, build, look) == COMPILED


def reassign(thing):
    thing.a, thing.m, thing.z = thing.z, thing.a, thing.m


def add_attributes(thing):
    thing.y = 1
    thing.b = 2


class Job:
    def __init__(self, size):
        self.size = size
        self.arrival = 0.0


def make_job(thing):
    thing.m = thing.a.arrival
    thing.a = Job(2)


@pytest.mark.parametrize("function", [reassign, add_attributes])
def test_the_order_of_vars(function):
    assert agree(function, lambda: Plain(z=1, a=2, m=3), lambda t: [*vars(t)]) == COMPILED


def test_the_order_of_vars_of_a_new_object():
    assert agree(make_job, lambda: Plain(a=Job(1), m=0), lambda t: [*vars(t.a)]) == COMPILED


class Stop(namedtuple("Stop", "x y")):
    label = "none"


def labelled(cls):
    first, second = cls(0, 0), cls(0, 0)
    vars(first)["label"] = "depot"
    return Box(items=[first, second], table={}, queue=deque())


def move_about(box):
    box.items.reverse()
    box.table[1] = (box.items[1], 0)
    box.queue.append(box.items.pop())


def label_anew(box):
    box.items[1].label = "port"


def labels(box):
    found = [*box.items, *box.queue, *(pair[0] for pair in box.table.values())]
    return [each.label for each in found]


@pytest.mark.parametrize("function", [move_about, label_anew, lambda box: box.items[0].label])
def test_a_named_tuple_with_attributes_of_its_own(function):
    agree(function, lambda: labelled(Stop), labels)


class Span(namedtuple("Span", "start end")):
    def __eq__(self, other):
        return self.start == other.start

    def __len__(self):
        return self.end - self.start


@pytest.mark.parametrize("function", [lambda s: s != Span(1, 5), lambda s: s._replace(end=9)])
def test_a_named_tuple_with_methods_of_its_own(function):
    agree(function, lambda: Span(1, 3))


class Stamped(Event, Plain):
    x: int
    y: int
    label = "none"


@pytest.mark.parametrize("function", [move_about, lambda box: box.items[0].label])
def test_an_event_with_attributes_of_its_own(function):
    agree(function, lambda: labelled(Stamped), labels)


def nans():
    one, other = float("nan"), np.float64("nan")
    return Box(one=one, other=other, items=[1.0, one, other], table=defaultdict(int), inf=math.inf)


def count_by_key(box):
    for item in box.items + box.items:
        box.table[item] += 1
        box.table[item, 0] += 1


def computed_as_key(box):
    gap = box.inf - box.inf
    box.table[gap] += 1
    box.table[gap] += 1


def passed_on(box):
    box.items += [float(box.one), +box.one, max(box.one, 0.0), abs(box.one), box.one + 0]


@pytest.mark.parametrize(
    "function",
    [
        lambda b: (b.one in b.items, math.nan in b.items, b.items.index(b.other)),
        lambda b: ((b.one, 1) == (b.one, 1), [b.one] == [math.nan], (b.one, 1) < (b.one, 2)),
        lambda b: (b.one is b.items[1], b.one is math.nan, len({b.one, b.one, b.other})),
        lambda b: [(gap in [gap], (gap,) == (gap,)) for gap in [b.inf - b.inf]],
        lambda b: b.items.remove(b.other),
        count_by_key,
        computed_as_key,
        passed_on,
    ],
)
def test_a_nan_is_found_by_its_identity(function):
    agree(function, nans, lambda box: [box.items.count(item) for item in box.items])
