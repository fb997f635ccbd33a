"""Whether a regression needs its effects, and whether they may be taken as random."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from ..estimators.covariance.sandwich import sandwich
from ..estimators.covariance.scores import Scores
from ..estimators.covariance.wald import wald
from ..estimators.least_squares import pooled, require_residual_df, solve
from ..estimators.parts.dummies import as_effects
from ..estimators.parts.within import Within, absorbed_dimensions, codes_of, sweep
from ..estimators.records import GROUP_NAMES, Specification
from ..exceptions import (
    InferenceWarning,
    InsufficientDataError,
    OptionError,
    PanelError,
    quiet,
    warn,
)
from ..numerics.arrays import FloatArray, IntArray
from ..numerics.effects import Bins, Effects
from ..numerics.lstsq import COLLINEAR
from ..panel.design import Design
from ..panel.groupings import Grouping
from ..panel.options import listing
from ..report.results import Sample
from .outcome import SpecificationResult, Wording, table_of
from .serial import persistence


def _require_ordinary(design: Design, name: str) -> None:
    if design.endogenous:
        raise OptionError(
            f"{name} rests on ordinary least squares, which the regressors in brackets would bias. "
            "Run it on the reduced form: the formula with the instruments in their place."
        )


def _with_level(design: Design) -> Within:
    """Prepare the pooled regression, with a constant even if the effects stood in for it."""
    within = sweep(replace(design, groupings={}), ())
    if within.intercept:
        return within
    one = {"all rows": Grouping(np.zeros(len(design.y), int), pd.RangeIndex(1))}
    return sweep(replace(design, groupings=one), ())


def _multiplier(resid: FloatArray, weights: FloatArray, codes: list[IntArray]) -> tuple[float, int]:
    """Return Breusch and Pagan's statistic for the groupings, and its degrees of freedom."""
    n, total = len(resid), weights.sum()
    variance = resid @ (weights * resid) / n
    scores = [(np.bincount(c, weights * resid) ** 2).sum() / variance - total for c in codes]
    spread = np.empty((len(codes), len(codes)))
    for i, j in zip(*np.triu_indices(len(codes)), strict=True):
        cells = pd.factorize(codes[i].astype(np.int64) * n + codes[j])[0] if i != j else codes[i]
        spread[i, j] = spread[j, i] = 2 * ((np.bincount(cells, weights) ** 2).sum() - total**2 / n)
    return float(scores @ np.linalg.pinv(spread) @ scores), int(np.linalg.matrix_rank(spread))


def _persistent(design: Design, spec: Specification, ratio: float) -> list[str]:
    """Warn if persistent errors alone could have made an F as large as `ratio`."""
    if "entity" not in (*spec.dimensions, *absorbed_dimensions(design)):
        return []
    try:
        root, error, _ = persistence(design, spec)
    except PanelError:
        return []
    # Such errors raise F by about (1 + root) / (1 - root), and by more if the units' roots differ.
    if root < 2.5 * error or ratio * (1 - root) > 3 * (1 + root):
        return []
    note = (
        "The errors are persistent, which these tests cannot tell from effects of units, so the "
        "p-values are too small. Keeping the effects is the safe choice; with or without them, fit "
        "with cov_type='cluster'."
    )
    return [warn(note, InferenceWarning)]


def effects_test(design: Design, spec: Specification) -> SpecificationResult:
    """Test all the model's effects together against one common constant."""
    _require_ordinary(design, "effects_test")
    if not (spec.dimensions or design.groupings):
        design, spec = as_effects(design, spec)
    if not (kinds := [*spec.dimensions, *design.groupings]):
        raise OptionError("The model has no effects to test. Build it with effects='entity'.")
    with quiet():
        (small, without, _), (large, with_them, _) = map(
            pooled, (_with_level(design), sweep(design, spec.dimensions))
        )
    df_resid = len(design.y) - large.absorbed - len(with_them.x)
    if (df := len(design.y) - small.absorbed - len(without.x) - df_resid) < 1:
        raise InsufficientDataError(
            "The regressors already fit all that the effects could. Take their dummies out."
        )
    ssr = [float(fit.resid @ fit.resid) for fit in (without, with_them)]
    ratio = max(ssr[0] - ssr[1], 0) / df / max(ssr[1] / df_resid, np.finfo(float).eps * ssr[0])
    weights = np.ones(len(design.y)) if design.weights is None else design.weights
    resid, codes = without.resid / np.sqrt(weights), [codes_of(design, by) for by in kinds]
    multiplier, rank = _multiplier(resid, weights, codes)
    rows = {
        "F": (ratio, stats.f.sf(ratio, df, df_resid), df, df_resid),
        "LM": (multiplier, stats.chi2.sf(multiplier, rank), rank, np.nan),
    }
    doubts = _persistent(design, spec, ratio) if min(rows["F"][1], rows["LM"][1]) < 0.1 else []
    return SpecificationResult(
        statistics=table_of(rows),
        sample=Sample.of_rows(design.formula.response, design.index),
        notes=tuple(doubts or ["Both tests assume independent errors of equal variance."]),
        _wording=Wording(
            "Test for effects",
            "one common constant",
            "The effects are needed",
            "There is no sign that the effects are needed",
        ),
        _facts=[("Effects", listing(kinds, 6))],
    )


def mundlak_test(design: Design, spec: Specification) -> SpecificationResult:
    """Test the groups' means of the regressors in a pooled regression, with clustered errors."""
    _require_ordinary(design, "mundlak_test")
    by = "time" if spec.effects == "time" else "entity"
    design, spec = as_effects(design, spec)
    fixed = [other for other in spec.dimensions if other != by]
    if by in absorbed_dimensions(design):
        raise OptionError(
            f"The effects in absorb= stay fixed, and include those of the {GROUP_NAMES[by]}s, so "
            f"there are none to take as random. Name them in effects={by!r} alone."
        )
    within = sweep(design, fixed) if fixed or design.groupings else _with_level(design)
    with quiet():
        within, plain, _ = pooled(within)
    bins, root = Bins(design.index.codes(by)), within.root_weights
    totals = bins.counts if root is None else bins.sums(root, root)
    regressors = [design.x[:, j] - design.x[0, j] for j in within.columns]
    means = [(bins.sums(x, design.weights) / totals)[bins.codes] for x in regressors]
    if within.removed and means:
        others = Effects([codes_of(design, kind) for kind in within.removed], design.weights)
        means = list(others.sweep(means)[0])
    y = within.y if root is None else within.y * root
    means = means if root is None else [mean * root for mean in means]
    floors = [COLLINEAR * float(np.linalg.norm(x)) for x in plain.x]
    found = solve([*plain.x, *means], y, np.r_[np.zeros(len(floors)), floors])
    tested = found.kept[len(plain.x) :]
    what, q = GROUP_NAMES[by], int(tested.sum())
    if not q:
        raise InsufficientDataError(
            f"No regressor varies both within and between the {what}s, so fixed and random effects "
            "have no slope on which to differ."
        )
    n_params = len(found.x) + within.absorbed
    require_residual_df(len(y), n_params)
    nested = {kind: len(table) - 1 for kind, table in within.removed.items() if len(table) > 1}
    scores = Scores(design, found.x, found.resid, found.inverse, found.inverse, n_params, nested)
    covariance = sandwich(scores, "cluster", {"groups": by, "adjust": False})
    test = wald(found.coefficients[-q:], covariance)
    if np.isnan(test.statistic) or len(bins) < 2 * q + 2:
        raise InsufficientDataError(
            f"{len(bins)} {what}s are too few to test the means of {q} regressor(s). Use fewer."
        )
    return SpecificationResult(
        statistics=table_of({"Mundlak": (q * test.statistic, test.pvalue, q, test.df_denom)}),
        sample=Sample.of_rows(design.formula.response, design.index),
        notes=covariance.notes,
        _wording=Wording(
            "Mundlak's test of random effects",
            "the random effects model",
            "The effects are related to the regressors, so keep them fixed",
            "There is no sign that the effects are related to the regressors",
        ),
        _facts=[("Means tested", listing(np.array(within.names)[tested], 4)), *covariance.facts],
    )
