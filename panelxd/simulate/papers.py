"""The public designs of the papers on dependence and on unit roots."""

from __future__ import annotations

import math
from typing import Any, Literal

import numpy as np

from ..exceptions import OptionError
from ..panel.options import choose, flag, number_between, whole_number
from .dependence import correlated_regression, pesaran_xie, weak_factor_regression
from .panels import SimulatedPanel, as_panel, number_from, one_or_two, parameter_stream, start
from .processes import Variables
from .unit_roots import MixedDesign, ShockCovariance, fractional_panel, mixed_panel

# The mean of sqrt((1 + E) / 2) for a standard exponential E: Pesaran and Xie's error scale.
_MEAN_SIGMA = math.sqrt(0.5) * (1 + math.e * math.sqrt(math.pi) / 2 * math.erfc(1))


def pesaran_2015(
    n_units: int,
    n_periods: int,
    *,
    alpha: float | tuple[float, float] = 0.0,
    dynamic: bool = False,
    fixed: int | None = None,
    rng: Any = None,
) -> SimulatedPanel:
    """Draw a heterogeneous regression whose errors share factors of a given strength.

    Parameters
    ----------
    n_units, n_periods : int
        N and T.
    alpha : float or pair of floats
        For each of one or two factors, the first ``floor(N ** alpha)`` units load on it. Zero
        makes the units independent.
    dynamic : bool
        Draw the paper's AR(2) model in place of the static one with a regressor ``x``.
    fixed : int, optional
        A seed that holds the units' parameters the same from draw to draw.
    rng : int or Generator, optional
        The source of randomness.

    Returns
    -------
    SimulatedPanel
        Its `truth` has the mean coefficients and ``alpha``, the larger strength.

    See Also
    --------
    panelxd.cd_test : The test that this design was made for.
    monte_carlo : Runs a statistic on many draws of a design.

    References
    ----------
    Pesaran, M. H. (2015). Testing weak cross-sectional dependence in large panels. Section 7.

    Examples
    --------
    A factor that reaches every unit is easy to detect.

    >>> import panelxd as pxd
    >>> panel = pxd.simulate.pesaran_2015(50, 30, alpha=1.0, rng=1)
    >>> fit = pxd.panel_regression(panel.formula, panel.data, effects="entity").fit()
    >>> fit.cd_test("cd").pvalue < 0.001
    True
    """
    rng, strengths = start(n_units, n_periods, rng), one_or_two("alpha", alpha, 0, 1)
    slopes = {"lag(y)": 0.2, "lag(y, 2)": 0.2} if flag("dynamic", dynamic) else {"x": 1.0}
    parameters = parameter_stream(fixed, rng)
    drawn = weak_factor_regression(n_units, n_periods, strengths, dynamic, rng, parameters)
    return as_panel(drawn, slopes, alpha=max(strengths))


def pesaran_xie_2021(
    n_units: int,
    n_periods: int,
    *,
    alpha: float | tuple[float, float] = 1.0,
    errors: Literal["normal", "chi2"] = "normal",
    regressors: bool = False,
    spatial: float = 0.0,
    fixed: int | None = None,
    rng: Any = None,
) -> SimulatedPanel:
    """Draw a latent factor model whose errors are independent or spatially correlated.

    Parameters
    ----------
    n_units, n_periods : int
        N and T.
    alpha : float or pair of floats
        The strengths of one or two factors.
    errors : {"normal", "chi2"}
        The errors' distribution; ``"chi2"`` has two degrees of freedom, and is standardised.
    regressors : bool
        Add ``x``, which loads on two factors, and an observed common effect ``d``. Fit them with
        the panel's formula and ``common="d"``.
    spatial : float
        The errors' spatial autoregressive coefficient, on two neighbours each side. Zero is the
        null hypothesis, and 0.25 the paper's alternative.
    fixed : int, optional
        A seed that holds the units' parameters the same from draw to draw.
    rng : int or Generator, optional
        The source of randomness.

    Returns
    -------
    SimulatedPanel
        Its `truth` has the mean coefficients, ``n_factors`` and ``alpha``, the larger strength.

    See Also
    --------
    panelxd.cd_test : Has the paper's CD* as ``"cd_star"``.
    monte_carlo : Runs a statistic on many draws of a design.

    Notes
    -----
    The paper's text gives the error variances a mean of 1, and its formula one of 1.5. This
    follows the text.

    References
    ----------
    Pesaran, M. H. and Xie, Y. (2021). A bias-corrected CD test for error cross-sectional
    dependence in panel data models with latent factors. Section 4.1.

    Examples
    --------
    Once the factor is taken out, nothing links the units.

    >>> import panelxd as pxd
    >>> panel = pxd.simulate.pesaran_xie_2021(50, 50, rng=1)
    >>> pxd.cd_test(panel.data["y"], "cd_star", n_factors=1).pvalue > 0.05
    True
    """
    rng, strengths = start(n_units, n_periods, rng), one_or_two("alpha", alpha, 0, 1)
    drawn = pesaran_xie(
        n_units,
        n_periods,
        rng,
        strengths=strengths,
        chi_squared=choose("errors", errors, ("normal", "chi2")) == "chi2",
        regressors=flag("regressors", regressors),
        spatial=number_between("spatial", spatial, -1, 1),
        fixed=parameter_stream(fixed, rng),
    )
    slopes, common = ({name: 0.5 * _MEAN_SIGMA} if regressors else {} for name in "xd")
    return as_panel(drawn, slopes, **common, n_factors=len(strengths), alpha=max(strengths))


def bailey_kapetanios_pesaran_2019(
    n_units: int,
    n_periods: int,
    *,
    alpha: float = 0.75,
    design: int = 1,
    model: Literal["static", "dynamic", "autoregressive"] = "static",
    errors: Literal["normal", "t"] = "normal",
    rng: Any = None,
) -> SimulatedPanel:
    """Draw a heterogeneous regression whose errors have a given exponent of dependence.

    Parameters
    ----------
    n_units, n_periods : int
        N and T.
    alpha : float
        The exponent of the errors' correlation matrix, from 0.5 to 1.
    design : {1, 2}
        One block of correlated units, or two factors of different strength.
    model : {"static", "dynamic", "autoregressive"}
        The regressors: ``x``; ``lag(y)`` and ``x``; or ``lag(y)`` alone.
    errors : {"normal", "t"}
        The innovations' distribution; ``"t"`` is multivariate with 8 degrees of freedom.
    rng : int or Generator, optional
        The source of randomness.

    Returns
    -------
    SimulatedPanel
        Its `truth` has the mean coefficients and ``alpha``.

    See Also
    --------
    panelxd.exponent : Estimates `alpha`.
    monte_carlo : Runs a statistic on many draws of a design.

    References
    ----------
    Bailey, N., Kapetanios, G. and Pesaran, M. H. (2019). Exponent of cross-sectional dependence
    for residuals. Section 6.

    Examples
    --------
    >>> import panelxd as pxd
    >>> panel = pxd.simulate.bailey_kapetanios_pesaran_2019(100, 200, alpha=0.8, rng=1)
    >>> fit = pxd.panel_regression(panel.formula, panel.data, effects="entity").fit()
    >>> print(f"{fit.exponent().estimate:.1f}")
    0.8
    """
    rng, alpha = start(n_units, n_periods, rng), number_from("alpha", alpha, 0.5, 1)
    if whole_number("design", design, 1) > 2:
        raise OptionError(f"design must be 1 or 2, not {design!r}.")
    choose("model", model, ("static", "dynamic", "autoregressive"))
    drawn = correlated_regression(
        n_units,
        n_periods,
        alpha,
        rng,
        dynamic=model != "static",
        regressor=model != "autoregressive",
        design=design,
        student=choose("errors", errors, ("normal", "t")) == "t",
    )
    means = {"lag(y)": 0.475, "x": 1.0}
    return as_panel(drawn, {term: means[term] for term in drawn.units}, alpha=alpha)


def zhao_2013_mixed(
    n_units: int, n_periods: int, *, theta: float = 1.0, design: MixedDesign = "1a", rng: Any = None
) -> SimulatedPanel:
    """Draw a panel in which some units have a unit root and the others are stationary.

    Parameters
    ----------
    n_units, n_periods : int
        N and T.
    theta : float
        The share of I(1) units, which come first.
    design : str
        ``"1a"`` to ``"3d"``, or ``"4a"`` to ``"4f"``. The unit root lies in the factors and the
        idiosyncratic parts (1), only in the factors (2), only in the idiosyncratic parts (3), or
        in one autoregression with a factor in its shock (4). In designs 1 to 3, c and d have the
        larger loadings, and b and d two factors. In design 4 the loadings are zero (a, b), small
        (c, d) or large (e, f), and b, d and f have ARMA(1, 1) shocks.
    rng : int or Generator, optional
        The source of randomness.

    Returns
    -------
    SimulatedPanel
        Its `truth` has ``share_unit_root``, and its `units` the column ``unit_root``.

    See Also
    --------
    panelxd.classify : Finds the stationary units.
    zhao_2013_fractional : The same with long memory.

    Notes
    -----
    Design 4 adds the intercept to the level. Inside the autoregression, where the thesis prints
    it, it would give the I(1) units a drift.

    References
    ----------
    Zhao, C. (2013). Essays on unit root testing in panel data. Sections 3.3 and 3.4.1.

    Examples
    --------
    >>> import panelxd as pxd
    >>> panel = pxd.simulate.zhao_2013_mixed(4, 100, theta=0.5, rng=1)
    >>> panel.units["unit_root"].tolist()
    [True, True, False, False]
    >>> panel.data["y"].unstack("unit").shape
    (100, 4)
    """
    rng, theta = start(n_units, n_periods, rng), number_from("theta", theta, 0, 1)
    y, unit_root = mixed_panel(n_units, n_periods, theta, design, rng)
    drawn = Variables({"y": y}, {"unit_root": unit_root})
    return as_panel(drawn, {}, share_unit_root=float(unit_root.mean()))


def zhao_2013_fractional(
    n_units: int,
    n_periods: int,
    *,
    theta: float = 1.0,
    d: float = 0.7,
    covariance: ShockCovariance = "independent",
    rng: Any = None,
) -> SimulatedPanel:
    """Draw a panel of random walks and fractionally integrated noise.

    Parameters
    ----------
    n_units, n_periods : int
        N and T.
    theta : float
        The share of random walks, which come first.
    d : float
        The order of integration of the other units, below 1. The thesis uses 0.3 and 0.7.
    covariance : {"independent", "constant", "toeplitz"}
        The shocks of units i and j have correlation 0, 0.5 or ``0.5 ** abs(i - j)``.
    rng : int or Generator, optional
        The source of randomness.

    Returns
    -------
    SimulatedPanel
        Its `truth` has ``share_unit_root``, and its `units` the columns ``unit_root`` and ``d``.

    See Also
    --------
    panelxd.long_memory : Estimates each unit's d.
    zhao_2013_mixed : The same with autoregressions.

    References
    ----------
    Zhao, C. (2013). Essays on unit root testing in panel data. Section 4.6.1.

    Examples
    --------
    >>> import panelxd as pxd
    >>> panel = pxd.simulate.zhao_2013_fractional(4, 100, theta=0.5, d=0.3, rng=1)
    >>> panel.units["d"].tolist()
    [1.0, 1.0, 0.3, 0.3]
    """
    rng, theta = start(n_units, n_periods, rng), number_from("theta", theta, 0, 1)
    d = number_between("d", d, -1, 1)
    y, unit_root = fractional_panel(n_units, n_periods, theta, d, covariance, rng)
    drawn = Variables({"y": y}, {"unit_root": unit_root, "d": np.where(unit_root, 1.0, d)})
    return as_panel(drawn, {}, share_unit_root=float(unit_root.mean()))
