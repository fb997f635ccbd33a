"""The plots and frames of the three results."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose
from scipy import integrate

import panelxd as pxd
from panelxd.dependence import pictures
from panelxd.simulate.dependence import correlated_errors, staggered


@pytest.fixture(autouse=True)
def figures():
    plt.switch_backend("Agg")
    yield
    plt.close("all")


def first_label(figure):
    return figure.axes[0].get_legend().get_texts()[0].get_text()


def test_histogram_follows_the_exact_null_law_of_short_pairs(rng):
    values = staggered(rng.standard_normal((20, 400)), 13, rng)
    result = pxd.cd_test(values, "cd_exact")
    figure = result.plot()
    assert first_label(figure) == f"{result.n_pairs:,} pairs, mean {result.mean_corr:.3f}"
    heights, edges, _ = figure.axes[0].patches[0].get_data()
    r, density = figure.axes[0].lines[0].get_data()
    assert integrate.trapezoid(density, r) == pytest.approx(1, abs=0.002)
    assert_allclose(heights, np.interp((edges[1:] + edges[:-1]) / 2, r, density), atol=0.12)


def test_histogram_marks_the_threshold_that_was_used(rng):
    result = pxd.exponent(correlated_errors(20, 60, 0.8, rng), p=0.2)
    assert result.plot().axes[0].lines[1].get_xdata()[0] == pytest.approx(result.threshold)


@pytest.mark.parametrize("neighbors", [None, np.arange(40) // 4, np.eye(40, k=1)])
def test_histogram_shows_the_tested_pairs_or_says_that_it_samples(rng, monkeypatch, neighbors):
    values = rng.standard_normal((80, 40))
    result = pxd.cd_test(values, neighbors=neighbors)
    assert first_label(result.plot()) == f"{result.n_pairs} pairs, mean {result.mean_corr:.3f}"
    monkeypatch.setattr(pictures, "_HISTOGRAM_PAIRS", result.n_pairs // 2)
    figure = result.plot()
    assert "sample of 2" in figure.axes[0].texts[0].get_text()
    assert 0.3 < int(first_label(figure).split()[0]) / result.n_pairs < 0.7


@pytest.mark.parametrize("most", [500, 8])
def test_heat_map_shows_the_pairwise_correlations_under_their_names(rng, monkeypatch, most):
    monkeypatch.setattr(pictures, "_HEAT_MAP_UNITS", most)
    wide = pd.DataFrame(staggered(correlated_errors(12, 60, 0.8, rng), 45, rng)).add_prefix("u")
    ax = pxd.cd_test(wide, neighbors=np.arange(12) % 2).plot_heat_map().axes[0]
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert len(names) == min(most, 12)
    assert_allclose(ax.images[0].get_array(), wide[names].corr())


@pytest.mark.parametrize("method", ["threshold", "bkp", "eigenvalue"])
def test_frames_and_the_rolling_plot(rng, method):
    values, interval = correlated_errors(30, 60, 0.9, rng), method != "eigenvalue"
    result = pxd.exponent(values, method)
    row = result.to_frame().loc[method]
    assert row["estimate"] == result.estimate and ("lower" in row) == interval
    assert not interval or (row["lower"], row["upper"]) == result.conf_int()
    rolling = pxd.rolling_exponent(values, 50, step=5, method=method, reps=20)
    ax = rolling.plot().axes[0]
    assert_allclose(ax.lines[0].get_xydata(), rolling.to_frame()["estimate"].reset_index())
    assert len(ax.collections) == interval
