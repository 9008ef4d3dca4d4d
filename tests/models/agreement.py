"""Whether an estimate agrees with an exact value, by its own standard error."""

ENGINES = ["python", "compiled"]
SHORT = {"warmup": 300, "length": 1500, "replications": 8}


def assert_near(estimate, exact, largest_error=0.15):
    assert estimate.relative_error < largest_error
    assert abs(estimate.estimate / exact - 1) < 4 * estimate.relative_error


def assert_exact_within_errors(result, largest_error):
    """For every metric of a `SHORT` study."""
    for point in result.points:
        for name, found in point.metrics.items():
            assert found.relative_error < largest_error, name
            # Student's law with 7 degrees of freedom exceeds 6 once in 2,000 times.
            assert abs(found.estimate / found.exact - 1) < 6 * found.relative_error, name
