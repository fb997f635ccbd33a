"""Dynamic fixed effects: one error-correction model for all, but for the constants and trends."""

from __future__ import annotations

import numpy as np

from ...exceptions import InsufficientDataError
from ...numerics.arrays import FloatArray
from ...numerics.lstsq import ROUNDING, combine
from ..least_squares import require_residual_df, solve
from .covariance import left_out_in_turn, shared_variances
from .equations import Equation, Levels
from .method import Influence, Method, Solved, short_run_of


def solve_dfe(levels: Levels, equation: Equation, near: FloatArray | None) -> Solved:
    m, k, n = len(equation.own_names), len(equation.layout.q), len(equation.unit)
    columns = equation.columns[m:]
    *x, y = equation.off_own_terms(columns)
    solution = solve(x, y, ROUNDING * np.array([np.linalg.norm(c) for c in columns[:-1]]))
    if not solution.kept[-k - 1 :].all():
        raise InsufficientDataError(
            "The levels of the response and the regressors are collinear within the units, so the "
            "long run is not identified. Drop a regressor, or use a lower order."
        )
    slopes = np.zeros(len(x))
    slopes[solution.kept] = solution.coefficients
    left = columns[-1] - combine(columns[:-1], slopes, n)
    own = equation.regress([*equation.columns[:m], left])
    n_params, present = int(own.kept.sum() + solution.kept.sum()), own.counts > 0
    require_residual_df(n, n_params)
    speed, size = -slopes[-1], int(present.sum())
    params = slopes[-k - 1 : -1] / speed

    # Rows: the long run by the delta method, the speed, and the short-run terms.
    eye = np.eye(len(x))
    maps = [(eye[-k - 1 : -1] + np.outer(params, eye[-1])) / speed, -eye[-1:], eye[: -k - 1]]
    back = np.vstack(maps)[:, solution.kept] @ solution.inverse
    basis = equation.grid(solution.inverse.T @ np.array(solution.x))
    scores = basis * equation.grid(solution.resid)
    moments, sums = np.einsum("kit,lit->ikl", basis, basis), scores.sum(axis=2).T
    units = np.zeros((equation.n_units, len(back)))
    units[present] = left_out_in_turn(sums[present], moments[present], moments[present]) @ back.T
    plain = solution.resid @ solution.resid / (n - n_params) * back @ back.T
    clustered = size / (size - 1) * (n - 1) / (n - n_params) * back @ sums.T @ sums @ back.T

    equations = np.hstack([own.coefficients(), np.tile(slopes, (equation.n_units, 1))])
    known = np.hstack([own.kept, np.outer(present, solution.kept)])
    cells = np.einsum("kj,jit->kit", back, scores) * np.sqrt(n / (n - n_params))
    return Solved(
        params,
        short_run_of(equation, np.where(known, equations, np.nan)),
        equations,
        n_params,
        lambda: Influence(units[:, :k], cells[:k]),
        formulas={
            "nonrobust": (plain[:k, :k], n - n_params),
            "cluster": (clustered[:k, :k], size - 1),
        },
        short_variances={
            "twoway": (units[:, k:] ** 2).sum(axis=0) + shared_variances(cells[k:]),
            "nonrobust": np.diag(plain)[k:],
            "cluster": np.diag(clustered)[k:],
        },
    )


DFE = Method(
    "dfe",
    "Dynamic fixed effects",
    solve_dfe,
    ("twoway", "nonrobust", "cluster", "bootstrap"),
    by_unit=False,
)
