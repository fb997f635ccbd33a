"""`balance` and `plot_missing`."""

import matplotlib
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from matplotlib import pyplot

import panelxd as pxd

from .entry_points import IDS, clean, wide

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture
def ragged():
    """Firm 0 starts late, no firm has 1985, and z lacks the last year."""
    data = clean().query("year != 1985 and not (firm == 0 and year < 2001)")
    return data.assign(z=data["z"].mask(data["year"] == 2010)).sample(frac=1, random_state=0)


def test_balance_keeps_rows_order_and_columns(ragged):
    block = "firm > 0 and year > 1985"
    pd.testing.assert_frame_equal(pxd.balance(ragged, **IDS, columns="y"), ragged.query(block))
    pd.testing.assert_frame_equal(pxd.balance(ragged, **IDS), ragged.query(block).dropna())


def test_balance_returns_the_form_that_it_was_given(ragged):
    block = ragged.query("firm > 0 and year > 1985")
    series = pxd.balance(ragged.set_index(["firm", "year"])["y"])
    pd.testing.assert_series_equal(series, block.set_index(["firm", "year"])["y"])
    pd.testing.assert_frame_equal(pxd.balance(wide(ragged)[::-1]), wide(block)[::-1])
    dated = pxd.balance(wide(ragged).reset_index(), time="year")
    assert dated.set_index("year").equals(wide(block))
    array = wide(ragged).reindex(range(1981, 2011)).to_numpy()
    np.testing.assert_array_equal(pxd.balance(array), wide(block))
    with pytest.raises(pxd.OptionError, match="long frame"):
        pxd.balance(wide(ragged), columns=[1])


def image(data, **options):
    return np.asarray(pxd.plot_missing(data, **options).axes[0].images[0].get_array())


def test_plot_missing_shows_the_same_cells_for_every_form(ragged):
    wanted = np.ones((8, 30))
    wanted[:, 4] = wanted[-1, :20] = 0
    model = pxd.panel_regression("y ~ x", ragged, **IDS)
    forms = [
        (ragged, {"variable": "y", **IDS}),
        (ragged, {"variable": "C(y > 0)", **IDS}),
        (ragged.assign(z="text"), IDS),
        (ragged.set_index(["firm", "year"])["y"], {}),
        (wide(ragged), {}),
        (wide(ragged).reindex(range(1981, 2011)).to_numpy(), {}),
        (model, {}),
        (model.fit(), {}),
        (smf.ols("y ~ x", ragged).fit(), IDS),
    ]
    for data, options in forms:
        np.testing.assert_array_equal(image(data, **options), wanted)
    wanted[:, -1] = 0
    np.testing.assert_array_equal(image(ragged, **IDS), wanted)


def test_plot_missing_shows_a_unit_with_no_values_and_a_model_that_cannot_be_fitted():
    data = clean().assign(y=lambda d: d["y"].mask(d["firm"] == 3))
    assert sorted(image(data, **IDS).sum(axis=1)) == [0, *[30] * 7]
    assert image(pxd.latent_factor_panel("y ~ x + z", data.query("year < 1984"), **IDS)).all()


def test_plot_missing_labels_the_periods_and_uses_the_given_axes(ragged):
    figure, ax = pyplot.subplots()
    assert pxd.plot_missing(ragged, variable="y", **IDS, ax=ax) is figure
    ticks = dict(zip(ax.get_xticks(), ax.get_xticklabels(), strict=True))
    assert [label.get_text() for label in ticks.values()] == [str(1981 + t) for t in ticks]
    assert ax.get_title().endswith("of y")
    dated = ragged.assign(year=pd.to_datetime(ragged["year"].astype(str)))
    np.testing.assert_array_equal(image(dated, **IDS), image(ragged, **IDS))
