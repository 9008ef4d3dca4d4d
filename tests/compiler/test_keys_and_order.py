"""Keys that change, containers that change under a loop, and comparisons that misbehave."""

import heapq
import math
import random
from collections import Counter, OrderedDict, defaultdict, deque, namedtuple
from dataclasses import dataclass, field
from types import SimpleNamespace as Box
from typing import NamedTuple

import pytest

from tests.compiler.outcomes import COMPILED, agree


@dataclass(unsafe_hash=True)
class Cell:
    x: int
    visits: int = field(default=0, compare=False)


def keyed(cls):
    cells = [Cell(x) for x in range(5)]
    return Box(cells=cells, table=cls(dict.fromkeys(cells, 1)))


def move_a_key(box):
    box.cells[0].x = 64
    return [Cell(x) in box.table for x in (0, 64)]


def move_a_key_in_a_tuple(box):
    cell = Cell(1)
    table = {(cell, 0): 1}
    cell.x += 1
    return [(Cell(x), 0) in table for x in (1, 2)]


@pytest.mark.parametrize(
    "function, cls", [(move_a_key, dict), (move_a_key, frozenset), (move_a_key_in_a_tuple, dict)]
)
def test_a_key_changes_in_the_run(function, cls):
    agree(function, lambda: keyed(cls))


@pytest.mark.parametrize("cls", [Counter, set])
def test_a_key_has_changed_before_the_run(cls):
    def build():
        box = keyed(cls)
        box.cells[0].x = 64
        return box

    agree(lambda box: Cell(64) in box.table, build)


def visit(box):
    for cell in box.cells:
        cell.visits += box.table[cell]


def test_what_the_hash_does_not_read_may_change():
    assert agree(visit, lambda: keyed(dict)) == COMPILED


@dataclass
class Order:
    customer: int
    state: int

    def __hash__(self):
        return self.customer


def become_equal(table):
    first, second = Order(1, 0), Order(1, 1)
    table[first], table[second] = "first", "second"
    second.state = 0


def test_two_keys_become_equal():
    agree(become_equal, dict)


def test_keys_of_one_hash_that_stay_as_they_are():
    assert agree(lambda n: {Order(1, state): 0 for state in range(n)}, lambda: 3) == COMPILED


class Counted:
    def __init__(self, value, tally):
        self.value, self.tally = value, tally


class CountsHashes(Counted):
    def __hash__(self):
        self.tally[0] += 1
        return self.value


class CountsEquals(Counted):
    def __hash__(self):
        return self.value % 2

    def __eq__(self, other):
        self.tally[0] += 1
        return self.value == other.value


class CountsLess(Counted):
    def __lt__(self, other):
        self.tally[0] += 1
        return self.value < other.value


def heap_sort(items):
    heapq.heapify(items)
    return [heapq.heappop(items) for _ in range(len(items))]


@pytest.mark.parametrize(
    "function, cls",
    [
        (lambda items: {item: 0 for item in items}, CountsHashes),
        (lambda items: {item: 0 for item in items}, CountsEquals),
        (lambda items: items.index(items[5]), CountsEquals),
        (lambda items: items.sort(), CountsLess),
        (lambda items: sorted((0, item) for item in items), CountsLess),
        (lambda items: sorted([item] for item in items), CountsLess),
        (heap_sort, CountsLess),
    ],
)
def test_hashes_and_comparisons_with_effects(function, cls):
    def build():
        tally = [0]
        return [cls(value * 7 % 20, tally) for value in range(20)]

    agree(function, build)


class Clearing(Counted):
    def __lt__(self, other):
        self.tally.clear()
        return self.value < other.value


class Peeking(Counted):
    def __lt__(self, other):
        return self.value < other.value + self.tally[-1].value


@pytest.mark.parametrize("cls", [Clearing, Peeking])
@pytest.mark.parametrize("function", [heapq.heappop, lambda heap: heapq.heappush(heap, heap[0])])
def test_a_comparison_that_uses_the_heap(function, cls):
    def build():
        heap = []
        heap += [cls(value, heap) for value in range(5)]
        return heap

    agree(function, build)


def swap_a_key(table):
    for key in table:
        if key < 10:
            del table[key]
            table[key + 10] = 0


def refresh(table):
    for key, _ in table.items():
        table.move_to_end(key)


def look_ahead(table):
    return [table[key + 1] for key in reversed(table)]


def grow_a_set(members):
    return any(members.add(member + 10) for member in members)


def turn(queue):
    for _ in queue:
        queue.append(queue.popleft())


def shrink(items):
    for item in items:
        items.remove(item)


@pytest.mark.parametrize(
    "function, cls",
    [
        (swap_a_key, dict),
        (refresh, OrderedDict),
        (look_ahead, lambda pairs: defaultdict(int, pairs)),
        (grow_a_set, set),
        (turn, deque),
        (shrink, list),
    ],
)
def test_a_container_changes_under_a_loop(function, cls):
    agree(function, lambda: cls({1: 1, 2: 2, 3: 3}))


def sort_and_borrow(items):
    items.sort(key=lambda item: items.append(0) or items.pop())


@pytest.mark.parametrize(
    "function",
    [
        lambda items: items.sort(key=lambda item: (-items.count(item), item)),
        lambda items: items.sort(key=lambda item: items.append(item) or item),
        sort_and_borrow,
    ],
)
def test_a_sort_key_that_uses_the_list(function):
    agree(function, lambda: [3, 1, 3, 2])


class Roughly:
    def __init__(self, value):
        self.value = value

    def __lt__(self, other):
        return self.value < other.value - 1.5


@pytest.mark.parametrize("others", [0, 34])
def test_a_less_with_a_tolerance(others):
    for close in [(1.0, 1.2, 1.4, 1.6), (0.0, 1.0, 2.0), (1.6, 1.0, 0.8, 0.0, 0.9, 0.7)]:
        for seed in range(20):
            values = [*close, *range(10, 10 + 10 * others, 10)]
            random.Random(seed).shuffle(values)
            agree(sort, lambda values=values: [*map(Roughly, values)])


def sort(items):
    items.sort()


@pytest.mark.parametrize("wrap", [float, lambda x: (0, x), lambda x: [x], Roughly])
def test_sorting_with_a_nan(wrap):
    agree(sort, lambda: [wrap(x) for x in (9.0, 6.0, math.nan, 3.0, 0.0, 12.0, -3.0)])


class Spot(NamedTuple):
    x: int


class Contrary(namedtuple("Contrary", "x")):
    __slots__ = ()

    def __lt__(self, other):
        return self.x > other[0]


class Heir(Contrary):
    __slots__ = ()


@pytest.mark.parametrize("left, right", [(Spot, Contrary), (Contrary, Spot), (Contrary, Heir)])
def test_a_tuples_own_comparison_comes_before_the_other_sides(left, right):
    def compare(pair):
        return pair[0] > pair[1], pair[0] < pair[1], (1,) > pair[1], pair[1] > (1,)

    assert agree(compare, lambda: (left(5), right(2))) == COMPILED
