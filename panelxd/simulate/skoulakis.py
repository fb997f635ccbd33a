"""Regressions with firm and time effects in the regressor and the error: Skoulakis (2006)."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..exceptions import OptionError
from ..numerics.arrays import FloatArray
from ..panel.options import number_between
from .panels import SimulatedPanel, as_panel, number_from, one_or_two, start
from .processes import Variables, autoregress

_Noise = Callable[[tuple[int, int]], FloatArray]


def skoulakis_2006_large_n(
    n_units: int = 300,
    n_periods: int = 10,
    *,
    error_effects: tuple[float, float] = (0.25, 0.25),
    x_effects: tuple[float, float] = (0.25, 0.25),
    error_ar: float = 0.5,
    x_ar: float = 0.5,
    error_skew: float = 0.0,
    x_skew: float = 0.0,
    rng: Any = None,
) -> SimulatedPanel:
    """Draw ``y = x + 2 e`` for units that are independent but for time effects.

    Each of x and e has unit variance, and is the sum of a firm effect, a time effect and an AR(1)
    process of the firm's own. The defaults are those of set LN4. LN1 and LN5 have no
    autocorrelation and vary the effects, LN2 varies the autocorrelations, and LN3 the skewness.

    Parameters
    ----------
    n_units, n_periods : int
        N and T.
    error_effects, x_effects : pair of floats
        The shares of variance due to the firm effect and to the time effect.
    error_ar, x_ar : float
        The autocorrelation of the rest.
    error_skew, x_skew : float
        The skewness of every shock: zero for normal ones, otherwise they are standardised gamma.
    rng : int or Generator, optional
        The source of randomness.

    Returns
    -------
    SimulatedPanel

    See Also
    --------
    skoulakis_2006_large_t : His designs for long panels.
    panelxd.PanelRegression.compare : The four estimators that he compares.

    References
    ----------
    Skoulakis, G. (2006). Panel data inference in finance: least-squares vs Fama-MacBeth.
    Section 2.5.

    Examples
    --------
    >>> import panelxd as pxd
    >>> panel = pxd.simulate.skoulakis_2006_large_n(rng=1)
    >>> fit = pxd.panel_regression("y ~ x", panel.data, effects="time").fit("gls")
    >>> round(float(fit.params["x"]), 1)
    1.0
    """
    rng = start(n_units, n_periods, rng)

    def variable(name: str, effects: Any, ar: Any, skew: Any) -> FloatArray:
        noise = partial(_skewed, rng, number_from(f"{name}_skew", skew, -10, 10))
        own = autoregress(noise((n_periods, n_units)), number_between(f"{name}_ar", ar, -1, 1))
        return _with_effects(own, f"{name}_effects", effects, noise)

    x = variable("x", x_effects, x_ar, x_skew)
    errors = variable("error", error_effects, error_ar, error_skew)
    return as_panel(Variables({"y": x + 2 * errors, "x": x}, {}), {"x": 1.0})


def skoulakis_2006_large_t(
    n_units: int = 25,
    n_periods: int = 240,
    *,
    error_effects: tuple[float, float] = (0.0, 0.0),
    x_effects: tuple[float, float] = (0.0, 0.0),
    error_ar: float = 0.5,
    x_ar: float = 0.5,
    error_loading: float = 0.5,
    x_loading: float = 0.5,
    rng: Any = None,
) -> SimulatedPanel:
    """Draw ``y = x + 2 e``, where x and e each load on an autocorrelated factor of their own.

    Each of x and e has unit variance. The defaults are the first cell of set LT1, which varies
    the effects. LT2 varies the autocorrelations, LT3 the loadings and LT4 the panel's size; LT5
    is LT4 without autocorrelation.

    Parameters
    ----------
    n_units, n_periods : int
        N and T.
    error_effects, x_effects : pair of floats
        The shares of variance due to a firm effect and to a time effect.
    error_ar, x_ar : float
        The factor's autocorrelation.
    error_loading, x_loading : float
        The loadings are uniform between this and 1.
    rng : int or Generator, optional
        The source of randomness.

    Returns
    -------
    SimulatedPanel

    See Also
    --------
    skoulakis_2006_large_n : His designs for many units.
    panelxd.PanelRegression.compare : The four estimators that he compares.

    References
    ----------
    Skoulakis, G. (2006). Panel data inference in finance: least-squares vs Fama-MacBeth.
    Section 3.4.

    Examples
    --------
    >>> import panelxd as pxd
    >>> panel = pxd.simulate.skoulakis_2006_large_t(rng=1)
    >>> model = pxd.panel_regression("y ~ x", panel.data, effects="entity")
    >>> round(float(model.fit("fm", cov_type="HAC").params["x"]), 1)
    1.0
    """
    rng, units = start(n_units, n_periods, rng), {}
    noise = rng.standard_normal

    def variable(name: str, effects: Any, ar: Any, lowest: Any) -> FloatArray:
        loadings = rng.uniform(number_between(f"{name}_loading", lowest, -1, 1), 1, n_units)
        factor = autoregress(noise((n_periods, 1)), number_between(f"{name}_ar", ar, -1, 1))
        own = factor * loadings + np.sqrt(1 - loadings**2) * noise((n_periods, n_units))
        units[f"{name}_loading"] = loadings
        return _with_effects(own, f"{name}_effects", effects, noise)

    x = variable("x", x_effects, x_ar, x_loading)
    errors = variable("error", error_effects, error_ar, error_loading)
    return as_panel(Variables({"y": x + 2 * errors, "x": x}, units), {"x": 1.0})


def _skewed(rng: np.random.Generator, skew: float, shape: tuple[int, int]) -> FloatArray:
    if abs(skew) < 1e-6:
        return rng.standard_normal(shape)
    return (rng.gamma(4 / skew**2, size=shape) - 4 / skew**2) * skew / 2


def _with_effects(own: FloatArray, name: str, effects: Any, noise: _Noise) -> FloatArray:
    shares = one_or_two(name, effects, 0, 1)
    if len(shares) != 2 or sum(shares) > 1:
        raise OptionError(
            f"{name} must be two shares of variance, (firm, time), that sum to at most 1, "
            f"not {effects!r}."
        )
    firm, time, rest = np.sqrt([*shares, 1 - sum(shares)])
    return firm * noise((1, own.shape[1])) + time * noise((len(own), 1)) + rest * own
