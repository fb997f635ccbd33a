"""The entry point of the cointegration tests."""

from __future__ import annotations

from typing import Any

from ..exceptions import InferenceWarning, OptionError, warn
from ..notes import cautions_in
from ..numerics.adf import LagCriterion
from ..panel.options import Trend, choose, listing, read_draws
from .battery import battery
from .options import CointegrationOptions, CointegrationPValues
from .results import CointegrationResult, CointegrationTest
from .table import TESTS, CointegrationTestName
from .variables import read_relation


def cointegration(
    data: Any,
    test: CointegrationTestName | None = None,
    *,
    formula: str | None = None,
    entity: Any = None,
    time: Any = None,
    trend: Trend = "c",
    lags: int | LagCriterion | None = None,
    leads: int = 0,
    bandwidth: int | None = None,
    demean: bool = False,
    pvalues: CointegrationPValues | None = None,
    reps: int | None = None,
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> CointegrationResult:
    """Test whether variables with unit roots have a long-run relation.

    Without one, a regression of their levels is spurious. The null is that no unit has such a
    relation, so a small p-value says that at least some do. The default p-values hold when the
    units move together, differ in scale, or miss periods.

    Parameters
    ----------
    data : DataFrame, model or fitted result
        A long frame with `formula`, or a model or result, whose own variables are tested.
    test : {"cips", "westerlund", "pedroni", "kao", "all"}, optional
        With the rows of ``statistics``, of which the first is the answer:

        - ``"cips"``, the default: CIPS_fit, a unit root test on the residuals of a CCE mean group
          fit [1]_. The relation may include common trends that are not observed.
        - ``"westerlund"``: Gt, Ga, Pt and Pa, which look for error correction [2]_.
        - ``"pedroni"``: panel_v, panel_rho, panel_pp, panel_adf, group_rho, group_pp and
          group_adf, on the residuals of each unit's own regression [3]_.
        - ``"kao"``: adf, df_rho, df_t, df_rho_star and df_t_star, on the residuals of a
          fixed-effects regression [4]_.
        - ``"all"``: one table of all these.
    formula : str, optional
        The relation in levels, such as ``"y ~ x + z"``. Its intercept is replaced by `trend`.
    entity, time : str or array_like, optional
        Columns, index levels or arrays that identify the rows.
    trend : {"c", "ct", "n"}
        A constant, a constant and a trend, or neither, for each unit. ``"kao"`` needs ``"c"``.
    lags : int or {"aic", "bic", "maic"}, optional
        The number of lagged differences, or a criterion that chooses it. The default is
        ``floor(3 (T / 100) ** 0.25)``, and fewer in a short panel.
    leads : int
        For ``"westerlund"``: leads of the regressors' differences.
    bandwidth : int, optional
        The lags in the named tests' Bartlett long-run variances. The default is
        ``floor(4 (T / 100) ** (2 / 9))``; ``"kao"`` chooses it for each unit.
    demean : bool
        For the named tests: first subtract each period's mean from every variable.
    pvalues : {"bootstrap", "asymptotic"}, optional
        By default the bootstrap. ``"asymptotic"`` gives the p-values of the named tests' papers,
        which need independent units and no gaps.
    reps : int, optional
        The number of bootstrap draws. By default 99 to 1999: more are drawn only while the first
        row's p-value is near 1%, 5% or 10%. Set it to publish the other rows.
    rng : int or numpy.random.Generator, optional
        The seed of the draws. Without it, a call gives the same numbers every time.
    n_jobs : int, optional
        The number of workers, or -1 for every core. It does not change the numbers.
    progress : bool, optional
        Show a progress bar; by default, once the work proves long.

    Returns
    -------
    CointegrationResult

    Warns
    -----
    InferenceWarning
        If asymptotic p-values are asked for and the units move together.

    See Also
    --------
    unit_root : Whether each variable has a unit root, which this test takes for granted.

    Notes
    -----
    The bootstrap and the default's statistic are this package's own; :doc:`/cointegration`
    describes them.

    References
    ----------
    .. [1] Holly, S., M. H. Pesaran and T. Yamagata (2010). A spatio-temporal model of house prices
       in the USA. Journal of Econometrics 158, 160-173.
    .. [2] Westerlund, J. (2007). Testing for error correction in panel data. Oxford Bulletin of
       Economics and Statistics 69, 709-748.
    .. [3] Pedroni, P. (1999). Critical values for cointegration tests in heterogeneous panels with
       multiple regressors. Oxford Bulletin of Economics and Statistics 61, 653-670.
    .. [4] Kao, C. (1999). Spurious regression and residual-based tests for cointegration in panel
       data. Journal of Econometrics 90, 1-44.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data = pxd.datasets.load_pwt()
    >>> test = pxd.cointegration(data, formula="lgdp ~ lcap + lhc", entity="country", time="year")
    >>> round(test.statistic, 2), test.pvalue < 0.05
    (-3.48, False)
    """
    if isinstance(data, str):
        raise OptionError(f"Pass the data first, as in cointegration(data, formula={data!r}).")
    asked = TESTS.get(choose("test", "cips" if test is None else test, [*TESTS, "all"]))
    draws = read_draws(reps, rng, n_jobs, progress)
    options = CointegrationOptions.read(trend, lags, leads, bandwidth, demean, pvalues, draws)
    if asked is not None:
        _refuse_unused(asked, options)
    relation = read_relation(data, formula, entity, time)
    result = battery(relation, options) if asked is None else asked.run(relation, options)
    for doubt in cautions_in(result.notes):
        warn(doubt.removeprefix("Caution: "), InferenceWarning)
    return result


def _refuse_unused(test: CointegrationTest, options: CointegrationOptions) -> None:
    for option in options.given:
        if option not in test.takes:
            others = [repr(name) for name, other in TESTS.items() if option in other.takes]
            raise OptionError(
                f"test={test.name!r} does not take this {option}=. Leave it out, or use "
                f"test={listing(others)}."
            )
