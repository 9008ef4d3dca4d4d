import collections
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from cnpy.events import LifoQueue, PriorityQueue, RandomQueue
from cnpy.random import stream
from tests.engines import assert_same_call


def drain(queue, items):
    for item in items:
        queue.put(item)
    listed = list(queue)
    assert not items or queue.peek() == listed[0]
    assert [queue.get() for _ in items] == listed
    assert not queue
    return listed


@settings(max_examples=40)
@given(st.lists(st.tuples(st.integers(0, 3), st.integers()), max_size=30))
def test_the_order_is_that_of_a_stack_and_of_a_stable_sort(items):
    assert drain(LifoQueue(tuple), items) == items[::-1]
    assert drain(PriorityQueue(), items) == sorted(items)
    assert drain(PriorityQueue(key=lambda x: x[0]), items) == sorted(items, key=lambda x: x[0])


class Task:
    def __init__(self, rank, number):
        self.rank, self.number = rank, number

    def __lt__(self, other):
        return self.rank < other.rank


def serve(queue, tasks):
    for task in tasks:
        queue.put(task)
    return [queue.get().number for _ in tasks]


def test_items_that_define_only_less_than_keep_their_order_of_arrival():
    tasks = [Task(number % 2, number) for number in range(8)]
    assert assert_same_call(serve, PriorityQueue(), tasks) == [0, 2, 4, 6, 1, 3, 5, 7]
    assert drain(PriorityQueue(), tasks) == sorted(tasks)


def test_keys_of_different_classes_share_a_priority_queue():
    keys = [Fraction(1), 1, 0.5, Fraction(1, 2), 2, np.int64(1), Fraction(0), 2.0]
    assert drain(PriorityQueue(key=keys.__getitem__), range(8)) == [6, 2, 3, 0, 1, 5, 4, 7]


def test_a_random_queue_gives_every_order_equally_often():
    queue = RandomQueue(int, rng=stream("order", seed=1))
    counts = collections.Counter(tuple(drain(queue, [0, 1, 2, 3])) for _ in range(4800))
    assert len(counts) == 24
    assert stats.chisquare(list(counts.values())).pvalue > 1e-3


@pytest.mark.parametrize(
    "queue", [LifoQueue(str), PriorityQueue(str), RandomQueue(str, rng=stream("order", seed=1))]
)
def test_wrong_items_and_empty_queues_are_errors(queue):
    with pytest.raises(TypeError, match="queue of str cannot take 1"):
        queue.put(1)
    for take in (queue.get, queue.peek):
        with pytest.raises(IndexError, match="empty queue"):
            take()


def test_nan_has_no_place_in_a_priority_queue():
    with pytest.raises(ValueError, match="NaN"):
        PriorityQueue().put(math.nan)
