"""Each statistical test here has a level of 0.01%."""

import numpy as np
import pytest
from scipy import stats

from simharq.links.cells import cells_of, point_in_cell, ranking
from simharq.links.elementary import log, sin_pi
from simharq.links.fading import evolve, power_gain, scatter
from simharq.links.philox import GAIN, uniforms

LEVEL = 1e-4
PACKETS = range(3, 1_000_003)


def first_attempts(los):
    return point_in_cell(7, np.array(PACKETS), 2, cells_of(7, PACKETS, 2, los))


def gains(los, pair):
    real, _, energy = scatter(*pair)
    return power_gain(los, real, energy)


def test_the_polynomials_keep_double_precision_to_the_ends_of_their_range():
    near_0 = np.geomspace(2.0**-53, 0.5, 20_000)
    x = np.concatenate([near_0, 1 - near_0, np.linspace(0.5, 4, 20_000), [1e-300, 1e300]])
    np.testing.assert_allclose(log(x), np.log(x), rtol=1e-15)
    turns = np.concatenate([near_0, -near_0, np.linspace(-0.5, 0.5, 20_001)])
    np.testing.assert_allclose(sin_pi(turns), np.sin(np.pi * turns), rtol=2e-15)


def test_the_scatter_reaches_both_tails():
    assert scatter(2.0**-53, 0.3)[2] == pytest.approx(53 * np.log(2), rel=1e-15)
    assert scatter(1 - 2.0**-53, 0.3)[2] == pytest.approx(2.0**-53, rel=1e-15, abs=0)


@pytest.mark.parametrize("los", [0, 0.1, 0.7, 0.99])
@pytest.mark.parametrize("attempt", [1, 2])
def test_the_gain_is_rician_with_unit_power_down_to_its_tails(los, attempt):
    pair = first_attempts(los) if attempt == 1 else uniforms(7, np.array(PACKETS), 2, 2, GAIN)
    law = stats.ncx2(2, 2 * los / (1 - los), scale=(1 - los) / 2)
    shares = np.array([0, 3e-5, 1e-3, *np.arange(1, 20) / 20, 1 - 1e-3, 1 - 3e-5, 1])
    counts, _ = np.histogram(gains(los, pair), law.ppf(shares))
    assert stats.chisquare(counts, np.diff(shares) * len(PACKETS)).pvalue > LEVEL


def test_a_point_in_a_cell_is_uniform_on_the_square_and_unrelated_to_the_next():
    first, second = first_attempts(0.3)
    for across, up in ((first, second), (first[::2], first[1::2])):
        counts, *_ = np.histogram2d(across, up, 192, [(0, 1), (0, 1)])
        assert stats.chisquare(counts.ravel()).pvalue > LEVEL


@pytest.mark.parametrize("los", [0, 1e-6, 0.1, 0.5, 0.9, 0.9999999, 1])
def test_no_gain_in_a_cell_is_below_its_bound(los):
    within = np.linspace(2.0**-40, 1 - 2.0**-40, 9)
    row, column, down, across = np.meshgrid(range(64), range(64), within, within, indexing="ij")
    least = gains(los, ((row + down) / 64, (column + across) / 64)).min(axis=(2, 3)).ravel()
    cells, bounds = ranking(los)
    assert sorted(cells) == list(range(64 * 64))
    assert (least[cells] >= bounds).all()
    assert (np.diff(bounds) >= 0).all()
    assert np.median(least[cells] - bounds) < 1e-6


def test_correlated_scatter_keeps_its_power_and_has_the_correlation():
    old, fresh = (scatter(*uniforms(1, np.array(PACKETS), 1, n, GAIN)) for n in (2, 3))
    real, imaginary, energy = evolve(0.8, *old[:2], *fresh[:2])
    assert stats.ttest_1samp(energy, 1).pvalue > LEVEL
    assert stats.ttest_1samp(real * old[0] + imaginary * old[1], 0.8).pvalue > LEVEL
