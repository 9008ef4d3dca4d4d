"""What a release has made public stays, in the same place."""

import json
from pathlib import Path

import pytest

from tests.stored.interface import breaks, listing, still_takes

RELEASED = sorted(Path(__file__).parent.glob("*/interface.json"))


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.parent.name)
def test_no_name_parameter_or_flag_has_gone_or_moved(path):
    broken = list(breaks(json.loads(path.read_text()), listing()))
    assert not broken, "\n".join(broken)


def test_a_loss_is_named_and_an_addition_passes():
    old = {"cnpy run": {"--out": "(value)"}, "cnpy.f": {"": "(a)"}}
    new = {"cnpy run": {"--out": "(value)", "--new": ""}, "cnpy.f": {"": "(a)"}, "cnpy.g": {"": ""}}
    assert not list(breaks(old, new))
    assert [text.split()[:3] for text in breaks(new, old)] == [
        ["cnpy", "run", "--new"],
        ["cnpy.g", "is", "gone"],
    ]


@pytest.mark.parametrize(
    ("new", "fits"),
    [
        ("(x, /, a, b=1, *, c=2, **more)", True),
        ("(renamed, a=0, b=1, c=2, d=3, *, e=4, **rest)", True),
        ("(x, /, b, a=1, *, c=2, **more)", False),
        ("(x, /, a, d=0, b=1, *, c=2, **more)", False),
        ("(x, /, a, *, b=1, c=2, **more)", False),
        ("(x, a, /, b=1, *, c=2, **more)", False),
        ("(x, /, a, b, *, c=2, **more)", False),
        ("(x, /, a, b=1, *, c=3, **more)", False),
        ("(x, /, a, b=1, *, c=2, d, **more)", False),
        ("(x, /, a, b=1, **more)", False),
        ("(x, /, a, b=1, *, c=2)", False),
        ("", False),
    ],
)
def test_which_signatures_take_the_old_calls(new, fits):
    assert still_takes("(x, /, a, b=1, *, c=2, **more)", new) == fits
