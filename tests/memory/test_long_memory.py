import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.stats import combine_pvalues, norm

import panelxd as pxd
from panelxd.simulate.unit_roots import fractional_panel
from tests.validation.long_memory import score_pvalue

QUICK = {"reps": 19, "rng": 1}
UNWARNED = pytest.mark.filterwarnings("ignore::panelxd.PanelWarning")


@pytest.fixture
def wide():
    return pd.DataFrame(fractional_panel(8, 80, 0.5, 0.3, rng=4).values, columns=list("abcdefgh"))


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("estimator", ["lw", "elw", "felw"])
def test_statistic_is_fishers_combination(wide, estimator, trend):
    statistic, pvalue = result = pxd.long_memory(wide, estimator, trend=trend, reps=39, rng=1)
    pvalues = norm.cdf(result.units["d"], 1, result.units["bse"])
    assert statistic == pytest.approx(combine_pvalues(pvalues).statistic)
    assert pvalue == 1 / 40
    chi2 = result.statistics.loc["Fisher_chi2", "pvalue"]
    assert chi2 == pytest.approx(combine_pvalues(pvalues).pvalue, rel=1e-6, abs=0)
    assert (result.units["frequencies"] == 17).all()
    assert max(map(len, repr(result).splitlines())) <= 80


@UNWARNED
@pytest.mark.parametrize(
    ("estimator", "covariance", "late"),
    [
        ("lw", "toeplitz", 15),
        ("whittle", "constant", 0),
    ],
)
def test_size(rng, estimator, covariance, late):
    """With 19 draws a valid p-value is uniform on 0.05, 0.1, ..., 1."""
    results = []
    for _ in range(80):
        y = fractional_panel(8, 50, covariance=covariance, rng=rng).values
        y[:late, :4] = np.nan
        results.append(pxd.long_memory(y, estimator, reps=19, rng=rng))
    pvalues = np.array([result.pvalue for result in results])
    assert np.mean(pvalues <= 0.05) <= 0.125
    assert pvalues.mean() == pytest.approx(0.525, abs=0.1)
    assert 0.02 <= np.mean([result.units["pvalue"] <= 0.05 for result in results]) <= 0.08


@UNWARNED
@pytest.mark.parametrize(("moving_average", "early"), [(-0.3, 1), (0.0, 3)])
def test_default_size_with_dynamics_or_a_fall_in_variance(rng, moving_average, early):
    pvalues = []
    for _ in range(80):
        noise = rng.standard_normal((81, 15)) * np.repeat([early, 1], [27, 54])[:, None]
        y = (noise[1:] + moving_average * noise[:-1]).cumsum(axis=0)
        pvalues.append(score_pvalue(y, int(rng.integers(2**32))))
    assert np.mean(np.less_equal(pvalues, 0.05)) <= 0.125
    assert np.mean(pvalues) >= 0.4


def test_the_default_is_the_score_test_whatever_the_order_of_the_rows(rng):
    y = pd.DataFrame(rng.standard_normal((40, 6)).cumsum(axis=0))
    rows = y.unstack().sample(frac=1, random_state=0)
    result, shuffled = pxd.long_memory(y), pxd.long_memory(rows)
    assert tuple(result) == tuple(result.statistics.loc["Score"])
    assert tuple(shuffled) == pytest.approx(tuple(result))
    assert pxd.long_memory(y, reps=99, rng=7).pvalue == pytest.approx(score_pvalue(y, 7, 99))


@UNWARNED
def test_fishers_power_with_three_units_in_ten_at_d_07(rng):
    panels = (fractional_panel(30, 100, 0.7, 0.7, rng=rng).values for _ in range(20))
    results = [pxd.long_memory(y, "felw", reps=19, rng=rng) for y in panels]
    assert np.mean([result.pvalue <= 0.05 for result in results]) >= 0.85


@pytest.mark.parametrize(("test", "estimator"), [("felw", "felw"), ("score", None)])
def test_classify_shares_the_estimates_and_finds_the_fractional_units(wide, test, estimator):
    units = pxd.classify(wide, "stepm", test=test, reps=99, rng=1).units
    assert (units["pvalue"][list("efgh")] <= 0.05).all()
    expected = pxd.long_memory(wide, estimator, reps=99, rng=1).units
    assert_frame_equal(units[expected.columns], expected)


@UNWARNED
def test_classify_keeps_the_familywise_error_rate(rng):
    panels = (fractional_panel(8, 80, 0.5, 0.3, rng=rng).values for _ in range(150))
    results = [pxd.classify(y, "stepm", test="lw", reps=19, rng=rng) for y in panels]
    assert np.mean([result.units["rejected"][:4].any() for result in results]) <= 0.1


@pytest.mark.parametrize("estimator", ["lw", "elw", "felw"])
def test_level_scale_and_trend_change_nothing(wide, estimator):
    scales = np.logspace(-6, 6, 8)
    moved = wide.add(1e4 + 3.0 * wide.index, axis=0) * scales
    first, second = (pxd.long_memory(y, estimator, trend="ct", **QUICK) for y in (wide, moved))
    assert_frame_equal(first.units, second.units, atol=1e-6)
    assert tuple(first) == pytest.approx(tuple(second))


def test_a_unit_with_gaps_is_cut_to_its_longest_run(wide):
    holed = wide.copy()
    holed.loc[24, "a"] = holed.loc[::10, "b"] = np.nan
    with pytest.warns(pxd.DataWarning) as caught:
        result = pxd.long_memory(holed, **QUICK)
    assert "longest run" in str(caught[0].message)
    assert result.units.index.tolist() == list("acdefgh")
    assert result.units["nobs"].tolist() == [55] + [80] * 6
    assert result.units["d"]["a"] == pytest.approx(
        pxd.long_memory(wide[25:], **QUICK).units["d"]["a"]
    )


def test_a_period_that_every_unit_lacks_is_a_gap(wide):
    with pytest.warns(pxd.DataWarning, match="longest run"):
        result = pxd.long_memory(wide.drop(index=60), **QUICK)
    assert_frame_equal(result.units, pxd.long_memory(wide[:60], **QUICK).units)


def test_constant_units_are_left_out(wide):
    with pytest.warns(pxd.DataWarning, match="zero variance"):
        result = pxd.long_memory(wide.assign(z=1.0), **QUICK)
    assert_frame_equal(result.units, pxd.long_memory(wide, **QUICK).units)


def test_negative_short_run_correlation_brings_a_caution(rng):
    noise = rng.standard_normal((201, 20))
    with pytest.warns(pxd.InferenceWarning, match="bias d downwards"):
        result = pxd.long_memory((noise[1:] - 0.5 * noise[:-1]).cumsum(axis=0), "felw", **QUICK)
    assert "see the caution below" in " ".join(repr(result).split())


@UNWARNED
def test_an_estimate_at_the_limit_is_noted(wide):
    result = pxd.long_memory(wide.assign(z=wide["a"].cumsum().cumsum()), "elw", **QUICK)
    assert any("at a limit" in note and "(z)" in note for note in result.notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimator": "gph"}, "Valid names"),
        ({"trend": "t"}, "Valid names"),
        ({"bandwidth": 17}, "between 0 and 1"),
        ({"bandwidth": 0.9}, "from 0.32 to 0.83"),
        ({"bandwidth": 0.2}, "from 0.32 to 0.83"),
        ({"reps": 5}, "at least reps=19"),
        ({"order": (1, 0)}, "use the estimator 'whittle'"),
        ({"estimator": "whittle", "bandwidth": 0.5}, "uses every frequency"),
        ({"estimator": "whittle", "order": (3, 3)}, "at most 4"),
    ],
)
def test_bad_options_are_refused(wide, options, message):
    with pytest.raises(pxd.OptionError, match=message):
        pxd.long_memory(wide, **options)


def test_short_panels_are_refused(wide):
    with pytest.raises(pxd.InsufficientDataError, match="20 periods"):
        pxd.long_memory(wide[:19])
    assert np.isfinite(pxd.long_memory(wide[:20], **QUICK).statistic)


def test_a_drawn_seed_repeats_the_run(wide, rng):
    first = pxd.long_memory(wide, "lw", reps=39, rng=rng)
    assert str(first.seed) in repr(first)
    again = pxd.long_memory(wide, "lw", reps=39, rng=first.seed, n_jobs=2)
    assert_frame_equal(pickle.loads(pickle.dumps(again)).to_frame(), first.units)


def test_plot_shows_the_sorted_estimates(wide):
    ax = pytest.importorskip("matplotlib.figure").Figure().subplots()
    result = pxd.long_memory(wide, **QUICK)
    assert result.plot(ax) is ax.figure
    assert_allclose(ax.lines[0].get_xdata(), np.sort(result.units["d"]))
