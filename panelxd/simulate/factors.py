"""A regression with latent factors in the errors and the regressors."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..exceptions import OptionError
from ..panel.options import number_between, whole_number
from .dependence import staggered
from .panels import SimulatedPanel, as_panel, number_from, start
from .processes import BURN_IN, Variables, autoregress, numbered, recursion


def factor_regression(
    n_units: int,
    n_periods: int,
    *,
    n_regressors: int = 2,
    n_factors: int = 2,
    slope_sd: float = 0.2,
    ar: float = 0.0,
    error_ar: float = 0.0,
    min_periods: int | None = None,
    rng: Any = None,
) -> SimulatedPanel:
    """Draw a regression in which least squares is biased by factors that drive x and y alike.

    The model is ``y = a_i + ar_i lag(y) + b_i' x + g_i' f + e`` with ``x = c_i + G_i f + v``. The
    factors and the v are AR(1) with coefficient 0.5 and unit variance. The loadings are normal
    with variance 0.5; their mean is 1 in y and for factor j in regressor j, and 0 elsewhere, so
    the rank condition of CCE holds for up to ``n_regressors + 1`` factors. The errors' variances
    are uniform on [0.5, 1.5].

    Parameters
    ----------
    n_units, n_periods : int
        N and T.
    n_regressors, n_factors : int
        The number of regressors, named ``x1``, ``x2``, ..., and of factors.
    slope_sd : float
        The standard deviation of the normal slopes around 1. Zero makes all coefficients common.
    ar : float
        The mean coefficient of ``lag(y)``; zero leaves it out. The units' coefficients are uniform
        with standard deviation `slope_sd`, but reach at most halfway from `ar` to a unit root.
    error_ar : float
        The errors' autocorrelation.
    min_periods : int, optional
        Unbalance the panel: each unit is observed for one random run of at least this length.
    rng : int or Generator, optional
        The source of randomness.

    Returns
    -------
    SimulatedPanel
        Its `truth` has the mean coefficients, ``n_factors`` and, with `ar`, ``long_run``: the
        population mean of ``b_i / (1 - ar_i)``, which is the same for every regressor.

    See Also
    --------
    panelxd.latent_factor_panel : Estimators that allow for the factors.
    monte_carlo : Runs a statistic on many draws of a design.

    Notes
    -----
    This design is the package's own.

    Examples
    --------
    The true slopes average 1. Least squares misses that, and CCE does not.

    >>> import panelxd as pxd
    >>> panel = pxd.simulate.factor_regression(100, 50, n_regressors=1, rng=1)
    >>> within = pxd.panel_regression(panel.formula, panel.data, effects="entity").fit()
    >>> cce = pxd.latent_factor_panel(panel.formula, panel.data).fit()
    >>> print(f"{within.params['x1']:.1f} {cce.params['x1']:.1f}")
    1.3 1.0
    """
    rng, ar = start(n_units, n_periods, rng), number_between("ar", ar, -1, 1)
    k, m = whole_number("n_regressors", n_regressors), whole_number("n_factors", n_factors)
    slope_sd = number_from("slope_sd", slope_sd, 0, 100)
    error_ar = number_between("error_ar", error_ar, -1, 1)
    if min_periods is not None and whole_number("min_periods", min_periods, 1) > n_periods:
        raise OptionError(f"min_periods={min_periods} exceeds n_periods={n_periods}.")

    total = n_periods + BURN_IN * bool(ar)
    factors = autoregress(rng.standard_normal((total, m)), 0.5)
    means = np.vstack([np.ones(m), np.eye(k, m)])
    loadings = rng.normal(means[:, :, None], np.sqrt(0.5), (k + 1, m, n_units))
    common = factors @ loadings + rng.normal(1, 1, (k + 1, 1, n_units))
    x = common[1:] + autoregress(rng.standard_normal((total, k, n_units)), 0.5).swapaxes(0, 1)
    slopes, sigma = rng.normal(1, slope_sd, (k, n_units)), np.sqrt(rng.uniform(0.5, 1.5, n_units))
    y = common[0] + np.einsum("jtn,jn->tn", x, slopes)
    y += sigma * autoregress(rng.standard_normal((total, n_units)), error_ar)

    units = numbered("x", slopes)
    coefficients, truth = dict.fromkeys(units, 1.0), {"n_factors": float(m)}
    if ar:
        reach = min(slope_sd * np.sqrt(3), (1 - abs(ar)) / 2)
        units = {"lag(y)": rng.uniform(ar - reach, ar + reach, n_units)} | units
        y, coefficients = recursion(y, units["lag(y)"]), {"lag(y)": ar} | coefficients
        truth["long_run"] = float(np.arctanh(reach / (1 - ar)) / reach if reach else 1 / (1 - ar))
    y = y[-n_periods:] if min_periods is None else staggered(y[-n_periods:], min_periods, rng)
    units |= {"sigma": sigma} | numbered("loading", loadings[0])
    drawn = Variables({"y": y} | numbered("x", x[:, -n_periods:]), units)
    return as_panel(drawn, coefficients, **truth)
