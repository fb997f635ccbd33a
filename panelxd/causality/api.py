"""`granger_causality`: Dumitrescu and Hurlin's test."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import pandas as pd
from scipy import special

from ..exceptions import InsufficientDataError, OptionError, PanelDataError
from ..numerics.arrays import BoolArray, FloatArray
from ..numerics.pvalues import Simulated
from ..panel.options import choose, listing, read_draws, whole_number
from ..panel.series import PanelSeries
from ..report.results import Sample, statistics_frame
from .bootstrap import bootstrap_pvalue
from .results import CausalityResult
from .variables import read_causes
from .wald import FEWEST_DF, LagRule, Walds, degrees_of_freedom, walds

LagCriterion = Literal["aic", "bic", "hqic"]
CausalityPValues = Literal["bootstrap", "asymptotic"]

#: A test is powerless if the causes must explain this share of what the response's past leaves.
_LARGE_SHARE = 0.25
_ASYMPTOTIC = (
    "These are the paper's two-sided p-values, for stationary series in independent units. "
    "Leave out pvalues= for ones that need neither."
)


def granger_causality(
    data: Any,
    *,
    formula: str | None = None,
    entity: Any = None,
    time: Any = None,
    lags: int | LagCriterion = 1,
    max_lags: int | None = None,
    pvalues: CausalityPValues | None = None,
    reps: int | None = None,
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> CausalityResult:
    """Test whether the past of x helps to predict y in any unit, beyond the past of y itself.

    Each unit's y is regressed on a constant and on lags of y and x, and the Wald statistics for
    the lags of x are averaged. A rejection is about prediction, not about cause and effect: a
    third variable that moves x first and y later produces one too.

    Parameters
    ----------
    data : DataFrame, model or result
        A long frame, balanced or not. A model or a fit is tested on its own variables.
    formula : str
        ``"y ~ x"`` asks whether x helps to predict y, and ``"y ~ x + z"`` whether either does.
        Terms such as ``diff(x)`` are allowed.
    entity, time : str or array_like, optional
        Columns, index levels or arrays; by default, the two levels of the index.
    lags : int or {"aic", "bic", "hqic"}
        The number of lags of each variable, or the criterion whose mean over units chooses it.
        Too few lags of y let those of x stand in for them.
    max_lags : int, optional
        The most that a criterion considers: by default the cube root of the number of periods.
    pvalues : {"bootstrap", "asymptotic"}, optional
        The default is this package's bootstrap, which allows for units that move together, for
        persistent series and for changing variances. The paper's allow for none of these.
    reps : int, optional
        The number of draws. By default 99, and up to 1,999 when p is near 1%, 5% or 10%.
    rng : int or Generator, optional
        The seed. Without one, every call gives the same numbers.
    n_jobs : int, optional
        The number of processes; -1 uses every core. The numbers do not depend on it.
    progress : bool, optional
        Show a progress bar; by default, only for long work.

    Returns
    -------
    CausalityResult
        It unpacks as ``statistic, pvalue``.

    See Also
    --------
    unit_root : Whether to test the levels or their differences.
    cd_test : Whether the units move together.

    References
    ----------
    Dumitrescu, E.-I. and C. Hurlin (2012). Testing for Granger non-causality in heterogeneous
    panels. Economic Modelling 29, 1450-1460.

    Examples
    --------
    Does growth of output help to predict growth of capital?

    >>> import panelxd as pxd
    >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
    >>> test = pxd.granger_causality(data, formula="diff(lcap) ~ diff(lgdp)", **ids)
    >>> test.pvalue < 0.05
    True
    """
    kind = choose("pvalues", pvalues, (None, *get_args(CausalityPValues))) or "bootstrap"
    plan = read_draws(reps, rng, n_jobs, progress)
    if kind != "bootstrap" and reps is not None:
        raise OptionError("reps goes with the bootstrap. Leave out reps or pvalues.")
    variables = read_causes(data, formula, entity, time)
    causes = tuple(series.name for series in variables[1:])
    panel = _Panel.of(variables)
    rule = _read_lags(lags, max_lags, panel)
    panel, chosen, found = _usable(panel, rule, causes)
    values = {"Z_tilde": found.z_tilde[0], "Z_bar": found.z_bar[0], "W_bar": found.values.mean()}
    simulated = None
    if kind == "bootstrap":
        simulated = bootstrap_pvalue(values["Z_tilde"], *panel[1:], chosen, rule, plan)
        rows = {name: (value, simulated.pvalue) for name, value in values.items()}
    else:
        rows = {name: (z, 2 * special.ndtr(-abs(z))) for name, z in values.items()}
        rows["W_bar"] = values["W_bar"], np.nan
    response = panel.response
    return CausalityResult(
        statistics=statistics_frame(rows),
        sample=Sample.of(response),
        notes=(*response.notes, *[_ASYMPTOTIC] * (simulated is None), *_at_limit(rule, chosen)),
        units=_unit_table(found, chosen, response.entities),
        response=response.name,
        causes=causes,
        lags=chosen,
        criterion=rule.criterion,
        pvalues=kind,
        _simulated={} if simulated is None else dict.fromkeys(rows, simulated),
        _powerless=_powerless(found, simulated),
    )


class _Panel(NamedTuple):
    response: PanelSeries
    #: (variables, T, N), less each unit's first value, and zero where not `present`.
    grids: FloatArray
    present: BoolArray

    @classmethod
    def of(cls, variables: list[PanelSeries]) -> _Panel:
        grids = np.array([series.grid for series in variables])
        present = ~np.isnan(grids).any(axis=0)
        # Taking off an observed value leaves a constant series exactly zero.
        firsts = grids[:, present.argmax(axis=0), np.arange(present.shape[1])]
        return cls(variables[0], np.where(present, grids - firsts[:, None], 0.0), present)

    def leave_out(self, units: BoolArray, reason: str) -> _Panel:
        if not units.any():
            return self
        response = self.response.leave_out(units, reason)
        return _Panel(response, self.grids[:, :, ~units], self.present[:, ~units])


def _read_lags(lags: Any, max_lags: Any, panel: _Panel) -> LagRule:
    if not isinstance(lags, str):
        if max_lags is not None:
            raise OptionError("max_lags goes with a criterion, as in lags='bic'.")
        return LagRule(whole_number("lags, unless it names a criterion,", lags, 1))
    choose("lags", lags, get_args(LagCriterion))
    if max_lags is not None:
        return LagRule(whole_number("max_lags", max_lags, 1), lags)
    periods, k = np.median(panel.present.sum(axis=0)), len(panel.grids)
    most = min(int(np.cbrt(periods)), int(periods - 1 - FEWEST_DF) // (2 * k + 1))
    return LagRule(max(most, 1), lags)


def _usable(panel: _Panel, rule: LagRule, causes: tuple[str, ...]) -> tuple[_Panel, int, Walds]:
    """Leave out the units that have no statistic; return the rest, the lags and the statistics."""
    k, most = len(panel.grids), rule.lags
    needed = (k + 1) * most + 1 + FEWEST_DF
    short = np.ones(panel.present.shape[1], bool)
    if len(panel.present) >= needed:
        short = degrees_of_freedom(panel.present, most, k) < FEWEST_DF
    if (~short).sum() < 2:
        raise InsufficientDataError(
            f"With {most} lag(s) the test needs 2 units with {needed} consecutive periods, or more "
            f"if there are gaps, but {(~short).sum()} have enough."
            + " Use fewer lags."
            * (most > 1)
        )
    panel = panel.leave_out(short, f"with too few periods for {most} lag(s)")
    while True:
        lags = int(rule.choose(panel.grids[:, :, None], panel.present)[0])
        found = walds(panel.grids[:, :, None], panel.present, lags)
        if (regular := found.regular[0]).all():
            return panel, lags, found
        if regular.sum() < 2:
            raise PanelDataError(
                f"In nearly every unit the lags of {panel.response.name} and {listing(causes)} are "
                "constant or collinear, or they predict the response exactly. Check the formula, "
                "or use fewer lags."
            )
        panel = panel.leave_out(~regular, "whose lags are constant or collinear, or fit exactly")


def _unit_table(found: Walds, lags: int, entities: pd.Index) -> pd.DataFrame:
    pvalues = special.fdtrc(found.tested, found.df, found.values[0] / found.tested)
    nobs = found.df + 1 + lags + found.tested
    return pd.DataFrame({"statistic": found.values[0], "pvalue": pvalues, "nobs": nobs}, entities)


def _at_limit(rule: LagRule, lags: int) -> list[str]:
    if rule.criterion is None or lags < rule.lags or lags == 1:
        return []
    return [f"Chose {lags} lags, the upper limit of the search. Raise max_lags to look further."]


def _powerless(found: Walds, simulated: Simulated | None) -> str | None:
    critical = 1.96 if simulated is None else np.quantile(simulated.draws, 0.95)
    mean, spread = found.moments
    needed = critical * spread + mean - found.tested
    if needed < _LARGE_SHARE * (needed + found.df.mean()):
        return None
    return (
        "With so few periods, and so few units that move on their own, even a strong effect "
        "could go unseen."
    )
