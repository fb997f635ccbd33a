import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import panelxd as pxd
from panelxd.report.plots import plot_band, plot_factors, plot_missing, plot_scree
from panelxd.report.plots_pairs import plot_correlations, plot_heat_map
from panelxd.report.plots_units import plot_coefficients, plot_loadings, plot_unit_statistics

YEARS = pd.Index(range(2000, 2006), name="year")
# The first name is invalid as mathematical text.
NAMES = pd.Index([r"$\nonsense_$", "b" * 60, "c"])
BY_UNIT = pd.DataFrame({"x": [3.0, 1.0, 2.0]}, NAMES)
BY_YEAR = pd.DataFrame({"x": np.arange(6.0)}, YEARS)
PLOTS = {
    "band": lambda ax: plot_band(BY_YEAR["x"], BY_YEAR["x"] - 1, BY_YEAR["x"] + 1, ax=ax),
    "scree": lambda ax: plot_scree(np.array([3.0, 1.0]), 1, ax=ax),
    "factors": lambda ax: plot_factors(BY_YEAR, ax=ax),
    "missing": lambda ax: plot_missing(np.tri(6, 3, dtype=bool), NAMES, YEARS, ax=ax),
    "correlations": lambda ax: plot_correlations(np.array([0.1, 0.3]), ax=ax),
    "heat map": lambda ax: plot_heat_map(pd.DataFrame(np.eye(3), NAMES, NAMES), ax=ax),
    "coefficients": lambda ax: plot_coefficients(BY_UNIT, BY_UNIT.mean(), ax=ax),
    "loadings": lambda ax: plot_loadings(BY_UNIT, ax=ax),
    "statistics": lambda ax: plot_unit_statistics(BY_UNIT["x"], title=NAMES[0], ax=ax),
}


@pytest.fixture(autouse=True)
def figures():
    plt.switch_backend("Agg")
    yield
    plt.close("all")


def remarks(figure):
    return figure.axes[0].texts[0].get_text()


def legend(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


@pytest.mark.parametrize("name", PLOTS)
def test_draws_on_the_given_axes_or_on_a_new_figure(name):
    figure, (other, ax) = plt.subplots(1, 2)
    assert PLOTS[name](ax) is figure
    assert ax.has_data() and not other.has_data() and len(plt.get_fignums()) == 1
    new = PLOTS[name](None)
    new.canvas.draw()
    assert new is not figure and new.axes[0].has_data()


@pytest.mark.parametrize("name", PLOTS)
def test_missing_matplotlib_names_the_extra(name, monkeypatch):
    with monkeypatch.context() as patch:
        for module in [module for module in sys.modules if module.startswith("matplotlib")]:
            patch.setitem(sys.modules, module, None)
        with pytest.raises(ImportError, match=r"panelxd\[plot\]"):
            PLOTS[name](None)


def test_refusals():
    with pytest.raises(pxd.OptionError, match="ax must be a matplotlib Axes"):
        plot_factors(BY_YEAR, ax=plt.figure())
    two = BY_UNIT.assign(z=1.0)
    with pytest.raises(pxd.OptionError, match="2 panel"):
        plot_coefficients(two, two.mean(), ax=plt.subplots()[1])
    with pytest.raises(pxd.InsufficientDataError, match="no factors"):
        plot_factors(BY_YEAR[[]])
    with pytest.raises(pxd.InsufficientDataError, match="No unit has a finite x"):
        plot_unit_statistics(BY_UNIT["x"] * np.nan)


@pytest.mark.parametrize(
    "periods",
    [
        pd.period_range("2001Q1", periods=4, freq="Q"),
        pd.date_range("2001-01-31", periods=4, tz="Asia/Tokyo"),
        pd.Index([200111, 200112, 200201, 200202]),
        pd.Index(["Nov 2001", "Dec 2001", "Jan 2002", "Feb 2002"]),
    ],
)
def test_periods_are_evenly_spaced_and_in_order(periods):
    figure = plot_band(pd.Series([1.0, 2, 3, 4], periods))
    figure.canvas.draw()
    steps = np.diff(figure.axes[0].lines[0].get_xydata()[:, 0])
    assert_allclose(steps / steps.mean(), 1, rtol=0.02)


def test_unit_statistics_keep_names_classes_and_intervals_together():
    values = pd.Series([3.0, np.inf, 1.0, 2.0], list("abcd"))
    figure = plot_unit_statistics(
        values, rejected=values < 1.5, lower=values / 2, upper=2 * values, references={"5%": 1.5}
    )
    ax = figure.axes[0]
    assert [label.get_text() for label in ax.get_yticklabels()] == list("cda")
    assert_array_equal(ax.lines[0].get_xydata(), [[1, 1]])
    assert_array_equal(ax.lines[1].get_xydata(), [[2, 2], [3, 3]])
    assert_array_equal(ax.collections[0].get_segments()[2], [[1.5, 3], [6, 3]])
    assert legend(figure) == ["rejected (1)", "not rejected (3)", "95% interval", "5%"]
    assert remarks(figure) == "1 without a finite value are left out"


def test_many_units_are_thinned_and_outliers_cut_with_a_remark(rng):
    slopes = pd.DataFrame({"x": np.r_[rng.normal(size=19_999), 1e4]})
    figure = plot_coefficients(slopes, slopes.mean(), pd.DataFrame([[0, 1]], ["x"]))
    points = figure.axes[0].lines[1].get_xdata()
    assert len(points) == 1000 and points[0] == slopes["x"].min()
    assert figure.axes[0].get_xlim()[1] < 10
    assert "1,000 evenly spaced" in remarks(figure) and "1 far out" in remarks(figure)


def test_period_coefficients_have_a_panel_each():
    two = BY_YEAR.assign(z=-BY_YEAR["x"])
    ax = plot_coefficients(two, two.mean(), by_time=True).axes[1]
    assert ax.get_title() == "z" and ax.lines[0].get_ydata()[0] == -2.5
    assert_array_equal(ax.lines[1].get_xydata(), np.c_[YEARS, two["z"]])


def test_scree_shows_shares_of_all_eigenvalues():
    figure = plot_scree(np.r_[np.ones(20), 30.0], 1)
    assert_allclose(figure.axes[0].lines[0].get_ydata(), [60] + [2] * 14)
    assert legend(figure) == ["1 taken as factors: 60.0% of the variance"]


def test_missing_pattern_is_binned_without_losing_cells(rng):
    present = rng.random((6, 20_000)) < 0.7
    figure = plot_missing(present, pd.RangeIndex(20_000), YEARS)
    image = figure.axes[0].images[0].get_array()
    assert image.shape == (1000, 6) and "share of 20 units" in remarks(figure)
    assert_allclose(image.mean(axis=0), present.mean(axis=1), rtol=1e-4)


def test_histogram_is_a_density_beside_the_null(rng):
    null = stats.norm(0, 0.1).pdf
    ax = plot_correlations(rng.normal(0, 0.1, 50_000), null_density=null, threshold=0.3).axes[0]
    heights, edges, _ = ax.patches[0].get_data()
    assert_allclose(heights, null((edges[1:] + edges[:-1]) / 2), atol=0.4)
    assert [line.get_xdata()[0] for line in ax.lines[1:]] == [0.3, -0.3]


def test_heat_map_brings_clusters_together():
    group = np.arange(8) % 2
    matrix = pd.DataFrame(np.where(group[:, None] == group, 0.8, 0.0))
    matrix.iloc[0, 1] = matrix.iloc[1, 0] = np.nan
    figure = plot_heat_map(matrix)
    order = [int(label.get_text()) for label in figure.axes[0].get_yticklabels()]
    assert np.count_nonzero(np.diff(group[order])) == 1
    assert_array_equal(figure.axes[0].images[0].get_array().data, matrix.iloc[order, order])
    assert "grey" in remarks(figure)


def test_the_extremes_of_many_units_are_named(rng):
    values = pd.Series(rng.permutation(60).astype(float)).rename(lambda i: f"unit {i}")
    names = {text.get_text() for text in plot_unit_statistics(values).axes[0].texts}
    assert names == {*values.nsmallest(5).index, *values.nlargest(5).index}


@pytest.mark.parametrize("name", ["factors", "band", "coefficients", "loadings"])
def test_the_legend_is_off_the_data_and_on_the_page(name):
    figure = PLOTS[name](None)
    figure.canvas.draw()
    ax = figure.axes[0]
    box = ax.get_legend().get_window_extent()
    assert 0 <= box.y0 < box.y1 <= ax.xaxis.label.get_window_extent().y0


def test_a_figure_that_a_notebook_has_shown_is_not_shown_again(monkeypatch):
    figure = PLOTS["scree"](None)
    figure._repr_mimebundle_(include=None, exclude=None)
    assert plt.get_fignums() == [figure.number]
    monkeypatch.setattr("matplotlib.get_backend", lambda: "inline")
    figure._repr_mimebundle_(include=None, exclude=None)
    assert plt.get_fignums() == []
