import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import panelxd as pxd
from panelxd.numerics import resampling
from panelxd.numerics.resampling import Bootstrap, left_critical_value, left_pvalues


def drawn(bootstrap, shocks):
    """Return the resampled shocks themselves, (T, reps, N)."""
    return bootstrap.table(shocks, lambda resampled, _: resampled)


def test_blocks_are_runs_of_whole_cross_sections():
    periods = np.arange(21.0)[:, None]
    draws = drawn(Bootstrap("block", 5, 200, 1), periods * [1, -2])
    assert_allclose(draws[..., 1], -2 * draws[..., 0])
    assert_allclose(np.delete(np.diff(draws[..., 0], axis=0), [4, 9, 14, 19], axis=0), 1)
    assert_allclose(np.unique(draws[..., 0].round(9)), np.arange(-10, 11))


def test_blocks_leave_no_drift_when_the_ends_are_outliers():
    shocks = np.r_[100.0, np.zeros(19)][:, None]
    draws = drawn(Bootstrap("block", 5, 20_000, 1), shocks)
    assert abs(draws.mean()) < 0.06


def test_wild_multipliers_have_bartlett_correlations_and_keep_gaps():
    signs = np.resize([1.0, -1.0], (10, 1))
    shocks = np.hstack([signs, np.where(np.arange(10)[:, None] < 4, np.nan, signs)])
    draws = drawn(Bootstrap("wild", 4, 20_000, 1), shocks)
    assert_allclose(np.cov(draws[..., 0] * signs)[0, :6], [1, 0.75, 0.5, 0.25, 0, 0], atol=0.03)
    assert_array_equal(draws[:4, :, 1], 0)
    assert_array_equal(draws[4:, :, 1], draws[4:, :, 0])


@pytest.mark.parametrize("scheme", ["block", "wild"])
def test_more_draws_extend_the_same_sequence(rng, scheme):
    shocks = rng.standard_normal((30, 3))
    few, many = (drawn(Bootstrap(scheme, 3, reps, 1), shocks) for reps in (70, 200))
    assert_array_equal(few, many[:, :70])


def test_critical_value_and_pvalue_agree():
    draws = np.arange(1.0, 100)
    assert left_critical_value(draws, 0.05) == 5
    assert [left_pvalues(x, draws) for x in (0, 4.9, 5)] == [0.01, 0.05, 0.06]


@pytest.mark.filterwarnings("ignore::panelxd.PanelWarning")
@pytest.mark.parametrize(
    ("panel", "test"), [("wide", "adf"), ("ragged", "adf"), ("wide", "elw"), ("ragged", "lw")]
)
def test_results_depend_on_neither_chunks_nor_workers(request, monkeypatch, panel, test):
    def run(**options):
        data = request.getfixturevalue(panel)
        result = pxd.classify(
            data, "bsqt", test=test, keep_stationary=True, reps=79, rng=1, **options
        )
        return result.steps

    def through_pickle(function, tasks, *_, **__):
        return [pickle.loads(pickle.dumps(function))(task) for task in tasks]

    whole = run()
    monkeypatch.setattr(resampling, "_CELLS_PER_TASK", 25_000)
    chunked = run()
    assert_frame_equal(chunked, whole, rtol=1e-6)
    assert_frame_equal(run(n_jobs=2), chunked, check_exact=True)
    monkeypatch.setattr(resampling, "parallel_map", through_pickle)
    assert_frame_equal(run(), chunked, check_exact=True)


def test_memory_grows_only_with_the_table_of_statistics(rng):
    y, peaks = rng.standard_normal((200, 10)).cumsum(axis=0), []
    for reps in (600, 600, 6000):
        tracemalloc.start()
        pxd.classify(y, lags=0, reps=reps, rng=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 3 * 8 * 6000 * 10
