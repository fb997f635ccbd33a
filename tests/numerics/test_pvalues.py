import numpy as np
import pytest
from scipy import stats

from panelxd.numerics.pvalues import Draws, simulate_pvalues


def pvalue_of(observed, seed=0, reps=None, cells=1):
    normals = np.random.default_rng(seed).standard_normal(1999)
    return simulate_pvalues(observed, normals.__getitem__, Draws(reps), cells)[0]


def test_stopping_early_keeps_the_size():
    observed = stats.norm.isf((np.arange(2000) + 0.5) / 2000)
    pvalues = np.array([pvalue_of(x, seed).pvalue for seed, x in enumerate(observed, 1)])
    for level in (0.01, 0.05, 0.10):
        assert np.mean(pvalues <= level) == pytest.approx(level, abs=0.004)


def test_draws_are_spent_only_near_a_usual_level():
    assert len(pvalue_of(0.0).draws) == 99
    near = pvalue_of(stats.norm.isf(0.05))
    assert len(near.draws) == 1999
    assert near.error == pytest.approx(np.sqrt(0.05 * 0.95 / 1999), rel=0.1)


def test_a_statistic_beyond_every_draw_gets_a_bound():
    far, fixed = pvalue_of(50.0), pvalue_of(50.0, reps=199)
    assert (far.pvalue, far.bound, len(far.draws)) == (0.001, True, 99)
    assert (fixed.pvalue, fixed.bound) == (0.005, True)


def test_the_size_of_the_tasks_changes_nothing():
    assert pvalue_of(1.6, cells=10**5).pvalue == pvalue_of(1.6).pvalue


def test_draws_that_fail_count_against_rejecting():
    found = simulate_pvalues(
        9.0, np.r_[np.zeros(89), np.full(10, np.nan)].__getitem__, Draws(99), 1
    )
    assert found[0].pvalue == 0.11
