"""Tiles and windows give the same answers, up to rounding, however the work is dealt out."""

from functools import partial

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_limits

import panelxd as pxd
from panelxd.numerics import correlation
from panelxd.simulate.dependence import correlated_errors, staggered

pytestmark = pytest.mark.filterwarnings("ignore::panelxd.PanelWarning")

N_UNITS = 600


def answers(values, neighbors=None, **options):
    tests = pxd.cd_test(values, "all", n_factors=0, neighbors=neighbors, rng=0, **options)
    if neighbors is not None:
        return tests.statistics["statistic"]
    found = pxd.exponent(values, rng=0, **options)
    pairs = found.significant_pairs()
    return [*tests.statistics["statistic"], found.estimate, *found.conf_int(reps=20), pairs.sum()]


@pytest.mark.parametrize(
    "neighbors",
    [None, np.arange(N_UNITS) % 2, sum(np.eye(N_UNITS, k=k) for k in range(1, 30))],
    ids=["all", "groups", "links"],
)
def test_tiles_on_threads(rng, monkeypatch, capsys, neighbors):
    run = partial(answers, staggered(correlated_errors(N_UNITS, 24, 0.8, rng), 20, rng), neighbors)
    one_task = run()
    monkeypatch.setattr(correlation, "_TASK_PAIRS", 5000)
    monkeypatch.setattr(correlation, "_MOST_TASKS", 3)
    serial = run(progress=True)
    assert capsys.readouterr().err
    assert_allclose(serial, one_task, rtol=1e-10)
    for threads in (1, 2):
        with threadpool_limits(threads):
            assert_allclose(run(), serial, rtol=1e-10)
    on_two = run(n_jobs=2)
    assert_allclose(on_two, serial, rtol=1e-10)
    assert_array_equal(run(n_jobs=3), on_two)


def test_work_is_the_same_on_other_processes(pwt, rng, monkeypatch):
    fitted = pxd.panel_regression("diff(lgdp) ~ diff(lcap)", pwt, entity="country", time="year")
    run = partial(pxd.rolling_exponent, fitted.fit("mg"), 30, step=9, reps=20, rng=0)
    monkeypatch.setattr(correlation, "_TASK_PAIRS", 50_000)
    tiles = partial(answers, staggered(correlated_errors(N_UNITS, 24, 0.8, rng), 20, rng))
    serial, sums = run().estimates, tiles()
    with joblib.parallel_config(backend="loky", n_jobs=2):
        assert run().estimates.equals(serial)
        assert_allclose(tiles(), sums, rtol=1e-10)


@pytest.mark.parametrize("function", [pxd.cd_test, pxd.exponent])
@pytest.mark.parametrize("options", [{"n_jobs": 0}, {"progress": "yes"}])
def test_bad_options_are_refused_also_for_a_single_task(rng, function, options):
    with pytest.raises(pxd.OptionError, match=next(iter(options))):
        function(rng.standard_normal((30, 5)), **options)
