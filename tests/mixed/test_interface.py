import dataclasses
import pickle
from itertools import product
from typing import get_args

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pandas.testing import assert_frame_equal

import panelxd as pxd
from panelxd.mixed.options import UnitTestName
from panelxd.mixed.table import ClassifyMethod
from panelxd.simulate.unit_roots import mixed_panel

QUICK = {"reps": 39, "rng": 1}
UNWARNED = pytest.mark.filterwarnings("ignore::panelxd.PanelWarning")


def long_form(wide):
    return wide.melt(ignore_index=False, value_name="y").reset_index()


@UNWARNED
@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize(
    ("method", "test"),
    [
        *(("all", test) for test in get_args(UnitTestName)),
        *product(("spsm", "ng"), ("adf", "score")),
    ],
)
def test_every_combination_runs_or_is_refused_with_a_reason(wide, method, test, trend):
    def run():
        options = {"test": test, "trend": trend, "alpha": 0.25, "reps": 19, "rng": 1}
        return pxd.classify(wide.iloc[:40, 3:8], method, **options)

    if method in ("spsm", "ng") and test != "adf":
        with pytest.raises(pxd.OptionError, match="Use test='adf'"):
            run()
    elif method == "ng" and trend == "ct":
        with pytest.raises(pxd.OptionError, match="linear trends would swamp"):
            run()
    else:
        result = run()
        assert np.isfinite(result.units["statistic"]).all()
        assert np.isfinite(result.share_unit_root).all()
        assert max(map(len, repr(result).splitlines())) <= 80


@UNWARNED
def test_all_equals_each_method_alone(wide):
    together = pxd.classify(wide, "all", **QUICK)
    variants = {
        "bsqt2": {"keep_stationary": True},
        "ibsqt": {"iterations": 3},
        "ibsqt2": {"keep_stationary": True, "iterations": 3},
    }
    assert set(together) == {*get_args(ClassifyMethod), *variants} - {"all"}
    for name in together:
        method = "bsqt" if name in variants else name
        alone = pxd.classify(wide, method, **variants.get(name, {}), **QUICK)
        assert_frame_equal(together[name].units, alone.units)
        assert together.units[name].sum() == together.to_frame().loc[name, "rejected"]
    with pytest.raises(pxd.OptionError, match="Did you mean 'stepm'"):
        together["step"]


@UNWARNED
@pytest.mark.parametrize("test", ["adf", "felw"])
def test_only_blocks_need_a_balanced_panel(ragged, test):
    results = pxd.classify(ragged, "all", test=test, **QUICK)
    assert results.units["stepm"].iloc[6:].any()
    assert "dependent wild" in repr(pxd.classify(ragged, test=test, block_size=4, **QUICK))
    with pytest.raises(pxd.UnbalancedPanelError, match='bootstrap="wild"'):
        pxd.classify(ragged, test=test, bootstrap="block")


def test_lags_do_not_jump_a_period_that_every_unit_lacks(wide):
    result = pxd.classify(wide.drop(index=1990), lags=2, **QUICK)
    assert (result.units["nobs"] == 60 - 3 - 4).all()


@UNWARNED
@pytest.mark.parametrize("test", ["adf", "lw"])
def test_layout_order_and_scale_change_nothing(wide, test):
    expected = pxd.classify(wide, "all", test=test, **QUICK).units
    long = long_form(wide).sample(frac=1, random_state=0)
    for data, ids in (
        (long, {"variable": "y", "entity": "unit", "time": "year"}),
        (long.set_index(["unit", "year"])["y"], {}),
        (wide.iloc[:, ::-1] * 1e-6, {}),
    ):
        units = pxd.classify(data, "all", test=test, **QUICK, **ids).units.sort_index()
        assert_frame_equal(units, expected, rtol=1e-6, check_index_type=False)

    # CIPS averages over units, so its statistic does depend on their relative scales.
    scaled = wide * np.logspace(-6, 6, 12) + np.logspace(-3, 9, 12)
    units = pxd.classify(scaled, "all", test=test, **QUICK).units
    columns = expected.columns.difference(["spsm"])
    assert_frame_equal(units[columns], expected[columns], rtol=1e-6)


def test_the_seed_is_fixed_unless_drawn_and_repeats_the_run(wide, rng):
    assert_frame_equal(pxd.classify(wide, reps=39).units, pxd.classify(wide, reps=39).units)
    first = pxd.classify(wide, reps=39, rng=rng)
    assert str(first.seed) in repr(first)
    assert_frame_equal(pxd.classify(wide, reps=39, rng=first.seed).units, first.units)
    assert not pxd.classify(wide, reps=39, rng=first.seed + 1).units.equals(first.units)


@pytest.mark.parametrize("method", ["fdr", "spsm", "ng"])
@pytest.mark.parametrize("column", [0.0, np.arange(60.0)], ids=["constant", "line"])
def test_units_without_shocks_are_left_out(wide, method, column):
    with pytest.warns(pxd.DataWarning, match="numeraire"):
        result = pxd.classify(wide.assign(numeraire=column), method, **QUICK)
    assert_frame_equal(result.units, pxd.classify(wide, method, **QUICK).units)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "stepn"}, "Did you mean 'stepm'"),
        ({"test": "kpss"}, "Valid names"),
        ({"alpha": 5}, "between 0 and 1"),
        ({"reps": 10}, "at least reps=19"),
        ({"block_size": 30}, "at most 20"),
        ({"bootstrap": "sieve"}, "'block', 'wild'"),
        ({"bootstrap": "signs", "block_size": 4}, "no effect with bootstrap='signs'"),
        ({"detrend": "gls", "trend": "n"}, "no effect with trend='n'"),
        ({"detrend": "gls", "method": "spsm"}, "no version for detrend='gls'"),
        ({"resample": "residuals", "test": "score"}, "no effect with test='score'"),
        ({"method": "all", "keep_stationary": True}, "runs both versions"),
        ({"standardize": False}, "no effect with method='fdr'"),
        ({"method": "bsqt", "quantiles": [0.5, 0.2]}, "increasing shares"),
        ({"quantiles": [0.5]}, "no effect with method='fdr'"),
        ({"test": "lw", "lags": 2}, "no effect with test='lw'"),
        ({"bandwidth": 0.5}, "no effect with test='adf'"),
        ({"method": "ng", "n_factors": 9}, "at most 4"),
        ({"progress": "yes"}, "True or False"),
    ],
)
def test_bad_options_are_refused(wide, options, message):
    with pytest.raises(pxd.OptionError, match=message):
        pxd.classify(wide, **options)


@pytest.mark.parametrize("method", ["fdr", "spsm", "ng", "all"])
def test_small_panels_are_refused_with_the_size_needed(wide, method):
    for data in (wide.iloc[:10], wide.iloc[:, :1]):
        with pytest.raises(pxd.InsufficientDataError, match="at least 2"):
            pxd.classify(data, method)


@pytest.mark.parametrize(
    ("design", "options", "message"),
    [
        ("4e", {"method": "storey"}, "assumes independent units"),
        ("4e", {"method": "spsm", "panel_test": "ips"}, "IPS assumes independent units"),
        ("4e", {"method": "ng", "n_factors": 0}, "No factor was removed"),
        ("4e", {"method": "ng", "n_factors": 1, "factor_form": "static"}, "share is overstated"),
    ],
)
def test_broken_assumptions_bring_a_caution(design, options, message):
    y = mixed_panel(30, 200, 0.5, design, rng=1).values
    with pytest.warns(pxd.InferenceWarning) as caught:
        result = pxd.classify(y, **options, **QUICK)
    assert any(message in str(warning.message) for warning in caught)
    assert "see the caution below" in " ".join(repr(result).split())


def test_a_unit_with_an_outlier_hides_no_other(wide):
    spiked = wide.assign(spike=wide["u00"] + 100.0 * (wide.index == 1990))
    without, beside = (pxd.classify(y, "stepm", reps=199, lags=0).units for y in (wide, spiked))
    assert beside["rejected"].drop("spike").sum() >= without["rejected"].sum() - 1 >= 3


def test_blocks_caution_against_a_fall_in_variance(rng):
    shocks = rng.standard_normal((60, 10)) * np.repeat([3, 1], [20, 40])[:, None]
    with pytest.warns(pxd.InferenceWarning, match='Use bootstrap="signs"'):
        pxd.classify(shocks.cumsum(axis=0), bootstrap="block", **QUICK)


def test_white_noise_brings_no_caution(rng):
    result = pxd.classify(rng.standard_normal((400, 5)), reps=199, rng=1, lags=0)
    assert not any(note.startswith("Caution") for note in result.notes)


def test_residuals_of_a_statsmodels_fit_are_no_test_of_cointegration(wide, rng):
    long = long_form(wide).assign(x=rng.standard_normal(wide.size))
    fit = smf.ols("y ~ x", long).fit()
    result = pxd.classify(fit, entity="unit", time="year", **QUICK)
    assert any("not a test of cointegration" in note for note in result.notes)


@UNWARNED
@pytest.mark.parametrize("method", ["fdr", "bsqt", "spsm", "ng", "all"])
def test_results_print_pickle_and_plot(wide, method):
    result = pxd.classify(wide.add_prefix("<b>" + "long name " * 9), method, **QUICK)
    assert max(map(len, repr(result).splitlines())) <= 80
    assert "<b>" not in result._repr_html_()
    assert_frame_equal(pickle.loads(pickle.dumps(result)).to_frame(), result.to_frame())
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.seed = 0
    ax = pytest.importorskip("matplotlib.figure").Figure().subplots()
    assert result.plot(ax) is ax.figure
    assert sum(len(line.get_xdata()) for line in ax.lines) == 12
    if method != "all":
        rejected = result.units.query("rejected")["statistic"]
        assert pd.Series(ax.lines[0].get_xdata()).tolist() == sorted(rejected)


def test_progress_goes_to_standard_error(wide, capsys):
    pxd.classify(wide, **QUICK)
    assert capsys.readouterr() == ("", "")
    pxd.classify(wide, progress=True, **QUICK)
    assert capsys.readouterr().err
