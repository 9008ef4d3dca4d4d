import pytest

from cnpy.experiments import Study
from tests.models.agreement import SHORT, assert_exact_within_errors


def test_jackson():
    study = Study("jackson", parameters={"scale": 0.7}, **SHORT)
    assert_exact_within_errors(study.run(workers=1, engine="python"), 0.1)


def test_disciplines():
    sweep = {"discipline": ["srpt", "priority-preemptive", "round-robin", "ps"]}
    study = Study("disciplines", parameters={"load": 0.5, "cv": 1}, sweep=sweep, **SHORT)
    assert_exact_within_errors(study.run(workers=1, engine="python"), 0.1)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"scale": 2}, "unstable: Station 'node 1' has a load of 1.333"),
        ({"routing": [[0, 0.5, 0.3, 0.1]] * 3}, "'node 1' sum to 0.9, not to 1"),
        ({"routing": [[0, 0.5, 0.3]] * 3}, "needs 4 entries"),
        ({"servers": [1, 2]}, "servers has 2 entries"),
    ],
)
def test_a_wrong_network_is_refused_before_the_run(parameters, message):
    with pytest.raises(ValueError, match=message):
        Study("jackson", parameters=parameters, **SHORT).run(workers=1, engine="python")
