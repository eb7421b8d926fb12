import numpy as np
import pytest

from .tracing import UntraceableError, compile_objective, trace


def test_traced_code_computes_the_same():
    def function(x):
        linear = np.array([0.0, 1.0, -2.5]) @ x
        return 3 - np.exp(-x[0]) / (1 + linear**2) + 2 ** np.sin(x[1]) - np.arctan(1 / abs(x[2]))

    objective = compile_objective(trace(function, 3))
    for x in np.random.default_rng(0).normal(size=(20, 3)):
        assert objective(x) == pytest.approx(function(x), rel=1e-13)


def test_a_square_keeps_its_digits_near_the_minimum():
    objective = compile_objective(trace(lambda x: (x[0] - 1024) ** 2, 1))
    assert objective(np.array([1024 + 2.0**-30])) == 2.0**-60


@pytest.mark.parametrize(
    ("function", "x", "expected"),
    [
        (lambda x: np.log(x[0]), -1.0, np.nan),
        (lambda x: x[0] ** 0.5, -1.0, np.nan),
        (lambda x: 1 / x[0], 0.0, np.inf),
        (lambda x: 1 / np.exp(x[0]), 1e3, 0.0),
    ],
)
def test_outside_its_domain_it_does_what_numpy_does(function, x, expected):
    np.testing.assert_equal(compile_objective(trace(function, 1))(np.array([x])), expected)


def test_a_branch_is_refused():
    with pytest.raises(UntraceableError):
        trace(lambda x: x[0] if x[0] > 0 else -x[0], 1)
