"""What describes a test of dependence, its options, and its outcome."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal

from ...numerics.pvalues import Draws, Simulated
from ..subject import Subject


@dataclass(frozen=True)
class CDOptions:
    """The checked options that the statistics use."""

    serial: bool
    draws: int
    seed: int
    standardize: bool = False
    plan: Draws = field(default_factory=Draws)


@dataclass(frozen=True, eq=False)
class CDOutcome:
    """A statistic of one series."""

    statistic: float
    pvalue: float
    #: Reasons to distrust the p-value, each with whether it also deserves a warning.
    doubts: dict[str, bool] = field(default_factory=dict)
    theta: float | None = None
    #: The null mean and standard deviation, if they are not zero and one.
    law: tuple[float, float] | None = None
    simulated: Simulated | None = None
    #: The factors that a test of ours fitted by itself.
    n_factors: int | None = None
    #: Why the test could hardly have rejected, if that is so.
    powerless: str | None = None
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class DependenceTest:
    """All that the rest of the package knows of a test."""

    name: str
    title: str
    #: It adds up signed correlations, their squares, or correlations under random signs.
    sums: Literal["signed", "squared", "weighted"]
    statistic: Callable[[Subject, CDOptions], tuple[float, float]]
    #: Yields reasons to distrust it on a series, given ``serial``.
    doubts: Callable[[Subject, bool], Iterator[str]]
    #: It takes ``serial=True``.
    robust: bool = False
    #: It adds the correlations that are individually large.
    screened: bool = False
    #: Its moments come from each unit's regressors.
    exact: bool = False
    #: It takes out principal components itself, and then needs the series before and after.
    defactored: Callable[[DependenceTest, Subject, Subject, CDOptions], CDOutcome] | None = None


@dataclass(frozen=True, eq=False)
class RobustTest:
    """A test of our own. It takes the series and ``n_factors``, and needs no doubts."""

    name: str
    title: str
    sums: Literal["signed", "squared"]
    run: Callable[[Subject, int | str | None, CDOptions], CDOutcome]


@dataclass(frozen=True, eq=False)
class CDRow:
    """A row of a result."""

    test: DependenceTest | RobustTest
    subject: Subject
    outcome: CDOutcome
    #: It is a paper's test that stands beside a default, and decides nothing.
    beside: bool = False

    @property
    def n_factors(self) -> int | None:
        """The factors that the test itself took out."""
        return self.outcome.n_factors if self.subject.loadings is None else self.subject.n_factors

    @property
    def is_star(self) -> bool:
        return self.outcome.theta is not None
