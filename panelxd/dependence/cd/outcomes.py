"""A test's statistic on one series, with the reasons to distrust it there."""

from __future__ import annotations

from dataclasses import replace

from ..subject import Subject
from . import validity
from .pesaran import serial_scale, two_sided
from .records import CDOptions, CDOutcome, DependenceTest
from .star import cd_star, null_law


def plain_outcome(test: DependenceTest, subject: Subject, options: CDOptions) -> CDOutcome:
    subject.require_pairs()
    found = test.statistic(subject, options)
    return CDOutcome(
        *found, _doubts(test, subject, options, found, list(test.doubts(subject, options.serial)))
    )


def star_outcome(
    test: DependenceTest, subject: Subject, source: Subject, options: CDOptions
) -> CDOutcome:
    """Test `subject`, which is `source` less its principal components."""
    assert subject.loadings is not None
    star = cd_star(subject, subject.loadings)
    if not subject.n_factors:
        return replace(plain_outcome(test, subject, options), theta=star.theta)
    scale = serial_scale(subject.correlations) if options.serial else 1.0
    statistic = star.statistic / scale
    mean, deviation = law = null_law(star, subject, scale if options.serial else None)
    found = statistic, two_sided((statistic - mean) / deviation)[1]
    if not options.serial and (reason := validity.incurable_doubt(test, star, source, subject)):
        return CDOutcome(*found, {reason: True}, star.theta, law)
    doubts = _doubts(test, subject, options, found, list(validity.star_doubts(star, source, scale)))
    return CDOutcome(*found, doubts, star.theta, law)


def _doubts(
    test: DependenceTest,
    subject: Subject,
    options: CDOptions,
    found: tuple[float, float],
    reasons: list[str],
) -> dict[str, bool]:
    doubts = dict.fromkeys(reasons, True)
    return doubts if options.serial else doubts | validity.time_series_doubts(test, subject, *found)
