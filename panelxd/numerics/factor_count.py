"""The default number of factors: parallel analysis, on whitened and weighted series."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from .arrays import FloatArray, chunks
from .correlation import smaller_gram
from .null_panels import NullPanels
from .pca import default_max_factors
from .pvalues import DEFAULT_SEED
from .weighted_factors import FactorFit, Filtered
from .whitening import products

_DRAWS, _MARGIN = 40, 1.1
# The draws stop early for an eigenvalue this many times the largest of the first few.
_FIRST_DRAWS, _CLEAR = 4, 1.6
# Eigenvalues of a larger panel vary so little that this many cells are drawn in all.
_DRAWN_CELLS = 2**21


def fit_factors(data: Filtered, most: int) -> tuple[FactorFit, list[float]]:
    """Add factors, up to `most`, while the residuals' largest eigenvalue stands out.

    Also returns, for each number tried, that eigenvalue over the limit that it had to pass.
    """
    fit, ratios = FactorFit.of(data), list[float]()
    while True:
        ratios.append(0.0 if fit.exact else _prominence(fit))
        if ratios[-1] <= 1 or len(fit.factors) >= most:
            return fit, ratios
        fit = fit.with_another()


def _prominence(fit: FactorFit) -> float:
    """Compare the largest eigenvalue with those of panels whose cells get random signs."""
    shocks = fit.whitened().shocks
    scales = np.sqrt(np.maximum(products(shocks, shocks), 1e-100))
    observed = _largest_eigenvalue(shocks / scales)
    null = NullPanels((fit.restored(shocks) / scales).astype(np.float32), "cell", DEFAULT_SEED)
    limit, total = 0.0, int(np.clip(_DRAWN_CELLS // shocks.size, _FIRST_DRAWS, _DRAWS))
    for draws in chunks(total, _FIRST_DRAWS):
        limit = max(limit, *map(_largest_eigenvalue, null.draw(draws).swapaxes(0, 1)))
        if not _MARGIN * limit < observed < _CLEAR * limit:
            break
    return observed / (_MARGIN * limit)


def _largest_eigenvalue(x: FloatArray) -> float:
    gram = smaller_gram(x)
    last = [len(gram) - 1] * 2
    return float(linalg.eigvalsh(gram, subset_by_index=last, check_finite=False)[0])


def parallel_analysis(x: FloatArray, max_factors: int | None = None) -> list[float]:
    """Return the ratios of `fit_factors` for 0, 1, ... factors, as far as they were needed."""
    data = Filtered.of(x)
    if min(data.shape) < 3:
        return [0.0]
    most = default_max_factors(*x.shape) if max_factors is None else max_factors
    return fit_factors(data, min(most, min(data.shape) - 2))[1]


def number_of_factors(x: FloatArray, max_factors: int | None = None) -> int:
    """Count the factors in a (T, N) array of consecutive periods, with NaN in missing cells.

    The count is the same in every call, and does not depend on the units' order, means or scales.
    """
    return len(parallel_analysis(x, max_factors)) - 1
