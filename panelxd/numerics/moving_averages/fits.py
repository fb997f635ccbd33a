"""The likelihood of each spectrum in each unit, and what the units say together."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.fft import dst

from ..arrays import FloatArray, chunks
from ..null_panels import recolour
from .spectra import N_WALKS, WALK_AVERAGES, WALK_MOMENTA, precisions

#: Null panels get no coefficient below this, so walks under yet more noise count as stationary.
#: Growth rates, whose means drift a little, look just like them.
LEAST_AVERAGE = -0.7

# A walk is noisy if its two coefficients add up to less than this. Otherwise they nearly cancel.
_NOISY = -0.32
_EM_STEPS = 20
_FEWEST_CHANGES = 10
# Units are cut to lengths that fall by this ratio, so that a ragged panel has few of them.
_LADDER = 0.9
_TILE_CELLS = 1 << 19
_COLLINEAR, _TINY = 1e-10, 1e-300


class MovingAverages(NamedTuple):
    """The fit of both families to each unit's changes."""

    #: The posterior means of the moving average and the autoregression, if all units are walks.
    coefficients: FloatArray
    momenta: FloatArray
    #: The log likelihood of the walks, less that of their rivals.
    gains: FloatArray


def fit_moving_averages(
    change: FloatArray, controls: Sequence[FloatArray] = (), fractional: bool = False
) -> MovingAverages:
    """Fit (T, N) changes, with NaN where missing, given a regression on `controls` in each unit."""
    fits = log_likelihoods(change, controls, fractional)
    walks, posterior = _mixture(fits[:N_WALKS])
    rivals = _mixture(fits[N_WALKS:])[0]
    return MovingAverages(WALK_AVERAGES @ posterior, WALK_MOMENTA @ posterior, walks - rivals)


def noisy_walks(change: FloatArray, controls: Sequence[FloatArray] = ()) -> FloatArray:
    """Return the coefficient of each unit that is probably a walk under noise, and else zero.

    Here the units need not be of one family.
    """
    posterior = _mixture(log_likelihoods(change, controls))[1][:N_WALKS]
    posterior *= (WALK_AVERAGES + WALK_MOMENTA < _NOISY)[:, None]
    chance = posterior.sum(axis=0)
    return np.where(chance > 0.5, WALK_AVERAGES @ posterior / chance.clip(_TINY), 0.0)


def undo_moving_average(change: FloatArray, coefficients: FloatArray) -> FloatArray:
    """Return the shocks, from a past of zeros, whose moving average is `change`. NaN stays NaN."""
    return np.where(np.isnan(change), np.nan, recolour(np.nan_to_num(change), -coefficients[None]))


def log_likelihoods(
    change: FloatArray, controls: Sequence[FloatArray] = (), fractional: bool = False
) -> FloatArray:
    """Return the restricted Gaussian log likelihood of each spectrum, (spectra, N).

    The sine transform makes a moving average's changes exactly independent, and the others' nearly
    so. A unit that is too short, or does not move, fits every spectrum alike.
    """
    absent = np.isnan(change)
    counts, rows = len(change) - absent.sum(axis=0), np.argsort(absent, axis=0, kind="stable")
    columns = [np.broadcast_to(x, change.shape) for x in (*controls, change)]
    rungs = np.ceil(np.log(np.maximum(counts, 1) / max(counts.max(), 1)) / np.log(_LADDER))
    lengths = np.minimum(counts.max() * _LADDER**rungs, counts).astype(int)
    fits = np.zeros((len(precisions(_FEWEST_CHANGES, fractional)), len(counts)))
    for n in np.unique(lengths[lengths >= _FEWEST_CHANGES + 2 * len(controls)]):
        alike, weights = np.flatnonzero(lengths == n), precisions(int(n), fractional)
        for part in chunks(len(alike), _TILE_CELLS // (len(fits) * len(columns) ** 2)):
            units = alike[part]
            tile = np.array([x[rows[:n, units], units] for x in columns])
            fits[:, units] = _restricted(tile, weights)
    return fits


def _restricted(columns: FloatArray, weights: FloatArray) -> FloatArray:
    """Fit the last of (m, n, N) columns to the others by generalised least squares."""
    size, n, _ = columns.shape
    columns = np.nan_to_num(columns, copy=False)
    waves = dst(columns / np.abs(columns).max(axis=1, keepdims=True).clip(_TINY), 1, axis=1)
    # Row j of the upper triangle of the cross-products, as (m - j, spectra, N).
    gram = [weights @ (waves[j] * waves[j:]) for j in range(size)]
    floors = [_COLLINEAR * row[0] for row in gram]
    dof, log_volumes = n, -np.log(weights).sum(axis=1, keepdims=True)
    for j, row in enumerate(gram[:-1]):
        live = (row[0] > floors[j]).all(axis=0)
        log_volumes, dof = log_volumes + np.log(np.where(live, row[0], 1.0)), dof - live
        for k, ratio in enumerate(row[1:] / np.where(live, row[0], np.inf), 1):
            gram[j + k] -= ratio * row[k:]
    moves = (gram[-1][0] > floors[-1]).all(axis=0)
    return -(dof * np.log(np.where(moves, gram[-1][0], 1.0)) + log_volumes) / 2 * moves


def _mixture(fits: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Estimate the spectra's shares by EM. Returns each unit's log likelihood and posterior."""
    best = fits.max(axis=0)
    likelihoods, shares = np.exp(fits - best), np.full(len(fits), 1 / len(fits))
    for _ in range(_EM_STEPS):
        shares *= likelihoods @ (1 / (shares @ likelihoods)) / len(best)
    totals = shares @ likelihoods
    return np.log(totals) + best, shares[:, None] * likelihoods / totals
