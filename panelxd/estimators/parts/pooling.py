"""Slopes that all units share, alone or beside slopes of their own."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...exceptions import InsufficientDataError
from ...numerics.arrays import BoolArray, FloatArray
from ...panel.options import listing
from ..least_squares import solve
from ..records import Covariance, Groups
from .augmented import Augmented


def pooled_influence(r: FloatArray, centre: FloatArray | None) -> tuple[FloatArray, FloatArray]:
    """Pool the units' triangles, (N, k, k + 1). Returns the slopes and ``A^-1 A_i (b_i - b)``."""
    size, k, _ = r.shape
    if not k:
        return np.zeros(0), np.zeros((size, 0))
    *x, y = r.reshape(size * k, k + 1).T
    solution = solve(x, y, np.zeros(k))
    centre = solution.coefficients if centre is None else centre
    gaps = r[:, :, -1] - r[:, :, :-1] @ centre
    scores = np.einsum("gij,gi->gj", r[:, :, :-1] @ solution.inverse, gaps)
    return solution.coefficients, scores @ solution.inverse.T


def partly_pooled(model: Augmented, common: BoolArray, kind: str) -> tuple[Groups, Covariance, int]:
    """Fit the slopes marked `common` to all units, and the others to each.

    Returns the units' slopes, the covariance of their averages and the number of parameters. A
    unit's pull on the common slopes moves every unit's own, which the covariance allows for.
    """
    own, size = model.keep(~common), model.design.index.n_entities
    shared = [model.columns[model.n_nuisance + j] for j in np.flatnonzero(common)]
    # The same regressions, with each shared regressor and then the response on the left.
    *of_shared, of_y = (
        replace(own, columns=[*own.columns[:-1], column]).fits()
        for column in (*shared, model.columns[-1])
    )
    floors = 1e-9 * np.linalg.norm(shared, axis=1)
    found = solve([fits.resid for fits in of_shared], of_y.resid, floors)
    if not found.kept.all():
        raise InsufficientDataError(
            f"{listing(np.array(model.names)[common][~found.kept])} cannot be told from the "
            "regressors whose slopes differ by unit. Drop it, or pool those too."
        )
    codes = model.design.index.entity
    scores = np.column_stack([np.bincount(codes, x * found.resid, size) for x in found.x])
    pull = scores @ found.inverse @ found.inverse.T

    m = model.n_nuisance
    leans = np.stack([fits.coefficients()[:, m:] for fits in of_shared], axis=2)
    coefficients = np.empty((size, len(common)))
    coefficients[:, common] = found.coefficients
    coefficients[:, ~common] = of_y.coefficients()[:, m:] - leans @ found.coefficients
    identified = np.ones(coefficients.shape, bool)
    identified[:, ~common] = seen = of_y.identified()[:, m:]
    groups = Groups("entity", model.design.index.entities, model.slopes, coefficients, identified)

    counts = identified.sum(axis=0)
    errors = (coefficients - groups.means) * identified / np.maximum(counts, 1)
    mean_leans = (leans * seen[:, :, None]).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)[:, None]
    errors[:, ~common] -= pull @ mean_leans.T
    errors[:, common] = pull
    errors, factor = errors[:, groups.reported], size / (size - 1)
    covariance = Covariance(
        kind, factor * errors.T @ errors, counts[groups.reported] - 1.0, factor=f"{factor:.4f}"
    )
    return groups, covariance, int(of_y.kept.sum() + common.sum())
