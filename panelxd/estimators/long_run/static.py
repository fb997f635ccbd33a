"""Means of the units' regressions in levels, which leave the errors' memory unmodelled.

FMOLS and DOLS are Pedroni's (2001); CS-DL is of Chudik, Mohaddes, Pesaran and Raissi (2016).
"""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import FloatArray
from ...numerics.longrun import smooth_past
from ...numerics.lstsq import GroupFits, combine
from ...numerics.null_panels import recolour
from ...numerics.whitening import Whitened, whiten
from .equations import Equation, Levels, build
from .method import (
    Influence,
    Method,
    Solved,
    column_means,
    enlarged,
    inverse_moments,
    short_run_of,
    spread,
)
from .records import Layout

_ERROR_LAGS = 2
_LARGEST_ROOT = 0.97


def _kernel_sums(series: FloatArray, bandwidth: int) -> tuple[FloatArray, FloatArray]:
    """Return each unit's Bartlett sums of (k, N, T) series: two-sided, and past with present."""
    past = smooth_past(series.T, "bartlett", bandwidth + 1).T
    now, before = (np.einsum("kit,lit->ikl", part, series) for part in (series, past))
    return now + before + before.transpose(0, 2, 1), now + before


def _memory(equation: Equation, white: Whitened) -> FloatArray:
    """Return the autoregression of each unit's errors, from that of its residuals.

    Fitting k slow series lowers a first autocorrelation r by about ``(2 r + k (1 + r)) / T``.
    """
    layout, partials = equation.layout, white.partials.copy()
    slow = len(equation.own_names) + len(layout.q) + len(layout.csa_lags)
    partials[0] += (2 * partials[0] + slow * (1 + partials[0])) / np.maximum(
        equation.used.sum(axis=1), 1
    )
    return white._replace(partials=np.clip(partials, -_LARGEST_ROOT, _LARGEST_ROOT)).autoregression


def _averaged(
    equation: Equation,
    fits: GroupFits,
    found: FloatArray,
    equations: FloatArray,
    variances: FloatArray,
) -> Solved:
    """Average the last coefficients in `found`. Each unit's errors have long-run `variances`."""
    k = len(equation.layout.q)
    units, inverse = found[:, -k:], inverse_moments(fits, fits.kept.shape[1] - k)
    shares = ~np.isnan(units) / np.maximum((~np.isnan(units)).sum(axis=0), 1)

    def influence() -> Influence:
        assert fits.partialled is not None
        weights = np.einsum("ikj,jit->tki", inverse, equation.grid(fits.partialled[:-1]))
        errors = equation.grid(equation.columns[-1] - equation.explained(equations)).T
        white = whiten(errors * enlarged(fits), equation.used.T * 1.0, _ERROR_LAGS)
        # An error lasts, so a shock moves the estimate by the weights of all the later periods.
        lasting = recolour(weights[::-1] * shares.T, _memory(equation, white))[::-1]
        return Influence(spread(units), (lasting * white.shocks[:, None]).transpose(1, 2, 0))

    plain = np.einsum("i,ik,ikl,il->kl", variances, shares, inverse, shares)
    n_params = int(fits.kept.sum())
    return Solved(
        column_means(units),
        short_run_of(equation, found),
        equations,
        n_params,
        influence,
        units=units,
        formulas={"HAC": (plain, len(equation.unit) - n_params)},
    )


def solve_in_levels(levels: Levels, equation: Equation, near: FloatArray | None) -> Solved:
    """Regress the level on the regressors and on the changes that the layout has."""
    fits = equation.fits
    total = _kernel_sums(equation.grid(fits.resid[None]), equation.layout.bandwidth)[0][:, 0, 0]
    found = np.where(fits.identified(), fits.coefficients(), np.nan)
    return _averaged(equation, fits, found, fits.coefficients(), total / np.maximum(fits.counts, 1))


def solve_fmols(levels: Levels, equation: Equation, near: FloatArray | None) -> Solved:
    """Correct each unit's least squares by long-run covariances, as Phillips and Hansen do."""
    layout, m, k = equation.layout, len(equation.own_names), len(equation.layout.q)
    static = build(levels, Layout(layout.trend, 0, (0,) * k))
    # A change is read off the detrended level, so it loses a drift only if there is a trend.
    moves = np.array(equation.columns[equation.short])
    for move, column in zip(moves, static.columns[m:-1], strict=True):
        if m > 1:
            move -= static.regress([*static.columns[:m], column]).coefficients()[equation.unit, 1]
    errors = static.grid(static.fits.resid) * equation.used
    total, past = _kernel_sums(np.r_[errors[None], equation.grid(moves)], layout.bandwidth)
    sizes = np.sqrt(np.einsum("ikk->ik", total[:, 1:, 1:]))
    sizes = np.where(sizes > 0, sizes, 1)[:, :, None]
    scaled = np.linalg.pinv(total[:, 1:, 1:] / sizes / sizes.transpose(0, 2, 1), hermitian=True)
    loadings = scaled @ (total[:, 1:, :1] / sizes) / sizes

    *x, y = equation.columns[equation.first_level :]
    purged = y - combine(moves, loadings[equation.unit, :, 0].T, len(y))
    fits = equation.regress([*equation.columns[:m], *x, purged], m)
    bias = inverse_moments(fits, m) @ (past[:, 1:, :1] - past[:, 1:, 1:] @ loadings)
    slopes = fits.coefficients()[:, m:] - bias[:, :, 0]
    own = equation.regress([*equation.columns[:m], y - combine(x, slopes[equation.unit].T, len(y))])
    # The changes served only to correct the slopes: they are no part of the fitted relation.
    equations = np.hstack([own.coefficients(), np.zeros(slopes.shape), slopes])
    identified = fits.identified()
    known = np.hstack([identified[:, :m], np.zeros(slopes.shape, bool), identified[:, m:]])
    variances = (total[:, :1, :1] - total[:, :1, 1:] @ loadings)[:, 0, 0]
    found = np.where(known, equations, np.nan)
    return _averaged(equation, fits, found, equations, variances / np.maximum(fits.counts, 1))


_COVARIANCES = ("twoway", "nonparametric", "HAC", "bootstrap")

FMOLS = Method(
    "fmols",
    "Group-mean fully modified OLS",
    solve_fmols,
    _COVARIANCES,
    corrects_errors=False,
    ordered=False,
    options=("bandwidth",),
)
DOLS = Method(
    "dols",
    "Group-mean dynamic OLS",
    solve_in_levels,
    _COVARIANCES,
    corrects_errors=False,
    ordered=False,
    options=("lags", "leads", "bandwidth"),
)
CS_DL = Method(
    "cs-dl",
    "CS-DL",
    solve_in_levels,
    ("nonparametric", "nonrobust", "twoway", "bootstrap"),
    corrects_errors=False,
    averages=True,
)
