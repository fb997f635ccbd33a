"""A null distribution, held as its quantiles at some normal scores."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from ...numerics.arrays import FloatArray

#: The levels of the critical values.
LEVELS = np.array([0.01, 0.05, 0.10])
PANEL_SCORES = np.linspace(-3.25, 3.25, 11)
#: Tails that are not those of a t-ratio are continued as Student's with this many degrees.
TAIL_DOF = 30

_TAIL_STEPS = np.exp(16 * np.linspace(0, 1, 121)[1:] ** 2)
_NODES = np.linspace(-5, 5, 401)
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()


class Distribution(NamedTuple):
    """Increasing normal scores, and the inverse hyperbolic sine of the quantile at each."""

    scores: FloatArray
    arcsinh: FloatArray

    @classmethod
    def through(cls, scores: FloatArray, quantiles: FloatArray, dof: float) -> Distribution:
        """Join quantiles at symmetric `scores`, and continue both tails as Student's.

        A t-ratio's tails fall at Student's rate, so no p-value is cut off at the last quantile.
        """
        dof = min(dof, 200)
        fine = np.linspace(scores[0], scores[-1], 261)
        inner = np.sinh(CubicSpline(scores, np.arcsinh(quantiles))(fine))
        inner = np.maximum.accumulate(inner) + 1e-9 * fine
        # The slope is taken over the outer 0.65 of a normal score, which steadies it.
        back = round(0.65 / (fine[1] - fine[0]))
        before, edge = stdtrit(dof, ndtr(fine[[-1 - back, -1]]))
        tail = stdtr(dof, -edge * _TAIL_STEPS)
        tail = tail[tail > 1e-300]
        steps = edge * (_TAIL_STEPS[: len(tail)] - 1) / (edge - before)
        low = inner[0] - steps * (inner[back] - inner[0])
        high = inner[-1] + steps * (inner[-1] - inner[-1 - back])
        values = np.concatenate([low[::-1], inner, high])
        return cls(np.concatenate([ndtri(tail)[::-1], fine, -ndtri(tail)]), np.arcsinh(values))

    @classmethod
    def of_draws(cls, draws: FloatArray) -> Distribution:
        """Smooth simulated values of a statistic."""
        return cls.through(PANEL_SCORES, sample_quantiles(draws), TAIL_DOF)

    def score(self, x: float | FloatArray) -> FloatArray:
        """Return the normal score of the probability below `x`."""
        return np.asarray(np.interp(np.arcsinh(x), self.arcsinh, self.scores))

    def quantile(self, score: float | FloatArray) -> FloatArray:
        return np.sinh(np.interp(score, self.scores, self.arcsinh))

    def moments(self, reach: float = 5.0) -> tuple[float, float]:
        """Return the mean and the variance after clipping at scores of plus or minus `reach`."""
        values = self.quantile(np.clip(_NODES, -reach, reach))
        mean = _WEIGHTS @ values
        return float(mean), float(_WEIGHTS @ (values - mean) ** 2)


def sample_quantiles(draws: FloatArray, dof: float = TAIL_DOF) -> FloatArray:
    """Return the quantiles at `PANEL_SCORES`, continuing those that the draws cannot resolve."""
    levels = ndtr(PANEL_SCORES)
    known = np.minimum(levels, 1 - levels) * len(draws) >= min(4, len(draws) / 12)
    positions = levels[known] * (len(draws) + 1 / 3) - 2 / 3
    values = np.interp(positions, np.arange(len(draws)), np.sort(draws))
    x = stdtrit(dof, levels)
    nodes, slopes = x[known], np.diff(values) / np.diff(x[known])
    beyond = slopes[0] * np.minimum(x - nodes[0], 0) + slopes[-1] * np.maximum(x - nodes[-1], 0)
    return np.interp(x, nodes, values) + beyond


class Row(NamedTuple):
    """A statistic, its p-value, and its critical values at `LEVELS`."""

    statistic: float
    pvalue: float
    critical: FloatArray

    def rescaled(self, shift: float, scale: float) -> Row:
        """Return the same test, stated for ``shift + scale * statistic``."""
        return Row(shift + scale * self.statistic, self.pvalue, shift + scale * self.critical)


def lower_tail(statistic: float, null: Distribution | None = None) -> Row:
    """Test a statistic that rejects when it is small; without `null` it is standard normal."""
    if null is None:
        return Row(float(statistic), float(ndtr(statistic)), ndtri(LEVELS))
    return Row(float(statistic), float(ndtr(null.score(statistic))), null.quantile(ndtri(LEVELS)))
