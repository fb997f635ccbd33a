"""Tests that factors price all assets: that every intercept of the first pass is zero."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.iolib.summary import Summary

from ..estimators.pricing.betas import FirstPass, first_pass, residual_covariance
from ..estimators.pricing.fitting import require_invertible
from ..exceptions import (
    InferenceWarning,
    InsufficientDataError,
    PanelError,
    UnbalancedPanelError,
    warn,
)
from ..numerics.arrays import BoolArray, FloatArray
from ..numerics.null_panels import NullPanels, recolour
from ..numerics.pvalues import Draws, Simulated, simulate_pvalues
from ..numerics.whitening import Whitened, needed_order, whiten
from ..panel.series import PanelSeries
from ..report.results import HypothesisTest, Sample, statistics_frame
from ..report.summary import build_summary

# A shift of the statistic, in standard deviations, at which a 5% test rejects about 10%.
_LARGEST_SHIFT = 0.4
# Beyond this autocorrelation, which returns seldom have, the default is the robust test.
_LASTING = 0.2
_PILOT_DRAWS, _LARGEST = 16, 0.98
_ROBUST = "Mean squared t"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class GRSResult(HypothesisTest):
    """The result of `TwoPassResults.grs_test`. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistics : DataFrame
        One row: ``GRS``, or ``Mean squared t`` for the robust test.
    df : tuple of int, or None
        The degrees of freedom of the F distribution of ``GRS``.
    mean_abs_alpha : float
        The average size of the alphas, in the units of the returns.

    See Also
    --------
    two_pass

    Examples
    --------
    >>> import numpy as np, panelxd as pxd
    >>> rng = np.random.default_rng(0)
    >>> market = rng.normal(0.5, 4, size=(240, 1))
    >>> returns = market * np.linspace(0.5, 1.5, 10) + rng.normal(size=(240, 10))
    >>> test = pxd.two_pass(returns, market).grs_test()
    >>> test.df, round(test.pvalue, 2)
    ((10, 229), 0.1)
    """

    df: tuple[int, int] | None
    mean_abs_alpha: float

    def summary(self) -> Summary:
        """Return a statsmodels summary."""
        facts = [*self.sample.shape_facts(), ("Mean size of alphas", self.mean_abs_alpha)]
        if self.df is not None:
            facts.append(("Degrees of freedom", "{}, {}".format(*self.df)))
        answer = self._answer(
            "the hypothesis of zero alphas",
            "The factors misprice some assets",
            "There is no sign that the factors misprice these assets",
        )
        title = "Test of zero alphas" if self.df is None else "Gibbons-Ross-Shanken test"
        facts += self._simulation_facts()
        return build_summary(title, facts, [self._shown(self.statistics)], self.notes, answer)

    def to_frame(self) -> pd.DataFrame:
        """Return `statistics`."""
        return self.statistics.copy()


def _grs(first: FirstPass) -> tuple[float, tuple[int, int]]:
    (n_periods, k), alphas = first.factors.shape, first.coefficients[:, 0]
    df = len(alphas), n_periods - len(alphas) - k
    # The squared weights of the returns in an alpha add up to (1 + m' F^-1 m) / T.
    inflation = n_periods * (first.weights[:, 0, 0] ** 2).sum()
    distance = alphas @ np.linalg.solve(residual_covariance(first), alphas)
    return float(df[1] / df[0] * distance / inflation), df


@dataclass(frozen=True, eq=False)
class _Alphas:
    """The first pass over an unbroken calendar, as a map from returns to the alphas' t ratios."""

    present: FloatArray
    #: The constant and the factors, (T, 1 + K), and the returns' weights, (T, N, 1 + K).
    x: FloatArray
    weights: FloatArray
    #: What gives the residuals of a regression without an intercept the variance of its errors.
    enlarge: FloatArray

    @classmethod
    def of(cls, first: FirstPass, returns: PanelSeries, assets: BoolArray) -> _Alphas:
        own = first.weights[:, :, 0]
        leverage = first.leverage - own**2 / (own**2).sum(axis=0)
        parts = first.present, first.weights, 1 / np.sqrt(np.maximum(1 - leverage, 1e-8))
        present, weights, enlarge = (_on_calendar(part[:, assets], returns) for part in parts)
        x = _on_calendar(np.c_[np.ones(len(own)), first.factors], returns)
        return cls(present, x, weights, enlarge)

    def shocks(self, values: FloatArray, order: int) -> tuple[FloatArray, Whitened]:
        """Return the alphas of (..., T, N) returns, and the shocks if the alphas are zero."""
        found, own = np.einsum("tij,...ti->...ji", self.weights, values), self.weights[:, :, 0]
        errors = (values - self.x @ found) * self.present
        errors += own / (own**2).sum(axis=0) * found[..., :1, :]
        return found[..., 0, :], whiten(errors * self.enlarge, self.present, order)

    def shares(self, white: Whitened) -> FloatArray:
        """Return each shock's part in its alpha. An error lasts, so later weights count too."""
        shocks = np.moveaxis(white.shocks, -2, 0)
        weights = np.expand_dims(self.weights[::-1, :, 0], tuple(range(1, shocks.ndim - 1)))
        return recolour(weights + np.zeros(shocks.shape), white.autoregression)[::-1] * shocks

    def statistic(self, values: FloatArray, order: int) -> FloatArray:
        alphas, white = self.shocks(values, order)
        return np.mean(alphas**2 / (self.shares(white) ** 2).sum(axis=0), axis=-1)


def _on_calendar(values: FloatArray | BoolArray, returns: PanelSeries) -> FloatArray:
    grid = np.zeros((returns.axis.span, *values.shape[1:]))
    grid[returns.axis.positions] = values
    return grid


def _flipped(shares: FloatArray, signs: NullPanels, draws: slice) -> FloatArray:
    return ((signs.multipliers(draws).T @ shares) ** 2).mean(axis=1)


def _refitted(model: _Alphas, panels: NullPanels, order: int, draws: slice) -> FloatArray:
    return model.statistic(panels.draw(draws).transpose(1, 0, 2), order)


def _robust(first: FirstPass, returns: PanelSeries, plan: Draws) -> tuple[float, Simulated]:
    """Compare the alphas' mean squared t ratio with what a random sign for each period gives."""
    # An asset that is a factor has neither an alpha nor errors, but for rounding.
    risky = np.linalg.norm(first.resid, axis=0) > 1e-10 * np.linalg.norm(first.returns, axis=0)
    if not risky.any():
        raise InsufficientDataError("The factors explain every return exactly: no alpha is left.")
    model = _Alphas.of(first, returns, risky)
    values, resid = (_on_calendar(v[:, risky], returns) for v in (first.returns, first.resid))
    order = needed_order(resid, model.present)
    statistic, white = float(model.statistic(values, order)), model.shocks(values, order)[1]
    if not order:
        shares = model.shares(white)
        signs = NullPanels(shares, "period", plan.seed)
        drawn = partial(_flipped, shares / np.linalg.norm(shares, axis=0), signs)
        return statistic, simulate_pvalues(statistic, drawn, plan, returns.n_units)[0]
    # Estimation understates the errors' memory, by about as much as it does in the draws.
    panels = NullPanels(white.shocks, "period", plan.seed, white.autoregression)
    again = model.shocks(panels.draw(slice(0, _PILOT_DRAWS)).transpose(1, 0, 2), order)[1]
    partials = np.clip(2 * white.partials - again.partials.mean(axis=1), -_LARGEST, _LARGEST)
    panels = replace(panels, autoregression=white._replace(partials=partials).autoregression)
    drawn = partial(_refitted, model, panels, order)
    return statistic, simulate_pvalues(statistic, drawn, plan, values.size)[0]


def _memory(first: FirstPass) -> float:
    """Return the errors' mean autocorrelation, net of the bias that the intercept gives it."""
    resid = first.resid
    ratios = (resid[1:] * resid[:-1]).sum(axis=0) / (resid**2).sum(axis=0)
    return float(ratios.mean() + 1 / len(resid))


def _memory_note(first: FirstPass) -> list[str]:
    """An autocorrelation r raises the mean of the statistic by about 2 r."""
    memory, resid, n_assets = _memory(first), first.resid, len(first.betas)
    if memory < max(_LARGEST_SHIFT / np.sqrt(2 * n_assets), 3 / np.sqrt(resid.size)):
        return []
    message = (
        f"The errors are autocorrelated ({memory:.2f} on average), which makes this test reject "
        "too often. Use grs_test(robust=True)."
    )
    return [warn(message, InferenceWarning)]


def _obstacle(first: FirstPass, returns: PanelSeries) -> PanelError | None:
    """Say why the paper's statistic does not exist here, if it does not."""
    if not returns.balanced:
        return UnbalancedPanelError(
            "The GRS statistic needs every asset in every period. Use pxd.balance(returns), or "
            "robust=True."
        )
    try:
        require_invertible(first, "The GRS statistic", "robust=True")
    except InsufficientDataError as error:
        return error
    return None


def alpha_test(
    returns: PanelSeries, factors: pd.DataFrame, robust: bool | None, plan: Draws
) -> GRSResult:
    """Run the paper's test, or the robust one if that is asked for or the other fails here."""
    first = first_pass(returns.values, factors.to_numpy())
    obstacle = None if robust else _obstacle(first, returns)
    if obstacle and robust is not None:
        raise obstacle
    result = partial(
        GRSResult,
        sample=Sample.of(returns),
        mean_abs_alpha=float(np.abs(first.coefficients[:, 0]).mean()),
    )
    notes = ["The test needs excess returns, and factors that are excess returns themselves."]
    if (
        robust is None
        and not obstacle
        and _memory(first) > max(_LASTING, 3 / first.resid.size**0.5)
    ):
        robust = True
        notes.append(
            "The errors are autocorrelated, which the GRS statistic does not allow, so this "
            "package's robust test is used. robust=False gives the paper's."
        )
    if not (robust or obstacle):
        statistic, df = _grs(first)
        row = statistics_frame({"GRS": (statistic, stats.f.sf(statistic, *df))})
        return result(statistics=row, df=df, notes=(*notes, *_memory_note(first)))
    if obstacle:
        notes.append(
            "The GRS statistic needs a balanced panel with more periods than assets, none of them "
            "a combination of others, so this package's robust test is used."
        )
    statistic, found = _robust(first, returns, plan)
    row = statistics_frame({_ROBUST: (statistic, found.pvalue)})
    return result(statistics=row, df=None, notes=tuple(notes), _simulated={_ROBUST: found})
