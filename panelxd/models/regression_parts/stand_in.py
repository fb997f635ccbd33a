"""What statsmodels' functions for OLS results see of a panel fit.

They take ``model.exog`` for the whole model, and some build a new one from it. With effects or
factors they would be wrong without a sign. So they are answered by statsmodels' own fit of the same
model, with the effects as dummies, or are refused.
"""

from __future__ import annotations

from types import FrameType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS, WLS

from ...estimators.parts.within import codes_of
from ...estimators.records import Fit
from ...exceptions import OptionError
from ...numerics.lstsq import independent_columns, triangle

_PACKAGES = tuple(f"statsmodels.{name}." for name in ("stats", "sandbox", "graphics"))
# The functions that take the rows for one time series.
_IN_ORDER = ("acorr_", "breaks_", "recursive_", "linear_harvey", "cov_hac")
# Rows times squared columns, which take a few seconds to solve.
_MOST_WORK = 5e9


class Reader(NamedTuple):
    """A function of statsmodels that reads a result."""

    module: str
    name: str
    #: It looks up the terms of the formula.
    by_term: bool = False

    @property
    def draws(self) -> bool:
        return self.module.startswith("statsmodels.graphics")

    @property
    def needs_leverage(self) -> bool:
        """Its leverages are right only for OLS, so it must be given the weighted rows."""
        return self.name in ("OLSInfluence", "outlier_test", "summary_table")


def reader_of(frame: FrameType | None) -> Reader | None:
    """Name the function of statsmodels that is running in `frame`, as its user called it."""
    found = None
    while frame and (module := frame.f_globals.get("__name__", "")).startswith("statsmodels."):
        if module.startswith(_PACKAGES):
            name = frame.f_code.co_name
            owner = frame.f_locals.get("self") if name == "__init__" else None
            by_term = name == "anova_single" or bool(found and found.by_term)
            found = Reader(module, name if owner is None else type(owner).__name__, by_term)
        elif not module.startswith("statsmodels.tools."):
            break
        frame = frame.f_back
    # To compare several fits, anova_lm needs only their sums of squares.
    return None if found and found.name == "anova_lm" and not found.by_term else found


def obstacle(fit: Fit, reader: Reader) -> str | None:
    """Say why a function cannot be answered for this least-squares fit."""
    index, effects = fit.design.index, fit.estimate.effects
    if reader.by_term:
        return "of one fit needs statsmodels' own formula. Use wald_test_terms"
    if reader.name.startswith(_IN_ORDER):
        same = np.diff(index.entity) == 0
        if effects or (~same).sum() >= index.n_entities or (np.diff(index.time)[same] < 0).any():
            return (
                "takes the rows for one time series, which needs a fit without effects on rows "
                "sorted by unit and period. Use serial_correlation_test, or cov_type='hac-panel'"
            )
    width = len(fit.estimate.params) + sum(len(effect.labels) for effect in effects.values())
    if effects and len(index) * width**2 > _MOST_WORK:
        return f"needs the effects as dummies, and {width:,} columns are too many"
    return None


def refusal(reader: Reader, reason: str) -> OptionError:
    # As an AttributeError it would be swallowed, or taken for a missing attribute.
    return OptionError(f"statsmodels' {reader.name} {reason}.")


def _regressors(fit: Fit) -> pd.DataFrame:
    """Put a constant and the independent dummies of the effects after the regressors."""
    design, estimate = fit.design, fit.estimate
    x, names = design.x[:, estimate.columns], list(estimate.names)
    if estimate.effects:
        blocks, labels = [np.ones((len(x), 1))], ["Intercept"]
        for by, effect in estimate.effects.items():
            blocks.append(codes_of(design, by)[:, None] == np.arange(1, len(effect.labels)))
            labels += [f"{by}[{label}]" for label in effect.labels[1:]]
        dummies = np.hstack(blocks)
        kept = independent_columns(triangle(list(dummies.T)), np.full(len(labels), 1e-6))
        x, names = np.hstack([x, dummies[:, kept]]), names + np.array(labels)[kept].tolist()
    return pd.DataFrame(x, design.row_labels, names)


def refit(fit: Fit, whitened: bool) -> Any:
    """Fit with statsmodels and plain errors; if `whitened`, by OLS on the weighted rows."""
    design, x = fit.design, _regressors(fit)
    y = pd.Series(design.y, design.row_labels, name=design.formula.response)
    if design.weights is None:
        return OLS(y, x).fit()
    root = np.sqrt(design.weights)
    return (OLS(y * root, x * root[:, None]) if whitened else WLS(y, x, design.weights)).fit()


def stand_in(fit: Fit, whitened: bool) -> Any:
    """Return `refit` with this fit's covariance, which reaches the effects through the slopes."""
    results, own, k = refit(fit, whitened), fit.estimate.covariance, len(fit.estimate.params)
    if own.kind != "nonrobust" and k:
        plain = np.asarray(results.cov_params())
        through = np.linalg.solve(plain[:k, :k], plain[:k]).T
        matrix = plain + through @ (own.matrix - plain[:k, :k]) @ through.T
        results._results.cov_params_default = matrix
    return results
