"""`classify`: reads the data and the options, and runs the method."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal, get_args

from ..exceptions import InferenceWarning, OptionError, PanelError, warn
from ..memory.bootstrap import BlockScheme, BootstrapOptions
from ..memory.table import ESTIMATORS
from ..numerics.adf import LagCriterion
from ..numerics.pca import Criterion
from ..panel.options import Trend, choose, flag, number_between, whole_number
from ..panel.reader import read_series
from ..unitroot.options import UnitRootOptions
from .comparison import ClassificationComparison, compare
from .evidence import Evidence
from .options import (
    ClassifyOptions,
    FactorForm,
    Resample,
    UnitTestName,
    read_quantiles,
    refuse_unused,
)
from .results import ClassificationResult
from .spsm import PANEL_TESTS
from .table import PROCEDURES, ClassifyMethod, every_run

#: The estimator of d behind each test of long memory.
_MEMORY_TESTS = {"score": ESTIMATORS["felw"]} | ESTIMATORS
_USES_GLS = {"ols": False, "gls": True}
_COMPARED_ITERATIONS = 3


def classify(
    data: Any,
    method: ClassifyMethod = "fdr",
    *,
    test: UnitTestName = "adf",
    trend: Trend = "c",
    detrend: Literal["ols", "gls"] = "ols",
    lags: int | LagCriterion | None = "bic",
    max_lags: int | None = None,
    alpha: float = 0.05,
    reps: int = 1999,
    block_size: int | None = None,
    bootstrap: BlockScheme | None = None,
    resample: Resample = "adaptive",
    bandwidth: float | None = None,
    order: tuple[int, int] | None = None,
    quantiles: Sequence[float] | None = None,
    keep_stationary: bool = False,
    iterations: int | None = None,
    panel_test: Literal["cips", "ips"] | None = None,
    n_factors: int | Criterion | None = None,
    factor_form: FactorForm | None = None,
    factors: Any = None,
    standardize: bool = True,
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    variable: Any = None,
    entity: Any = None,
    time: Any = None,
) -> ClassificationResult | ClassificationComparison:
    """Find which units of a panel are stationary, and the share that has a unit root.

    Testing many units one by one finds some stationary by chance. These procedures keep such
    false discoveries rare, also when the units move together or their variances change.

    Parameters
    ----------
    data : DataFrame, Series, array or fitted result
        A wide frame or array (periods in rows), a Series with a two-level index, a long frame
        with `variable`, or a result whose residuals are tested. It may be unbalanced.
    method : str
        - ``"fdr"``: bootstrap control of the false discovery rate [1]_ [2]_.
        - ``"stepm"``: bootstrap control of the familywise error rate [3]_.
        - ``"bsqt"``: sequential bootstrap tests of the share of stationary units [4]_.
        - ``"spsm"``: sequential panel selection [5]_.
        - ``"ng"``: an estimate of the share, with a standard error [6]_.
        - ``"bonferroni"``, ``"holm"``, ``"bh"``, ``"by"``, ``"storey"``, ``"bky"``: corrections of
          the units' p-values by Bonferroni, Holm, Benjamini-Hochberg, Benjamini-Yekutieli,
          Storey-Taylor-Siegmund and Benjamini-Krieger-Yekutieli.
        - ``"all"``: each of these that applies, on the same draws.
    test : {"adf", "score", "felw", "elw", "lw", "whittle"}
        Each unit's test: augmented Dickey-Fuller, or of d = 1 against d < 1, by the default test
        of `long_memory` (``"score"``) or by one of its estimators.
    trend : {"c", "ct", "n"}
        The deterministic terms: a constant, a constant and a linear trend, or none.
    detrend : {"ols", "gls"}
        How the ADF test takes those terms out. GLS has more power if the units start near their
        means, and less if they start far from them.
    lags : int, {"bic", "aic", "maic"} or None
        Lagged differences in each ADF regression. None fixes them by the unit's length.
    max_lags : int, optional
        The most that a criterion may choose. The default grows with the unit's length.
    alpha : float
        The error rate to control, or the level of each sequential test.
    reps : int
        Bootstrap draws.
    block_size : int, optional
        For blocks and the wild bootstrap; by default ``floor(1.75 * T ** (1 / 3))``.
    bootstrap : {"signs", "block", "wild"}, optional
        A random sign for each period (the default), moving blocks, or the dependent wild
        bootstrap. Only blocks need a balanced panel and a steady variance.
    resample : {"adaptive", "differences", "residuals"}
        What the ADF bootstrap redraws: each unit's differences [1]_, its AR(1) residuals [4]_, or
        (panelxd's own rule) differences that give way to residuals in clearly stationary units.
    bandwidth, order : optional
        For the estimators of d, as in `long_memory`.
    quantiles : sequence of float, optional
        For ``"bsqt"``, the shares of stationary units to test: 0, 0.1, 0.3, 0.5, 0.7, 0.9.
    keep_stationary : bool
        For ``"bsqt"``, keep the units found stationary in the bootstrap (BSQT2).
    iterations : int, optional
        For ``"bsqt"``, more than one narrows the quantiles around the estimate (IBSQT). The
        default is 1, and 3 for the iterated rows of ``"all"``.
    panel_test : {"cips", "ips"}, optional
        For ``"spsm"``; CIPS by default.
    n_factors : int or {"er", "gr", "ic1", "ic2", "ic3"}, optional
        For ``"ng"``, the factors to remove, or a criterion for their number; ``"er"`` by default.
    factor_form : {"static", "dynamic"}, optional
        For ``"ng"``, whether the factors add to the units' levels, or enter their autoregressions.
        The default is static, unless that makes stationary units look like random walks.
    factors : Series, DataFrame or array, optional
        For ``"ng"``, observed factors for the autoregressions, with a row for each period.
    standardize : bool
        For ``"ng"``, scale the units' changes to a variance of one before taking components.
    rng : int or Generator, optional
        If left out, the seed is always the same, and so is the result.
    n_jobs : int, optional
        Workers for the bootstrap; -1 uses every core. The result does not depend on it.
    progress : bool, optional
        Show a progress bar. By default one appears at a terminal or in a notebook, on long runs.
    variable, entity, time : optional
        The column or formula term to test, and what identifies the rows of a long frame.

    Returns
    -------
    ClassificationResult
        For ``"ng"`` its subclass `ShareResult`, and for ``"all"`` a `ClassificationComparison`.

    See Also
    --------
    unit_root : Whether any unit is stationary.
    long_memory : Each unit's order of fractional integration.

    References
    ----------
    The methods follow chapters 3 and 4 of [7]_.

    .. [1] Moon, H. R. and Perron, B. (2012). Beyond panel unit root tests: using multiple testing
       to determine the nonstationarity properties of individual series in a panel. Journal of
       Econometrics 169, 29-33.
    .. [2] Romano, J. P., Shaikh, A. M. and Wolf, M. (2008). Control of the false discovery rate
       under dependence using the bootstrap and subsampling. TEST 17, 417-442.
    .. [3] Romano, J. P. and Wolf, M. (2005). Stepwise multiple testing as formalized data
       snooping. Econometrica 73, 1237-1282.
    .. [4] Smeekes, S. (2015). Bootstrap sequential tests to determine the order of integration of
       individual units in a time series panel. Journal of Time Series Analysis 36, 398-415.
    .. [5] Chortareas, G. and Kapetanios, G. (2009). Getting PPP right: identifying mean-reverting
       real exchange rates in panels. Journal of Banking and Finance 33, 390-404.
    .. [6] Ng, S. (2008). A simple test for nonstationarity in mixed panels. Journal of Business
       and Economic Statistics 26, 113-127.
    .. [7] Zhao, C. (2013). Essays on Unit Root Testing in Panel Data. PhD thesis, University of
       Birmingham.

    Examples
    --------
    The first five of these ten units have a unit root.

    >>> import panelxd as pxd
    >>> panel = pxd.simulate.zhao_2013_mixed(10, 100, theta=0.5, rng=1)
    >>> res = pxd.classify(panel.data["y"])
    >>> res.units["rejected"].astype(int).tolist()
    [0, 0, 0, 0, 0, 1, 1, 1, 1, 1]
    >>> res.share_unit_root
    0.5
    """
    compared = choose("method", method, get_args(ClassifyMethod)) == "all"
    whittle = _MEMORY_TESTS.get(choose("test", test, get_args(UnitTestName)))
    rounds = _COMPARED_ITERATIONS if compared else 1
    options = ClassifyOptions(
        test,
        number_between("alpha", alpha),
        UnitRootOptions.read(trend, lags, max_lags, n_factors, "finite-sample"),
        _USES_GLS[choose("detrend", detrend, _USES_GLS)],
        choose("resample", resample, get_args(Resample)),
        whittle and whittle.with_options(bandwidth, order),
        BootstrapOptions.read(bootstrap, block_size, reps, rng, n_jobs, progress),
        read_quantiles(quantiles),
        flag("keep_stationary", keep_stationary),
        rounds if iterations is None else whole_number("iterations", iterations, 1),
        choose("panel_test", "cips" if panel_test is None else panel_test, PANEL_TESTS),
        choose("factor_form", factor_form, (*get_args(FactorForm), None)),
        factors,
        flag("standardize", standardize),
    )
    _refuse_others(
        method,
        quantiles=quantiles is not None,
        iterations=iterations is not None,
        keep_stationary=keep_stationary,
        panel_test=panel_test is not None,
        n_factors=n_factors is not None,
        factor_form=factor_form is not None,
        factors=factors is not None,
        standardize=not standardize,
    )
    refuse_unused(
        "test",
        test,
        ("adf",),
        lags=lags not in ("bic", None),
        max_lags=max_lags is not None,
        detrend=options.gls,
        resample=resample != "adaptive",
    )
    refuse_unused(
        "test", test, tuple(_MEMORY_TESTS), bandwidth=bandwidth is not None, order=order is not None
    )
    refuse_unused("trend", trend, ("c", "ct"), detrend=options.gls)

    series = read_series(data, variable, entity, time)
    evidence = Evidence(series, options, with_fitted=compared or options.keep_stationary)
    if compared:
        return _run_all(evidence)
    result = PROCEDURES[method].run(evidence)
    for doubt in result._doubts:
        warn(doubt, InferenceWarning)
    return result


def _refuse_others(method: str, **given: bool) -> None:
    """Refuse the options that were `given` but belong to another procedure."""
    if method == "all" and given["keep_stationary"]:
        raise OptionError(
            "keep_stationary= has no effect with method='all', which runs both versions. Leave it "
            "out, or use method='bsqt'."
        )
    for name, procedure in PROCEDURES.items():
        refuse_unused("method", method, (name, "all"), **{k: given[k] for k in procedure.options})


def _run_all(evidence: Evidence) -> ClassificationComparison:
    results: dict[str, ClassificationResult] = {}
    refusals = {}
    for name, run in every_run(evidence.options).items():
        try:
            results[name] = run(evidence)
        except PanelError as error:
            # What stops the first method, such as too few periods, stops the comparison.
            if not results:
                raise
            refusals[name] = str(error)
    for doubt in dict.fromkeys(doubt for result in results.values() for doubt in result._doubts):
        warn(doubt, InferenceWarning)
    return compare(results, refusals, evidence.bootstrap.seed)
