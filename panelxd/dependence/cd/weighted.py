"""The randomly weighted CD statistics of Juodis and Reese (2022)."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...numerics.arrays import FloatArray, chunks
from ...numerics.correlation import Block
from ...numerics.null_panels import random_signs
from ..significance import exceeds, serial_profile, unit_variance_squares
from ..subject import Subject
from .pesaran import require_robust_pairs, sign_flip_scale, two_sided
from .records import CDOptions


def self_normalised(subject: Subject, serial: bool) -> bool:
    """Whether CD_W is divided by its exact standard deviation given the data."""
    return serial or not subject.series.balanced


def weighted_statistic(
    subject: Subject, options: CDOptions, screened: bool = False
) -> tuple[float, float]:
    if options.serial:
        require_robust_pairs(subject.correlations)
    extra = screening(subject, options.serial) if screened else 0.0
    return two_sided(cdw(subject, options.draws, options.seed, options.serial) + extra)


def cdw(subject: Subject, draws: int, seed: int, serial: bool) -> float:
    """Sum CD over `draws` random changes of the units' signs, and divide by their root."""
    correlations = subject.correlations
    signs = random_signs(np.random.default_rng(seed), (draws, correlations.n_units))
    if correlations.complete:
        totals = (signs[part] @ correlations.scaled for part in chunks(draws, 256))
        squares = sum(float(np.vdot(total, total)) for total in totals)
        total = np.sqrt(correlations.n_periods) * (squares - signs.size) / 2
    else:
        total = correlations.total(partial(_signed, signs.T))
    scale = sign_flip_scale(correlations) if self_normalised(subject, serial) else 1.0
    return float(total / (scale * np.sqrt(draws * correlations.sums.n_pairs)))


def _signed(signs: FloatArray, block: Block) -> float:
    return float(np.vdot(np.sqrt(block.periods) * block.r, block.pairs.inner(signs)))


def screening(subject: Subject, robust: bool) -> float:
    """Sum the correlations above ``2 sqrt(ln N / T)`` in size (Pesaran and Xie 2021, eq. 11).

    If `robust`, each pair's threshold allows for serial correlation and for heavy tails.
    """
    correlations = subject.correlations
    critical = 2 * np.sqrt(np.log(correlations.n_units))
    profile = squares = None
    if robust:
        profile = serial_profile(correlations.scaled, subject.series.axis.positions)
        squares = unit_variance_squares(correlations)
    return correlations.total(partial(_screened, critical, profile, squares))


def _screened(
    critical: float, profile: FloatArray | None, squares: FloatArray | None, block: Block
) -> float:
    return float(np.abs(block.r[exceeds(block, critical, profile, squares)]).sum())
