"""The principal components of a model's composite residuals, and their number."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...exceptions import InferenceWarning, InsufficientDataError, warn
from ...numerics import pca
from ...numerics.arrays import FloatArray
from ...numerics.factor_count import number_of_factors, parallel_analysis
from ...panel.index import PanelIndex
from ..records import Factors

DEFAULT_CRITERION = "parallel analysis"
# The units' means count as a factor if they add this share to what the others leave unexplained.
_SHARE_OF_MEANS = 0.2


def require_room(index: PanelIndex, count: int, name: str, n_own: int = 1) -> None:
    """Refuse more factors than leave a residual."""
    if count and (count >= index.n_entities or count >= index.n_periods - n_own):
        raise InsufficientDataError(
            f"{name}={count} needs more than {count} units and {count + n_own} periods, but the "
            f"panel has {index.n_entities} and {index.n_periods}. Use fewer factors."
        )


def resolve_count(
    grid: FloatArray, n_factors: int | str | None
) -> tuple[int, str | None, list[str]]:
    """Resolve ``n_factors``. Returns the count, the criterion if one was used, and notes."""
    if isinstance(n_factors, int):
        return n_factors, None, []
    if n_factors is None:
        count = _with_means(grid, number_of_factors(grid))
        note = (
            f"Found {count} factor(s), the upper limit of the search, so there may be more. See "
            "factor_criteria(max_factors=...), and set n_factors to choose yourself."
        )
        return (
            count,
            DEFAULT_CRITERION,
            [note] * (count >= max(pca.default_max_factors(*grid.shape), 3)),
        )
    criterion = n_factors
    counts = {name: pca.best_count(name, v) for name, v in pca.factor_criteria(grid).items()}
    count = counts[criterion]
    if count and count == pca.default_max_factors(*grid.shape):
        doubt = "the most it was offered"
    elif count > counts["gr"] + 1:
        doubt = f"against {counts['gr']} by the growth ratio of Ahn and Horenstein"
    else:
        return count, criterion, []
    note = (
        f"{criterion} chose {count} factor(s), {doubt}. Persistent residuals or a small panel "
        "make it choose too many. Leave n_factors out for a count that allows for both."
    )
    return count, criterion, [note]


def _with_means(grid: FloatArray, count: int) -> int:
    """Add the constant factor that a model without intercepts leaves in its residuals."""
    means = np.nanmean(grid, axis=0)
    if count + 3 > min(grid.shape) or np.abs(means).max() <= 1e-6 * np.nanmax(np.abs(grid)):
        return count
    whole, within = (
        np.nansum((x - pca.principal_components(x, count, 1e-3).common) ** 2)
        for x in (grid, grid - means)
    )
    return count + bool(whole > (1 + _SHARE_OF_MEANS + 1 / len(grid)) * within)


def labelled_factors(
    index: PanelIndex, components: pca.Components, criterion: str | None, notes: list[str]
) -> Factors:
    """Label components by period and unit, and warn if they did not converge."""
    if not components.converged:
        message = (
            "The factors did not converge, as happens when they are too many for the observed "
            "cells. Use a smaller n_factors, or a more balanced panel."
        )
        notes = [*notes, warn(message, InferenceWarning)]
    names = [f"factor{j + 1}" for j in range(components.factors.shape[1])]
    return Factors(
        pd.DataFrame(components.factors, index.axis.labels, names),
        pd.DataFrame(components.loadings, index.entities, names),
        criterion,
        tuple(notes),
    )


def extract(index: PanelIndex, composite: FloatArray, n_factors: int | str | None) -> Factors:
    """Estimate the factors of the composite residuals, from the cells that are observed."""
    grid = index.wide(composite)
    count, criterion, notes = resolve_count(grid, n_factors)
    require_room(index, count, "n_factors")
    return labelled_factors(index, pca.principal_components(grid, count), criterion, notes)


def common_part(index: PanelIndex, found: Factors) -> FloatArray:
    """Return factors times loadings in each row."""
    return index.long(found.factors.to_numpy() @ found.loadings.to_numpy().T)


def criteria_table(
    index: PanelIndex, composite: FloatArray, most: int | None, standardize: bool = False
) -> pd.DataFrame:
    """Tabulate every criterion, with the choice of each in ``attrs["n_factors"]``."""
    if most is not None:
        require_room(index, most, "max_factors", 2)
    grid = index.wide(composite)
    values = pca.factor_criteria(pca.unit_variance(grid) if standardize else grid, most)
    table = pd.DataFrame(values).rename_axis("n_factors")
    table.attrs["n_factors"] = {name: pca.best_count(name, v) for name, v in values.items()}
    ratios, counts = parallel_analysis(grid, most), table.attrs["n_factors"]
    table["default"] = pd.Series(ratios)
    counts["default"] = _with_means(grid, len(ratios) - 1)
    table["chosen by"] = [", ".join(n for n in counts if counts[n] == k) for k in table.index]
    return table
