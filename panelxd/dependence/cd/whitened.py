"""CD on whitened series, over a standard deviation that the data themselves give."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from ...numerics.arrays import FloatArray
from ...numerics.correlation import Block, Correlations, smaller_gram
from ...numerics.whitening import products
from ..prewhitening import Prewhitened

# With fewer pairs, the sum of their squared correlations is too rough a variance.
_ENOUGH_PAIRS = 45


class SignedSum(NamedTuple):
    """Sums over pairs of units, where c is the product of two series of length one."""

    #: c
    total: float
    #: c^2, the variance of `total` if each unit gets a random sign
    by_units: float
    #: The variance if each cell does, raised for the coefficients that were fitted.
    by_cells: float
    #: What `total` would be if every correlation were one.
    reach: float
    n_pairs: float
    #: `by_cells`, over what it is if all the cells of a unit are of one size.
    inflation: float
    skewness: float = 0.0

    @property
    def variance(self) -> float:
        return max(self.by_units if self.n_pairs >= _ENOUGH_PAIRS else self.by_cells, 1e-24)

    @property
    def statistic(self) -> float:
        return self.total / self.variance**0.5

    @property
    def pvalue(self) -> float:
        """Twice the smaller tail of the gamma law with this skewness."""
        if self.skewness < 1e-3:
            return 2 * float(special.ndtr(-abs(self.statistic)))
        shape = 4 / self.skewness**2
        point = max(shape + self.statistic * shape**0.5, 0.0)
        return 2 * float(min(special.gammainc(shape, point), special.gammaincc(shape, point)))

    @property
    def detectable(self) -> float:
        """The mean correlation that a 5% test finds four times in five."""
        return 2.8 * self.by_cells**0.5 / max(self.reach, 1e-12)

    @property
    def cancels(self) -> bool:
        """Whether the correlations are clearly larger than chance, whatever their sum."""
        return self.by_units > self.by_cells * (1.5 + 6 * (2 / self.n_pairs) ** 0.5)


def signed_sum(white: Prewhitened, pairs: Correlations, n_fitted: int) -> SignedSum:
    """Add up the pairs, of units that have had `n_fitted` coefficients each."""
    z, n_pairs = white.values, pairs.rough_sums.n_pairs
    present = np.ones((len(z), 1)) if white.present is None else white.present
    counts = np.broadcast_to(present.sum(axis=0), z.shape[1])
    typical = float(counts.mean())
    lost = typical / max(typical - n_fitted, 1)
    squares, weights = z * z, present / np.sqrt(counts)
    if pairs.local:
        task = partial(
            _among, [np.ascontiguousarray(x.T) for x in (z, squares, weights, weights**2)]
        )
        total, by_units, by_cells, reach, even = pairs.total(task, np.zeros(5))
        return SignedSum(total, by_units, by_cells * lost, reach, n_pairs, by_cells * lost / even)
    gram, lengths = smaller_gram(z), products(z, z)
    first, second = squares.sum(axis=1), products(squares.T, squares.T)
    third = np.einsum("ti,ti,ti->t", squares, squares, squares)
    by_cells = max(float(first @ first - second.sum()) / 2, 1e-24)
    cumulant = float(np.sum(first**3 - 3 * first * second + 2 * third))
    even = float(np.sum(products(weights.T, weights.T) ** 2) - np.sum(1 / counts)) / 2
    return SignedSum(
        float(np.sum(z.sum(axis=1) ** 2) - lengths.sum()) / 2,
        float(np.vdot(gram, gram) - lengths @ lengths) / 2,
        by_cells * lost,
        float(np.sum(weights.sum(axis=1) ** 2) - z.shape[1]) / 2,
        n_pairs,
        by_cells * lost / even,
        cumulant / by_cells**1.5 * lost**0.5 if z.shape[1] > 2 else 0.0,
    )


def _among(arrays: list[FloatArray], block: Block) -> FloatArray:
    c, *others = map(block.pairs.inner, arrays)
    return np.array([block.total(terms) for terms in (c, c * c, *others)])
