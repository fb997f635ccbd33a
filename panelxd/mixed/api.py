"""`classify`: reads the data and the options, and runs the method."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Literal, get_args

from ..exceptions import InferenceWarning, PanelError, warn
from ..memory.bootstrap import BootstrapOptions
from ..memory.estimates import ESTIMATORS, MemoryEstimator
from ..numerics.adf import LagCriterion
from ..numerics.pca import Criterion
from ..numerics.resampling import BlockScheme
from ..panel.options import Trend, choose, flag, number_between, whole_number
from ..panel.reader import read_series
from ..unitroot.options import UnitRootOptions
from . import adjusted
from .bsqt import bsqt, variant
from .comparison import ClassificationComparison, compare
from .evidence import Evidence
from .fdr import fdr
from .ng import ng
from .options import ClassifyOptions, read_quantiles, refuse_unused
from .results import ClassificationResult
from .spsm import PANEL_TESTS, spsm
from .stepm import stepm

Procedure = Callable[[Evidence], ClassificationResult]

ClassifyMethod = Literal[
    "fdr", "stepm", "bsqt", "spsm", "ng", "holm", "bh", "by", "storey", "bky", "all"
]
_COMPARED_ITERATIONS = 3


def classify(
    data: Any,
    method: ClassifyMethod = "fdr",
    *,
    test: Literal["adf"] | MemoryEstimator = "adf",
    trend: Trend = "c",
    lags: int | LagCriterion | None = "bic",
    max_lags: int | None = None,
    alpha: float = 0.05,
    reps: int = 1999,
    block_size: int | None = None,
    bootstrap: BlockScheme | None = None,
    bandwidth: float | None = None,
    quantiles: Sequence[float] | None = None,
    keep_stationary: bool = False,
    iterations: int | None = None,
    panel_test: Literal["cips", "ips"] | None = None,
    n_factors: int | Criterion | None = None,
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    variable: Any = None,
    entity: Any = None,
    time: Any = None,
) -> ClassificationResult | ClassificationComparison:
    """Find which units of a panel are stationary, and the share that has a unit root.

    Parameters
    ----------
    data : DataFrame, Series, array or fitted result
        A wide frame or array (periods in rows), a Series with a two-level index, a long frame
        with `variable`, or a result whose residuals are tested. Only ``"ng"`` needs balance.
    method : str
        - ``"fdr"``: bootstrap control of the false discovery rate [1]_ [2]_.
        - ``"stepm"``: bootstrap control of the familywise error rate [3]_.
        - ``"bsqt"``: sequential bootstrap tests of the share of stationary units [4]_.
        - ``"spsm"``: sequential panel selection [5]_.
        - ``"ng"``: an estimate of the share, with a standard error [6]_.
        - ``"holm"``, ``"bh"``, ``"by"``, ``"storey"``, ``"bky"``: corrections of the units'
          p-values by Holm, Benjamini-Hochberg, Benjamini-Yekutieli, Storey-Taylor-Siegmund and
          Benjamini-Krieger-Yekutieli.
        - ``"all"``: each of these that applies, on the same draws.
    test : {"adf", "felw", "elw", "lw"}
        Each unit's test: augmented Dickey-Fuller, or of d = 1 against d < 1 by an estimator of
        `long_memory`.
    trend : {"c", "ct", "n"}
        The deterministic terms: a constant, a constant and a linear trend, or none.
    lags : int, {"bic", "aic", "maic"} or None
        Lagged differences in each ADF regression. None fixes them by the unit's length.
    max_lags : int, optional
        The most that a criterion may choose. The default grows with the unit's length.
    alpha : float
        The error rate to control, or the level of each sequential test.
    reps : int
        Bootstrap draws.
    block_size : int, optional
        The default is ``floor(1.75 * T ** (1 / 3))``, for the median unit's T.
    bootstrap : {"block", "wild"}, optional
        Moving blocks, or the dependent wild bootstrap, which also allows for variances that
        change over time. The default is blocks if the panel is balanced.
    bandwidth : float, optional
        For the Whittle tests, as in `long_memory`; 0.65 by default.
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
    rng : int or Generator, optional
        If left out, a seed is drawn and kept as ``seed``.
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
    """
    choose("method", method, get_args(ClassifyMethod))
    choose("test", test, ("adf", *ESTIMATORS))
    rounds = _COMPARED_ITERATIONS if method == "all" else 1
    options = ClassifyOptions(
        test,
        number_between("alpha", alpha),
        UnitRootOptions.read(trend, lags, max_lags, n_factors, "finite-sample"),
        0.65 if bandwidth is None else number_between("bandwidth", bandwidth),
        BootstrapOptions.read(bootstrap, block_size, reps, rng, n_jobs, progress),
        read_quantiles(quantiles),
        flag("keep_stationary", keep_stationary),
        rounds if iterations is None else whole_number("iterations", iterations, 1),
        choose("panel_test", "cips" if panel_test is None else panel_test, PANEL_TESTS),
    )
    of_method, of_test = (
        partial(refuse_unused, "method", method),
        partial(refuse_unused, "test", test),
    )
    of_method(("bsqt", "all"), quantiles=quantiles is not None, iterations=iterations is not None)
    of_method(("bsqt",), keep_stationary=keep_stationary)
    of_method(("spsm", "all"), panel_test=panel_test is not None)
    of_method(("ng", "all"), n_factors=n_factors is not None)
    of_test(("adf",), lags=lags not in ("bic", None), max_lags=max_lags is not None)
    of_test(tuple(ESTIMATORS), bandwidth=bandwidth is not None)

    series = read_series(data, variable, entity, time)
    evidence = Evidence(series, options, with_fitted=method == "all" or options.keep_stationary)
    procedures = _procedures(options)
    if method == "all":
        return _run_all(evidence, procedures)
    name = variant(options.keep_stationary, options.iterations) if method == "bsqt" else method
    result = procedures[name](evidence)
    for doubt in result._doubts:
        warn(doubt, InferenceWarning)
    return result


def _procedures(options: ClassifyOptions) -> dict[str, Procedure]:
    quantile_tests: dict[str, Procedure] = {
        variant(keep, rounds): partial(bsqt, keep_stationary=keep, iterations=rounds)
        for rounds in (1, options.iterations)
        for keep in (False, True)
    }
    corrections = {key: partial(adjusted.adjust, key=key) for key in adjusted.METHODS}
    return {"fdr": fdr, "stepm": stepm, **quantile_tests, "spsm": spsm, "ng": ng, **corrections}


def _run_all(evidence: Evidence, procedures: dict[str, Procedure]) -> ClassificationComparison:
    results: dict[str, ClassificationResult] = {}
    refusals = {}
    for name, procedure in procedures.items():
        try:
            results[name] = procedure(evidence)
        except PanelError as error:
            # What stops the first method, such as too few periods, stops the comparison.
            if not results:
                raise
            refusals[name] = str(error)
    for doubt in dict.fromkeys(doubt for result in results.values() for doubt in result._doubts):
        warn(doubt, InferenceWarning)
    return compare(results, refusals, evidence.bootstrap.seed)
