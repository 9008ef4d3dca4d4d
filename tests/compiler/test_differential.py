"""Random models must end in the same state, with the same error and warnings, in both engines.

`python -m tests.compiler.programs SEED --source` prints the model of a seed.
"""

from collections import Counter

import pytest

from tests.compiler.programs.templates import blocks, name_of
from tests.compiler.programs.topics import TOPICS
from tests.compiler.programs.verdicts import judge, share_in_machine_code

CHUNK = 100
LONG = [
    pytest.param(range(start, start + CHUNK), marks=pytest.mark.validation, id=f"from {start}")
    for start in range(0, 10_000, CHUNK)
]


@pytest.mark.parametrize("seeds", [pytest.param(range(60), id="quick"), *LONG])
def test_the_engines_agree(seeds):
    verdicts = [judge(seed) for seed in seeds]
    differences = [str(each) for each in verdicts if each.difference]
    assert not differences, "\n".join(differences)
    assert sum(each.compiled and each.handled >= 10 for each in verdicts) >= 0.7 * len(seeds)


def test_most_events_run_in_machine_code():
    shares = [share_in_machine_code(seed) for seed in range(10) if judge(seed).compiled]
    assert sum(shares) >= 5


def test_no_two_topics_define_the_same_name():
    names = Counter()
    for topic in TOPICS:
        parts = topic.definitions, topic.methods, topic.setup
        names.update({name_of(block) for part in parts for block in blocks(part)})
        names.update(f"${rule}" for rule in topic.rules)
    assert not [name for name, count in names.items() if count > 1]
