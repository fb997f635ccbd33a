"""The entry point of the panel unit root tests."""

from __future__ import annotations

from typing import Any, get_args

from ..exceptions import InferenceWarning, OptionError, warn
from ..numerics.adf import LagCriterion
from ..numerics.pca import Criterion
from ..panel.options import Trend, choose, flag, listing, read_draws
from ..panel.reader import read_series
from .battery import UnitRootTable, battery
from .options import UnitRootOptions, UnitRootPValues
from .results import UnitRootResult, UnitRootTest
from .table import TESTS, UnitRootTestName


def unit_root(
    data: Any,
    test: UnitRootTestName = "cips",
    *,
    trend: Trend = "c",
    lags: int | LagCriterion | None = None,
    max_lags: int | None = None,
    n_factors: int | Criterion | None = None,
    standardize: bool = False,
    pvalues: UnitRootPValues | None = None,
    variable: Any = None,
    entity: Any = None,
    time: Any = None,
    reps: int | None = None,
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> UnitRootResult | UnitRootTable:
    """Test whether a variable, or a model's residuals, has a unit root in every unit.

    A series with a unit root never returns to a mean or a trend, and regressions between such
    series can be spurious. A small p-value says that at least some units are stationary. The
    default holds when the units move together, differ in scale, or enter and leave the panel.

    Parameters
    ----------
    data : DataFrame, Series, array, model or fitted result
        A wide frame or array (periods in rows), a Series with a two-level index, a long frame
        with `variable`, or a model or result, whose residuals are tested.
    test : str
        With the rows of ``statistics``, of which the first is the headline:

        - ``"cips"``: the bootstrap's row, then CIPS, CIPS*, CP and CZ [1]_.
        - ``"moon_perron"``: t_b and t_a, for several factors [2]_.
        - ``"breitung_das"``: t_rob and, if T > N, t_gls, for any covariance [3]_.
        - ``"panic"``: P_e, ADF_F, MQ_c, MQ_f, P_a, P_b and PMSB, which test the factors and the
          idiosyncratic parts separately [4]_ [5]_.
        - ``"pairwise"``: the share of the gaps between two units that reject a unit root [6]_.
        - ``"ips"`` [7]_, ``"llc"`` [8]_, ``"fisher"`` (P, Pm, Z and L) [9]_ and ``"hadri"``, whose
          null is stationarity [10]_, for independent units.
        - ``"all"``: one table of all these, as in Zhao [11]_.

        Units may enter late or leave early; ``"cips"``, ``"ips"`` and ``"fisher"`` accept gaps too.
    trend : {"n", "c", "ct"}
        No deterministic term, a constant, or a constant and a trend, for each unit. ``"hadri"``
        and ``"panic"`` need the constant.
    lags : int or {"aic", "bic", "maic"}, optional
        The number of lagged differences, or a criterion that chooses it for each unit. The default
        is ``floor(4 (T / 100) ** 0.25)`` for a unit of T periods, and fewer in a short one. For
        ``"hadri"``, the lags of the long-run variance.
    max_lags : int, optional
        The most lags that a criterion tries: by default ``floor(6 (T / 100) ** 0.25)``, and fewer
        in a short unit. It also caps the default `lags`.
    n_factors : int or {"ic1", "ic2", "ic3", "er", "gr"}, optional
        For ``"moon_perron"`` and ``"panic"``. The default is ``"ic2"``.
    standardize : bool
        For ``"moon_perron"`` and ``"panic"``: divide each unit by the standard deviation of its
        changes before the factors are counted and taken out, so that no unit's scale matters.
    pvalues : {"bootstrap", "finite-sample", "asymptotic"}, optional
        ``"bootstrap"``, the default for ``"cips"``, draws random walks that move together as the
        series do; ``"ips"`` and ``"fisher"`` take it too. ``"finite-sample"``, the default for
        the others, makes the paper's assumptions but allows for the panel's size and lags.
        ``"asymptotic"`` takes unit p-values from MacKinnon's surface, and refers LLC, Hadri,
        Moon-Perron, Breitung-Das and PANIC's pooled tests to the normal distribution, as other
        packages do.
    variable : str, optional
        The column or formula term to test.
    entity, time : str or array_like, optional
        Columns, index levels or arrays that identify the rows of a long frame.
    reps : int, optional
        The number of bootstrap draws. By default 99 to 1999: more are drawn only while the
        p-value is near 1%, 5% or 10%.
    rng : int or numpy.random.Generator, optional
        The seed of the draws. Without it, a call gives the same numbers every time.
    n_jobs : int, optional
        The number of workers, or -1 for every core. It does not change the numbers.
    progress : bool, optional
        Show a progress bar; by default, once the work proves long.

    Returns
    -------
    UnitRootResult
        A `PanicResult` for ``"panic"``; for ``"all"``, a `UnitRootTable`.

    Warns
    -----
    InferenceWarning
        If a p-value should not be trusted on this panel. The summary repeats the reason.

    See Also
    --------
    cointegration : Whether variables with unit roots have a long-run relation.
    classify : Which units are stationary.
    long_memory : Persistence between stationarity and a unit root.

    Notes
    -----
    The bootstrap is this package's own; :doc:`/unit_roots` describes it. On residuals it draws the
    model's variables and fits the model again each time, which makes it a test of cointegration.
    Unless `lags` is given, its statistic is then the mean of Leybourne's t-ratios [12]_.

    References
    ----------
    .. [1] Pesaran, M. H. (2007). A simple panel unit root test in the presence of cross-section
       dependence. Journal of Applied Econometrics 22, 265-312.
    .. [2] Moon, H. R. and B. Perron (2004). Testing for a unit root in panels with dynamic
       factors. Journal of Econometrics 122, 81-126.
    .. [3] Breitung, J. and S. Das (2008). Testing for unit roots in panels with a factor
       structure. Econometric Theory 24, 88-108.
    .. [4] Bai, J. and S. Ng (2004). A PANIC attack on unit roots and cointegration. Econometrica
       72, 1127-1177.
    .. [5] Bai, J. and S. Ng (2010). Panel unit root tests with cross-section dependence: a further
       investigation. Econometric Theory 26, 1088-1114.
    .. [6] Pesaran, M. H. (2007). A pair-wise approach to testing for output and growth
       convergence. Journal of Econometrics 138, 312-355.
    .. [7] Im, K. S., M. H. Pesaran and Y. Shin (2003). Testing for unit roots in heterogeneous
       panels. Journal of Econometrics 115, 53-74.
    .. [8] Levin, A., C.-F. Lin and C.-S. J. Chu (2002). Unit root tests in panel data: asymptotic
       and finite-sample properties. Journal of Econometrics 108, 1-24.
    .. [9] Choi, I. (2001). Unit root tests for panel data. Journal of International Money and
       Finance 20, 249-272.
    .. [10] Hadri, K. (2000). Testing for stationarity in heterogeneous panel data. Econometrics
       Journal 3, 148-161.
    .. [11] Zhao, C. (2013). Essays on Unit Root Testing in Panel Data. PhD thesis, University of
       Birmingham.
    .. [12] Leybourne, S. J. (1995). Testing for unit roots using forward and reverse
       Dickey-Fuller regressions. Oxford Bulletin of Economics and Statistics 57, 559-571.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data = pxd.datasets.load_pwt()
    >>> statistic, pvalue = pxd.unit_root(data, variable="lprice", entity="country", time="year")
    """
    asked = TESTS.get(choose("test", test, [*TESTS, "all"]))
    choose("pvalues", pvalues, [None, *get_args(UnitRootPValues)])
    tables = "asymptotic" if pvalues == "asymptotic" else "finite-sample"
    options = UnitRootOptions.read(trend, lags, max_lags, n_factors, tables)._replace(
        standardize=flag("standardize", standardize),
        bootstrap=None if pvalues is None else pvalues == "bootstrap",
        draws=read_draws(reps, rng, n_jobs, progress),
    )
    if asked is not None:
        _refuse_unused(asked, options, reps is not None or rng is not None)
    series = read_series(data, variable, entity, time)
    result = battery(series, options) if asked is None else asked.run(series, options)
    for doubt in result._doubts:
        warn(doubt, InferenceWarning)
    return result


def _refuse_unused(test: UnitRootTest, options: UnitRootOptions, draws_given: bool) -> None:
    if (options.n_factors is not None or options.standardize) and not test.has_factors:
        raise OptionError(
            f"test={test.name!r} estimates no factors. Leave out n_factors and standardize, or "
            "use test='panic' or 'moon_perron'."
        )
    if (options.bootstrap or draws_given) and not test.has_bootstrap:
        others = listing([repr(name) for name, other in TESTS.items() if other.has_bootstrap])
        raise OptionError(
            f"test={test.name!r} has no bootstrap. Leave out pvalues, reps and rng, or use one "
            f"of {others}."
        )
