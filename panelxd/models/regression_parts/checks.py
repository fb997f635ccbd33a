"""The tests of a regression's effects and errors, as methods of its model and its results."""

from __future__ import annotations

from collections.abc import Callable

from ...estimators.records import Specification
from ...panel.design import Design
from ...specification import effects, serial
from ...specification.outcome import SpecificationResult


class RegressionTests:
    """Each test fits regressions of its own, so the estimator and ``cov_type`` do not matter."""

    _regression: Callable[[], tuple[Design, Specification]]

    def effects_test(self) -> SpecificationResult:
        """Test whether the model needs its effects, or one constant would do.

        All the effects are tested together, absorbed ones included. The tests assume independent
        errors. Persistent errors look like effects of units, and a caution says when they could
        explain the result.

        Returns
        -------
        SpecificationResult
            The row ``F`` compares the fits with and without the effects. The row ``LM`` is Breusch
            and Pagan's test, in Baltagi and Li's form for unbalanced panels.

        See Also
        --------
        mundlak_test : Whether the effects may be taken as random.

        References
        ----------
        Breusch, T. S. and A. R. Pagan (1980). The Lagrange multiplier test and its applications to
        model specification in econometrics. Review of Economic Studies 47, 239-253.

        Examples
        --------
        >>> import panelxd as pxd
        >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
        >>> model = pxd.panel_regression("diff(lgdp) ~ diff(lcap)", data, **ids, effects="time")
        >>> model.effects_test().statistics["statistic"].round(1).to_dict()
        {'F': 4.9, 'LM': 378.2}
        """
        return effects.effects_test(*self._regression())

    def mundlak_test(self) -> SpecificationResult:
        """Test random effects against fixed ones.

        Random effects assume that a unit's effect is unrelated to its regressors. The test adds
        each unit's means of the regressors to the pooled regression, and asks whether they matter.
        Unlike Hausman's, it allows any variances and any correlation within a unit. With
        ``effects="time"`` periods take the place of units. Period effects beside those of units,
        and absorbed effects, stay fixed.

        Returns
        -------
        SpecificationResult
            The Wald statistic, clustered by unit. A small ``pvalue`` says to keep fixed effects.

        See Also
        --------
        panelxd.hausman : The classical test.

        References
        ----------
        Mundlak, Y. (1978). On the pooling of time series and cross section data. Econometrica 46,
        69-85.

        Examples
        --------
        >>> import panelxd as pxd
        >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
        >>> test = pxd.panel_regression("lgdp ~ lcap", data, **ids, effects="entity").mundlak_test()
        >>> round(test.statistic, 1), test.pvalue < 0.05
        (2.5, False)
        """
        return effects.mundlak_test(*self._regression())

    def serial_correlation_test(self) -> SpecificationResult:
        """Test whether a unit's errors are correlated from one period to the next.

        If they are not, their changes have an autocorrelation of -0.5. The test estimates that
        from the regression in first differences, where the units' effects drop out. Gaps and
        unequal lengths do no harm. The model must not have the lagged response as a regressor.

        Returns
        -------
        SpecificationResult
            An F statistic, clustered by unit, as Stata's ``xtserial`` gives it.

        See Also
        --------
        unit_root : Whether the errors are stationary at all.

        References
        ----------
        Drukker, D. M. (2003). Testing for serial correlation in linear panel-data models. Stata
        Journal 3, 168-177.

        Examples
        --------
        >>> import panelxd as pxd
        >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
        >>> model = pxd.panel_regression("lgdp ~ lcap", data, **ids, effects="twoway")
        >>> model.serial_correlation_test().pvalue < 0.05
        True
        """
        return serial.serial_correlation_test(*self._regression())
