"""Sweeping out several groupings, against their dummies."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from panelxd.numerics.effects import Bins, Effects, NotConvergedError, solvers
from panelxd.numerics.lstsq import triangle


def designs():
    rng = np.random.default_rng(0)
    unit, period = (axis.ravel() for axis in np.indices((30, 9)))
    origin, target, year = (axis.ravel() for axis in np.indices((7, 7, 4)))
    cohort = rng.integers(0, 6, 30)[unit]
    yield "random", [rng.integers(0, size, 400) for size in (40, 15, 7)]
    yield "thin", [rng.integers(0, size, 150) for size in (80, 60, 50)]
    yield "four", [rng.integers(0, size, 120) for size in (50, 30, 30, 20)]
    yield "nested", [unit, period, unit % 4 * 9 + period, unit % 4]
    yield "twice", [unit, unit, unit]
    yield "age, period, cohort", [unit, period, period - cohort + 5]
    yield "gravity", [origin * 7 + target, origin * 4 + year, target * 4 + year]
    yield "repeated pairs", [unit // 3 % 2 * 5 + unit // 6, unit // 3 % 2 * 9 + period // 2]


@pytest.mark.parametrize("limit", [2000, 0], ids=["factorised", "iterated"])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("groupings", dict(designs()).values(), ids=list(dict(designs())))
def test_sweep_and_rank_equal_dummies(groupings, weighted, limit, monkeypatch):
    monkeypatch.setattr(solvers, "_DIRECT_LIMIT", limit)
    monkeypatch.setattr(solvers, "_LAST_RESORT", limit)
    rng = np.random.default_rng(1)
    groupings = [np.unique(codes, return_inverse=True)[1] for codes in groupings]
    n = len(groupings[0])
    root = rng.uniform(0.3, 3, n) if weighted else np.ones(n)
    dummies = np.hstack([np.eye(codes.max() + 1)[codes] for codes in groupings])
    columns = np.column_stack([rng.normal(size=n), dummies @ rng.normal(size=dummies.shape[1])])
    fitted = np.linalg.lstsq(dummies * root[:, None], columns * root[:, None], rcond=1e-10)[0]
    effects = Effects(groupings, root**2 if weighted else None)
    assert_allclose(effects.sweep(list(columns.T))[0].T, columns - dummies @ fitted, atol=1e-9)
    assert effects.rank == np.linalg.matrix_rank(dummies)
    assert effects.exact


def test_slow_iteration_falls_back_or_says_so(monkeypatch):
    monkeypatch.setattr(solvers, "_DIRECT_LIMIT", 0)
    monkeypatch.setattr(solvers, "_CG_STEPS", 1)
    chain = np.arange(300)
    groupings, values = [chain // 6, (chain + 3) // 6, chain % 2], np.sin(chain / 20.0)
    for count in (2, 3):
        left = Effects(groupings[:count]).sweep([values])[0][0]
        assert max(np.abs(np.bincount(codes, left)).max() for codes in groupings[:count]) < 1e-11
    monkeypatch.setattr(solvers, "_LAST_RESORT", 0)
    with pytest.raises(NotConvergedError):
        Effects(groupings).sweep([values])


@pytest.mark.parametrize("order", ["runs", "equal runs", "cycle", "shuffled"])
def test_bins_in_every_order(order):
    rng, n = np.random.default_rng(0), 140_000
    drawn = rng.integers(0, 70, n)
    codes = {"runs": np.sort(drawn), "equal runs": np.arange(n) // 2000, "cycle": np.arange(n) % 70}
    codes, (values, weights) = codes.get(order, drawn), rng.normal(size=(2, n))
    bins, out = Bins(codes), np.empty(n)
    assert_allclose(bins.sums(values), np.bincount(codes, values))
    assert_allclose(bins.sums(values, weights), np.bincount(codes, values * weights))
    for scale in (None, weights):
        want = [np.bincount(codes, v if scale is None else v * scale) for v in (values, weights)]
        assert_allclose(bins.table([values, weights], scale).T, want)
    bins.subtract(values, weights[:70], out)
    assert_allclose(out, values - weights[codes])


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("order", ["unit", "period", "shuffled"])
def test_a_long_ragged_sweep_in_every_order(order, weighted):
    rng = np.random.default_rng(0)
    unit, period = np.nonzero(rng.random((1500, 40)) < 0.7)
    keys = {"unit": unit, "period": period, "shuffled": rng.random(len(unit))}
    rows, weights = np.argsort(keys[order]), rng.uniform(0.5, 2, len(unit)) if weighted else None
    groupings, values = [unit[rows], period[rows]], rng.normal(size=(3, len(unit)))
    swept, tables = Effects(groupings, weights, crossed=True).sweep(list(values))
    assert_allclose(values.T - swept.T, tables[0][unit[rows]] + tables[1][period[rows]], atol=1e-12)
    for codes in groupings:
        assert_allclose(np.bincount(codes, swept[2] * (weights if weighted else 1)), 0, atol=1e-9)


@pytest.mark.parametrize("own", [1, 0.03, 1e-6])
def test_long_columns_keep_their_digits_however_collinear(own):
    x = np.random.default_rng(0).normal(size=(3, 40_000))
    x[1] = x[0] + own * x[1]
    want = np.abs(np.linalg.qr(x.T, mode="r"))
    assert_allclose(np.diag(np.abs(triangle(list(x)))), np.diag(want), rtol=1e-9)
