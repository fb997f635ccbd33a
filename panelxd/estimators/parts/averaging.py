"""Averages of one regression for each unit or period, and their covariances."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...exceptions import InsufficientDataError, warn
from ...numerics.arrays import BoolArray, IntArray
from ...panel.design import Design
from ...panel.options import flag, listing
from ..covariance.hac import Hac, kernel_sum
from ..covariance.sandwich import few_groups, long_kernel, semidefinite
from ..records import GROUP_NAMES, Covariance, Groups


def leave_out_thin(design: Design, by: str, thin: BoolArray, needed: int) -> tuple[Design, str]:
    """Drop the groups with too few rows for a regression, which needs about `needed`."""
    what, labels = GROUP_NAMES[by], design.index.labels(by)
    if len(labels) - thin.sum() < 2:
        longest = np.bincount(design.index.codes(by)).max()
        raise InsufficientDataError(
            f"A regression for each {what} needs at least {needed} rows in at least 2 {what}s, but "
            f"the longest {what} has {longest} and {len(labels) - thin.sum()} have enough. Use "
            "fewer regressors or lags, or a pooled estimator."
        )
    note = warn(
        f"Left out {thin.sum()} of {len(labels)} {what}(s) with too few rows for a regression of "
        f"their own ({listing(labels[thin], 5)})."
    )
    return design.take(~thin[design.index.codes(by)]), note


def coverage_notes(groups: Groups, names: list[str]) -> list[str]:
    """Say which coefficients skip some groups, and warn of those that too few groups have."""
    what, counts = GROUP_NAMES[groups.by], groups.identified.sum(axis=0)
    notes: list[str] = []
    if lost := [name for name, count in zip(names, counts, strict=True) if count < 2]:
        notes.append(
            warn(
                f"Not identified in more than one {what}, so kept as control(s) but not reported: "
                f"{listing(lost, 10)}."
            )
        )
    total = len(groups.labels)
    if partly := [f"{n} ({c})" for n, c in zip(names, counts, strict=True) if 2 <= c < total]:
        notes.append(
            f"Averaged over only the {what}s that identify them, of {total}: {listing(partly, 10)}."
        )
    return notes


def mean_covariance(
    groups: Groups,
    kind: str = "nonrobust",
    options: dict[str, Any] | None = None,
    positions: IntArray | None = None,
    intercept: int | None = None,
) -> Covariance:
    """Estimate the covariance of the reported averages from the spread of their terms.

    ``"HAC"`` needs the periods' `positions`, and the number of the reported `intercept`.
    """
    reported, size = groups.reported, len(groups.labels)
    identified = groups.identified[:, reported]
    counts = identified.sum(axis=0).astype(float)
    errors = (groups.coefficients - groups.means)[:, reported] * identified / counts
    unbiased = np.sqrt(counts / (counts - 1))
    facts = [(f"{GROUP_NAMES[groups.by].capitalize()}s averaged", size)]
    if kind != "HAC" or positions is None or not reported.any():
        errors *= unbiased
        return Covariance(
            kind, errors.T @ errors, counts - 1, facts=facts, factor=f"{size / (size - 1):.4f}"
        )

    options = options or {}
    correct = flag("use_correction", options.get("use_correction", False))
    sizes = np.linalg.norm(errors, axis=0)
    sizes[sizes == 0] = 1
    # The intercept moves with the regressors' levels, so it is first made orthogonal to the rest.
    back = np.diag(sizes)
    errors = errors / sizes
    slopes = [j for j in range(len(counts)) if j != intercept] or [0]
    if intercept is not None and len(counts) > 1:
        shares = np.linalg.lstsq(errors[:, slopes], errors[:, intercept], rcond=None)[0]
        errors[:, intercept] -= errors[:, slopes] @ shares
        back[intercept, slopes] = sizes[intercept] * shares
    total = kernel_sum(errors, positions, Hac.from_options(options), np.eye(len(counts))[:, slopes])
    matrix, notes = semidefinite(total.matrix, back * unbiased[:, None] if correct else back)
    return Covariance(
        kind,
        matrix,
        counts - 1,
        total.options | {"use_correction": correct},
        [*facts, *total.facts],
        (*few_groups(size, "periods"), *long_kernel(total), *notes),
        f"{size / (size - 1):.4f}" if correct else "none",
    )
