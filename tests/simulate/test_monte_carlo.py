from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import panelxd as pxd
from panelxd.exceptions import warn
from panelxd.simulate import monte_carlo, pesaran_2015, skoulakis_2006_large_n


def sample(rng):
    return rng.normal(2, 1, 25)


def test_figures_match_the_theory_of_a_normal_mean():
    def statistic(x):
        return {"mean": x.mean() + 0.1, "pvalue": 2 * stats.norm.sf(5 * abs(x.mean() - 2))}

    table = monte_carlo(sample, statistic, 2000, truth={"mean": 2}, alpha=0.1, rng=0).to_frame()
    mean, test = table.loc["mean"], table.loc["pvalue"]
    assert abs(mean["bias"] - 0.1) < 3 * mean["bias_se"]
    assert abs(mean["rmse"] - np.hypot(0.1, 0.2)) < 3 * mean["rmse_se"]
    assert abs(test["rejection"] - 0.1) < 3 * test["rejection_se"]
    # A squared N(m, s^2) has variance 2 s^4 + 4 m^2 s^2.
    rmse_sd = np.sqrt(2 * 0.2**4 + 4 * 0.1**2 * 0.2**2) / (2 * np.hypot(0.1, 0.2))
    errors = np.array([mean["bias_se"], mean["rmse_se"], test["rejection_se"]]) * np.sqrt(2000)
    assert errors == pytest.approx([0.2, rmse_sd, 0.3], rel=0.1)


def test_models_get_coverage_from_the_designs_truth():
    plain = {"error_effects": (0, 0), "error_ar": 0}
    result = monte_carlo(
        partial(skoulakis_2006_large_n, 10, 5, **plain),
        lambda panel: {"ols": sm.OLS(panel.data["y"], panel.data[["x"]]).fit()},
        300,
        alpha=0.2,
        rng=0,
    )
    row = result.to_frame().loc["ols: x"]
    assert row["truth"] == 1
    assert abs(row["coverage"] - 0.8) < 3 * row["coverage_se"]
    assert "nominal coverage of 80%" in repr(result)


@pytest.mark.filterwarnings("ignore::panelxd.PanelWarning")
def test_tests_get_a_rate_and_random_ones_a_stream():
    def run(seed):
        return monte_carlo(
            partial(pesaran_2015, 20, 30, alpha=1, dynamic=True),
            lambda panel, rng: {"w": pxd.cd_test(panel.data["y"], "cdw", rng=rng)},
            5,
            rng=seed,
        )

    first = run(None)
    assert first.pvalues.equals(run(first.seed).pvalues)
    assert first.to_frame()["rejection"].tolist() == (first.pvalues <= 0.05).mean().tolist()
    assert str(first.seed) in repr(first)
    assert max(map(len, repr(first).splitlines())) <= 80


def test_more_replications_extend_the_same_draws():
    short, long = (monte_carlo(sample, np.mean, reps, rng=4).estimates for reps in (5, 9))
    assert short.equals(long[:5])


def test_a_failure_names_the_stream_that_repeats_it():
    def statistic(x):
        return 1 / int(x[0] < 3)

    streams = np.random.SeedSequence(5).spawn(50)
    bad = next(r for r, seed in enumerate(streams) if sample(np.random.default_rng(seed))[0] >= 3)
    with pytest.raises(pxd.PanelError, match=rf"SeedSequence\(5, spawn_key=\[{bad}\]\)") as caught:
        monte_carlo(sample, statistic, 50, rng=5)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_missing_values_are_counted_and_left_out():
    def statistic(x):
        return pd.Series({"pvalue": 0.01 if x[0] > 2 else np.nan})

    with pytest.warns(pxd.InferenceWarning, match=r"pvalue \(\d+ times\)"):
        result = monte_carlo(sample, statistic, 30, rng=0)
    assert result.to_frame().loc["pvalue", "rejection"] == 1
    assert "Missing" in repr(result)


def test_warnings_show_once():
    with pytest.warns(pxd.DataWarning) as shown:
        monte_carlo(sample, lambda x: len(warn("odd")), 10)
    assert len(shown) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"design": pesaran_2015(5, 5, rng=0)}, "design must be a function"),
        ({"statistic": lambda x: x}, "returned a ndarray"),
        ({"statistic": lambda x: {}}, "non-empty dict"),
        ({"statistic": lambda x: {"pvalue": 5}}, "named as a p-value"),
        ({"truth": 2}, "truth must map"),
        ({"truth": {"mu": 2}}, "truth names mu, but the statistic returns value"),
        ({"reps": 1}, "reps"),
        ({"alpha": 5}, "alpha"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(pxd.OptionError, match=message):
        monte_carlo(**{"design": sample, "statistic": np.mean, "reps": 3} | arguments)
