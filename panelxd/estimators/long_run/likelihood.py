"""The pooled mean group's likelihood in the long-run coefficients alone, and its maxima."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import BoolArray, FloatArray, IntArray
from .method import Maxima

_MOST_STEPS = 200
# Squared distances, in standard errors: a step that ends a climb, and two ends that are the same.
_ARRIVED, _SAME = 1e-9, 1e-4
#: In units in which all levels have the same size, a coefficient beyond this has drifted off.
_FAR = 1e6


class Slopes(NamedTuple):
    """Each unit's first and minus its second derivatives, at (S, K) points."""

    gradient: FloatArray
    curvature: FloatArray
    #: The curvature that is expected, and that with the speeds held fixed.
    information: FloatArray
    held: FloatArray


@dataclass(frozen=True, eq=False)
class Likelihood:
    """`r` is each unit's triangle of the regressors, the lagged response and its change.

    The short-run terms are projected out of all, so a step costs nothing in T.
    """

    r: FloatArray
    counts: IntArray

    @cached_property
    def _columns(self) -> FloatArray:
        """`r` as (column, row, N), so that the long axis is the last."""
        return np.ascontiguousarray(self.r.transpose(2, 1, 0))

    @cached_property
    def _moments(self) -> FloatArray:
        return np.einsum("kji,lji->ikl", self._columns[:-2], self._columns[:-2])

    def profile(self, points: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the gaps and the residuals, (S, K + 2, N), and minus the speeds, (S, N)."""
        x, level, change = self._columns[:-2], self._columns[-2], self._columns[-1]
        gaps = level - (points @ x.reshape(len(x), -1)).reshape(-1, *level.shape)
        phi = _dot(gaps, change) / _dot(gaps, gaps)
        return gaps, change - phi[:, None] * gaps, phi

    def value(self, points: FloatArray) -> FloatArray:
        resid = self.profile(points)[1]
        return -(np.log(2 * np.pi * _dot(resid, resid) / self.counts) + 1) @ self.counts / 2

    def slopes(self, points: FloatArray) -> Slopes:
        gaps, resid, phi = self.profile(points)
        precision = self.counts / _dot(resid, resid)
        on_resid, on_gap = (np.einsum("kji,sji->sik", self._columns[:-2], v) for v in (resid, gaps))
        gradient = -(phi * precision)[..., None] * on_resid
        held = (phi**2 * precision)[..., None, None] * self._moments
        weight, shift = precision / _dot(gaps, gaps), phi[..., None] * on_gap
        curvature = held - _outer(shift - on_resid, weight) - _outer(gradient, 2 / self.counts)
        return Slopes(gradient, curvature, held - _outer(shift, weight), held)

    def climb(self, starts: FloatArray) -> tuple[FloatArray, BoolArray]:
        """Go uphill from all starts at once. Returns the ends, and which of them are maxima.

        A step is Newton's, unless one, or four, of the back-substitution steps of Pesaran, Shin
        and Smith go higher. One such step never goes down.
        """
        points, arrived = starts.copy(), np.zeros(len(starts), bool)
        active = np.arange(len(starts))
        for _ in range(_MOST_STEPS):
            here = points[active]
            gradient, curvature, _, held = (part.sum(axis=1) for part in self.slopes(here))
            safe = np.linalg.solve(held, gradient[..., None])[..., 0]
            # Where the surface is not concave, Newton's step is turned uphill.
            roots, axes = np.linalg.eigh(curvature)
            along = (gradient[:, None] @ axes)[:, 0] / np.maximum(np.abs(roots), 1e-100)
            newton = (axes @ along[..., None])[..., 0]
            tried = here + np.array([newton, safe, 4 * safe])
            values = self.value(tried.reshape(-1, here.shape[1])).reshape(3, -1)
            rise = np.where(roots[:, 0] > 0, (newton * gradient).sum(axis=1), np.inf)
            best = np.where(rise < 1e-6, 0, np.fmax(values, -np.inf).argmax(axis=0))
            points[active] = tried[best, np.arange(len(active))]
            near = np.abs(points[active]).max(axis=1) < _FAR
            arrived[active] = (rise < _ARRIVED) & near
            if not len(active := active[~arrived[active] & near]):
                break
        return points, arrived

    def maxima(self, starts: FloatArray) -> Maxima:
        """Climb from each start. One that drifts off counts only if it gets the highest."""
        ends, arrived = self.climb(starts)
        values = self.value(ends)
        order = np.argsort(-values - 1e-6 * arrived, kind="stable")
        order = order[arrived[order] | (order == order[0])]
        ends, values = ends[order], values[order]
        apart = ends[:, None] - ends
        information = self.slopes(ends).information.sum(axis=1)
        same = np.einsum("stk,skl,stl->st", apart, information, apart) < _SAME
        firsts, counts = np.unique(same.argmax(axis=0), return_counts=True)
        return Maxima(ends[firsts], values[firsts], counts, bool(arrived[order[0]]))


def _dot(a: FloatArray, b: FloatArray) -> FloatArray:
    return np.einsum("...ji,...ji->...i", a, b)


def _outer(vectors: FloatArray, weights: FloatArray) -> FloatArray:
    return (vectors * weights[..., None])[..., None] * vectors[..., None, :]
