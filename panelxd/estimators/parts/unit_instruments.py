"""Two-stage least squares inside the units' augmented regressions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...exceptions import InferenceWarning, InsufficientDataError, warn
from ...numerics.arrays import FloatArray
from ...numerics.lstsq import GroupFits, combine, fit_groups
from ...panel.options import listing
from ..least_squares import solve
from .augmented import Augmented
from .within import centre, rounding_error

# Staiger and Stock's (1997) rule of thumb.
_WEAK = 10


def excess_instruments(model: Augmented) -> int:
    """Count the coefficients that a unit's first stage has more than its second."""
    block = model.design.blocks.get("instruments")
    return 0 if block is None else max(len(block.names) - len(model.design.endogenous), 0)


def second_stage(model: Augmented, pooled: bool) -> tuple[Augmented, dict[str, float]]:
    """Return a model whose least squares is 2SLS, and each endogenous regressor's first-stage F.

    With v the first-stage residuals and b the 2SLS slopes, the regressors become ``x - v`` and the
    response ``y - v b``. Its slopes are then b, and its residuals ``y - x b``.
    """
    m, codes = model.n_nuisance, model.design.index.entity
    places = [m + j for j, number in enumerate(model.slopes) if number in model.design.endogenous]
    stage = _pooled_stage if pooled else _unit_stages
    errors, strength = np.zeros((len(model.slopes), len(codes))), {}
    columns = list(model.columns)
    for j in places:
        errors[j - m], strength[model.names[j - m]] = stage(model, places, model.columns[j])
        columns[j] = columns[j] - errors[j - m]
    fits = replace(model, columns=columns).fits()
    assert fits.partialled is not None
    if pooled:
        *x, y = fits.partialled
        found = solve(x, y, 1e-9 * np.linalg.norm(model.columns[m:-1], axis=1))
        kept, slopes = found.kept, found.coefficients
    else:
        kept, slopes = fits.used[m:], fits.coefficients()[codes, m:].T
    if not kept.all():
        raise InsufficientDataError(
            f"The instruments do not identify {listing(np.array(model.names)[~kept])}. Each "
            "endogenous regressor needs an instrument that varies within units, and is not a "
            "combination of the other regressors, the instruments or the averages."
        )
    columns[-1] = columns[-1] - combine(errors, slopes, len(codes))
    return replace(model, columns=columns), strength


def _first_fits(model: Augmented, places: list[int], target: FloatArray) -> tuple[GroupFits, int]:
    """Regress `target` in each unit on all that is exogenous, the excluded instruments last."""
    design = model.design
    pairs = [
        centre(z) if model.intercept else (z, 0.0)
        for z in design.blocks["instruments"].values[design.sample].T
    ]
    included = [j for j in range(len(model.noise)) if j not in places]
    fits = fit_groups(
        [*(model.columns[j] for j in included), *(z for z, _ in pairs), target],
        design.index.entity,
        design.index.n_entities,
        intercept=model.intercept,
        noise=np.r_[model.noise[included], [rounding_error(*pair) for pair in pairs]],
        nuisance=model.n_nuisance,
    )
    return fits, len(pairs)


def _unit_stages(
    model: Augmented, places: list[int], target: FloatArray
) -> tuple[FloatArray, float]:
    fits, count = _first_fits(model, places, target)
    explained = (fits.r[:, -count - 1 : -1, -1] ** 2).sum(axis=1)
    explained /= np.maximum(fits.kept[:, -count:].sum(axis=1), 1)
    left = np.maximum(fits.rss, 1e-30 * explained + np.finfo(float).tiny)
    return fits.resid, float(np.median(explained * (fits.counts - fits.kept.sum(axis=1)) / left))


def _pooled_stage(
    model: Augmented, places: list[int], target: FloatArray
) -> tuple[FloatArray, float]:
    """One first stage serves all units: one for each would bring the bias of many instruments."""
    fits, count = _first_fits(model, places, target)
    assert fits.partialled is not None
    *x, y = fits.partialled
    sizes = np.sqrt((fits.r[:, :, model.n_nuisance : -1] ** 2).sum(axis=(0, 1)))
    found = solve(x, y, 1e-9 * sizes)
    if not (count := int(found.kept[-count:].sum())):
        return found.resid, 0.0
    codes = model.design.index.entity
    scores = np.column_stack([np.bincount(codes, column * found.resid) for column in found.x])
    pulls = (scores @ found.inverse @ found.inverse.T)[:, -count:]
    sizes = np.maximum(np.linalg.norm(pulls, axis=0), np.finfo(float).tiny ** 0.25)
    whitened = np.linalg.pinv((pulls / sizes).T) @ (found.coefficients[-count:] / sizes)
    return found.resid, float(whitened @ whitened / count)


def weak_instruments(strength: dict[str, float], pooled: bool) -> list[str]:
    """Warn of the regressors whose instruments explain too little of them."""
    if not (weak := [f"{name} (F = {f:.1f})" for name, f in strength.items() if f < _WEAK]):
        return []
    where = "" if pooled else " in the typical unit"
    advice = "Find stronger ones" + ", or pool the first stage with fit('ccep')" * (not pooled)
    message = (
        f"The instruments are weak{where} for {listing(weak)}, where F should pass {_WEAK}. The "
        f"slopes then lean towards those without instruments, and the intervals mislead. {advice}."
    )
    return [warn(message, InferenceWarning)]
