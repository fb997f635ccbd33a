import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from panelxd.numerics.null_panels import NullPanels


@pytest.mark.parametrize(("scheme", "correlation"), [("cell", 0), ("period", 1)])
def test_signs_keep_sizes_and_only_those_of_periods_keep_dependence(rng, scheme, correlation):
    shocks = np.repeat(rng.standard_t(4, (50, 1)), 2, axis=1)
    draws = NullPanels(shocks, scheme, 0).draw(slice(0, 400))
    assert (np.abs(draws) == np.abs(shocks[:, None])).all()
    assert abs(np.sign(draws).mean()) < 0.02
    assert_allclose(np.sign(draws).prod(axis=2).mean(), correlation, atol=0.02)


@pytest.mark.parametrize("scheme", ["cell", "period", "block", "wild"])
def test_a_draw_depends_only_on_its_number_and_variables_share_it(rng, scheme):
    shocks = rng.standard_normal((20, 1, 3)) * [[1], [-2]]
    panels = NullPanels(shocks, scheme, 5, block_size=3)
    whole = panels.draw(slice(0, 150))
    assert_array_equal(panels.draw(slice(60, 131)), whole[:, 60:131])
    assert_allclose(whole[:, :, 1], -2 * whole[:, :, 0])


def test_shocks_are_recoloured_cumulated_and_masked(rng):
    shocks, common = rng.standard_normal((30, 2)), rng.standard_normal((31, 2))
    shocks[:5, 1] = np.nan
    missing, roots = np.isnan(np.vstack([shocks, [0, 0]])), np.array([[0.5, -0.2], [0.1, 0.3]])
    plain = NullPanels(shocks, "period", 1).draw(slice(0, 3))
    built = NullPanels(shocks, "period", 1, roots, 7.0, common, missing).draw(slice(0, 3))
    for unit in range(2):
        changes = lfilter([1], np.r_[1, -roots[:, unit]], plain[..., unit], axis=0)
        levels = 7 + np.vstack([np.zeros(3), changes.cumsum(axis=0)]) + common[:, [unit]]
        assert_allclose(built[..., unit], np.where(missing[:, [unit]], np.nan, levels))
