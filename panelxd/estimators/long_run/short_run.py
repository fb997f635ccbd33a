"""The table of the speed of adjustment and the short-run coefficients."""

from __future__ import annotations

from itertools import compress

import numpy as np
import pandas as pd

from ...numerics.arrays import FloatArray
from ...report.results import labelled
from .covariance import shared_variances
from .equations import Equation
from .method import Solved, column_means, enlarged, inverse_triangles, short_run_of, spread
from .records import ADJUSTMENT


def _shocks_shares(equation: Equation) -> FloatArray:
    """Return each shock's share in its unit's least-squares short run, (terms, N, T)."""
    fits = equation.fits
    inverse = inverse_triangles(fits)
    scores = equation.grid(np.array(equation.columns[:-1]) * fits.resid).transpose(1, 0, 2)
    rows = short_run_of(equation, np.eye(inverse.shape[1])).T @ inverse
    shares = (rows * enlarged(fits)[:, None, None]) @ (inverse.transpose(0, 2, 1) @ scores)
    return shares.transpose(1, 0, 2)


def short_run_tables(
    solved: Solved, equation: Equation, labels: pd.Index, kind: str, corrected: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Tabulate the mean coefficients with their standard errors and df, and the units' own.

    `labels` name the units that the equation uses.
    """
    names = [*[ADJUSTMENT] * bool(equation.layout.p), *equation.short_names, *equation.own_names]
    units = solved.short_run[equation.used.any(axis=1)]
    known = ~np.isnan(solved.short_run)
    variances, counts = (spread(units) ** 2).sum(axis=0), known.sum(axis=0)
    df = counts - 1
    if solved.short_variances:
        pooled = solved.short_variances[kind]
        variances[: len(pooled)] = pooled
        if kind in solved.formulas:
            df[: len(pooled)] = solved.formulas[kind][1]
    elif kind == "twoway" and names:
        weights = (known / np.maximum(counts, 1)).T[:, :, None]
        variances += shared_variances(_shocks_shares(equation) * weights)
    # After a correction, the constants and trends of the plain fit would not go with the rest.
    shown = len(names) - corrected * len(equation.own_names)
    rows = (np.arange(len(names)) < shown) & (counts > 1)
    index = labelled(*compress(names, rows))
    columns = np.array([column_means(units), np.sqrt(variances), df]).T
    table = pd.DataFrame(columns[rows], index, labelled("params", "bse", "df"))
    return table, pd.DataFrame(units[:, rows], labels, index.view())
