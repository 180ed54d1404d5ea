import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simharq
from simharq.theory import log_marcum_p, marcum_q
from support import examples


def by_series(order, a, b):
    """Both tails as Poisson mixtures of incomplete gamma functions."""
    mean, limit = mpmath.mpf(a) ** 2 / 2, mpmath.mpf(b) ** 2 / 2
    weight, lower, upper = mpmath.exp(-mean), 0, 0
    for k in range(int(max(mean, a * b / 2) + 12 * a + 40)):
        lower += weight * mpmath.gammainc(mpmath.mpf(order) + k, 0, limit, regularized=True)
        upper += weight * mpmath.gammainc(mpmath.mpf(order) + k, limit, regularized=True)
        weight *= mean / (k + 1)
    return float(mpmath.log(lower)), float(upper)


@examples(15)
@given(st.sampled_from([0.5, 1, 2.5, 8, 60]), st.floats(0, 14), st.floats(1e-4, 16))
def test_both_tails_match_the_series(order, a, b):
    with mpmath.workdps(30):
        log_lower, upper = by_series(order, a, b)
    assert log_marcum_p(order, a, b) == pytest.approx(log_lower, rel=1e-11, abs=1e-11)
    assert marcum_q(order, a, b) == pytest.approx(upper, rel=1e-10, abs=0)


def test_a_lower_tail_that_scipy_rounds_to_0():
    a, b = math.sqrt(2 * 8 * 0.95 / 0.05), math.sqrt(2 * 0.01 / 0.05)
    assert math.exp(log_marcum_p(8, a, b)) == pytest.approx(9.93e-76, rel=1e-3, abs=0)


def test_textbook_values_and_broadcasting():
    b = np.array([[0.1], [1], [30]])
    np.testing.assert_allclose(marcum_q(1, [0, 0], b), np.exp(-(b**2) / 2) * [1, 1], rtol=1e-11)
    assert (marcum_q(3, 2, 0), log_marcum_p(3, 2, 0)) == (1, -math.inf)
    assert log_marcum_p(1, 0, 1e-200) == pytest.approx(-400 * math.log(10) - math.log(2))


@pytest.mark.parametrize("arguments", [(0, 1, 1), (1, -1, 1), (1, 1, math.nan), (1, math.inf, 1)])
def test_arguments_outside_the_domain_are_refused(arguments):
    with pytest.raises(simharq.InputError, match="Marcum"):
        marcum_q(*arguments)
