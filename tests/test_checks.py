import math

import numpy as np
import pytest

from cnpy._checks import integer, number, positive, probability


def test_numbers_come_back_as_pythons_own():
    found = number("x", np.float32(0.5)), integer("x", 1e6), integer("x", np.int8(3))
    assert repr(found) == "(0.5, 1000000, 3)"
    assert integer("x", 10**400, 0) == 10**400


@pytest.mark.parametrize(
    "call, error, message",
    [
        (lambda: number("x", True), TypeError, "x must be a number, not True"),
        (lambda: number("x", math.nan), ValueError, "x must be finite"),
        (lambda: number("x", 10**400), ValueError, "x is too large"),
        (lambda: positive("x", 0), ValueError, "x must be above 0"),
        (lambda: probability("x", 1.5), ValueError, "at most 1, not 1.5"),
        (lambda: integer("x", 2.5), ValueError, "x must be a whole number"),
        (lambda: integer("x", 2**32, 0, 2**32 - 1), ValueError, "4294967295, not 4294967296"),
        (lambda: number("x", 0.1234567, 0.1234568), ValueError, "0.1234568, not 0.1234567"),
    ],
)
def test_a_refusal_names_the_parameter_and_a_limit_that_it_breaks(call, error, message):
    with pytest.raises(error, match=message):
        call()
