"""Bootstrap standard errors: draw whole units with replacement, and fit again."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ..exceptions import InsufficientDataError, PanelError
from ..numerics.arrays import FloatArray, IntArray
from ..numerics.parallel import parallel_map, stream
from ..panel.design import Design
from ..panel.frame import PanelFrame
from ..panel.index import PanelIndex
from ..panel.options import read_draws
from .estimator import Estimator, Fitted
from .records import Covariance, Fit, Request, Specification

_DEFAULT_REPS = 299


def bootstrap_covariance(fitted: Fitted, options: dict[str, object]) -> Covariance:
    """Estimate the covariance of the slopes, with the averages or factors found anew each time."""
    plan = read_draws(*(options.get(key) for key in ("reps", "rng", "n_jobs", "progress")))
    reps, fit = plan.reps or _DEFAULT_REPS, fitted.fit
    if fit.factors is not None:
        fitted = replace(fitted, spec=replace(fitted.spec, n_factors=fit.factors.factors.shape[1]))
    task = partial(_drawn_slopes, fitted, plan.seed)
    drawn = np.array(
        parallel_map(task, range(reps), plan.n_jobs, plan.progress, prefer="processes")
    )
    drawn = drawn[~np.isnan(drawn).any(axis=1)]
    if len(drawn) < reps / 2:
        raise InsufficientDataError(
            f"Only {len(drawn)} of {reps} bootstrap samples could be fitted, as too few units "
            "identify some slope. Use the default cov_type."
        )
    size, errors = fit.design.index.n_entities, drawn - drawn.mean(axis=0)
    factor = size / (size - 1)
    failed = f"Left out {reps - len(drawn)} bootstrap sample(s) that could not be fitted."
    return Covariance(
        "bootstrap",
        factor * errors.T @ errors / (len(drawn) - 1),
        np.full(drawn.shape[1], size - 1),
        {"reps": reps, "rng": plan.seed},
        [("Bootstrap draws", reps), ("Seed", plan.seed)],
        (failed,) * (len(drawn) < reps),
        f"{factor:.4f}",
    )


def _drawn_slopes(fitted: Fitted, seed: int, draw: int) -> FloatArray:
    design, names = fitted.fit.design, fitted.fit.estimate.names
    size = design.index.n_entities
    try:
        units = stream(seed, draw).integers(size, size=size)
        estimate = fitted.refit(of_units(design, units)).fit.estimate
    except PanelError:
        return np.full(len(names), np.nan)
    return pd.Series(estimate.params, estimate.names).reindex(names).to_numpy()


def of_units(design: Design, units: IntArray) -> Design:
    """Return a design whose units are copies of these, with their rows outside the sample too."""
    panel = design.panel.index
    numbers = panel.entities.get_indexer(design.index.entities)[units]
    counts = np.bincount(panel.entity)
    lengths = counts[numbers]
    entity = np.repeat(np.arange(len(units)), lengths)
    shifts = (np.cumsum(counts) - counts)[numbers] - (np.cumsum(lengths) - lengths)
    rows = np.lexsort((panel.time, panel.entity))[np.arange(len(entity)) + shifts[entity]]
    periods, time = np.unique(panel.time[rows], return_inverse=True)
    index = PanelIndex(entity, time, pd.RangeIndex(len(units)), panel.axis.take(periods))
    sample = design.sample[rows]
    kept = (np.cumsum(design.sample) - 1)[rows[sample]]
    return replace(
        design,
        panel=PanelFrame(pd.DataFrame(index=range(len(rows))), index, np.ones(len(rows), bool)),
        sample=sample,
        index=index.take(sample),
        y=design.y[kept],
        x=design.x[kept],
        blocks={name: replace(b, values=b.values[rows]) for name, b in design.blocks.items()},
    )


def fit_with_any_covariance(
    estimator: Estimator, design: Design, spec: Specification, request: Request
) -> Fit:
    """Fit as asked. The bootstrap covariance is made here, so that no estimator need know it."""
    if request.cov_type != "bootstrap":
        return estimator.fit(design, spec, request)
    plain = replace(request, cov_type=estimator.covariances[request.by][0], cov_kwds={})
    fit = estimator.fit(design, spec, plain)
    covariance = bootstrap_covariance(Fitted(estimator, spec, plain, fit), request.cov_kwds)
    return replace(fit, estimate=replace(fit.estimate, covariance=covariance))
