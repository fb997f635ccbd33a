"""The tests of dependence, under the names that `cd_test` takes."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Literal

from ..subject import Subject
from . import lm, robust, validity
from .outcomes import star_outcome
from .pesaran import cd_statistic, exact_statistic
from .records import CDOptions, DependenceTest, RobustTest
from .weighted import weighted_statistic

CDTestName = Literal[
    "cd",
    "cd_exact",
    "lm",
    "lm_scaled",
    "lm_bias_corrected",
    "lm_adjusted",
    "cd_star",
    "cdw",
    "cdw_plus",
    "cd_robust",
    "lm_robust",
    "all",
]


def _without_options(
    statistic: Callable[[Subject], tuple[float, float]], subject: Subject, options: CDOptions
) -> tuple[float, float]:
    return statistic(subject)


CD = DependenceTest(
    "cd", "CD test (Pesaran 2015)", "signed", cd_statistic, validity.cd_doubts, robust=True
)
CD_STAR = DependenceTest(
    "cd_star",
    "CD* test (Pesaran and Xie 2021)",
    "signed",
    cd_statistic,
    validity.cd_doubts,
    robust=True,
    defactored=star_outcome,
)
CDW_PLUS = DependenceTest(
    "cdw_plus",
    "CD_W+ test (Juodis and Reese 2022)",
    "weighted",
    partial(weighted_statistic, screened=True),
    partial(validity.weighted_doubts, screened=True),
    robust=True,
    screened=True,
)

#: The tests that ``"all"`` runs.
PUBLISHED = {
    test.name: test
    for test in (
        CD,
        DependenceTest(
            "cd_exact",
            "CD test with exact variance (Pesaran 2015)",
            "signed",
            exact_statistic,
            validity.removal_doubts,
            exact=True,
        ),
        DependenceTest(
            "lm",
            "LM test (Breusch and Pagan 1980)",
            "squared",
            partial(_without_options, lm.lm),
            validity.lm_doubts,
        ),
        DependenceTest(
            "lm_scaled",
            "Scaled LM test (Pesaran 2015)",
            "squared",
            partial(_without_options, lm.lm_scaled),
            validity.lm_doubts,
        ),
        DependenceTest(
            "lm_bias_corrected",
            "Bias-corrected scaled LM test (Baltagi, Feng and Kao 2012)",
            "squared",
            partial(_without_options, lm.lm_bias_corrected),
            partial(validity.lm_doubts, corrected=True),
        ),
        DependenceTest(
            "lm_adjusted",
            "Bias-adjusted LM test (Pesaran, Ullah and Yamagata 2008)",
            "squared",
            partial(_without_options, lm.lm_adjusted),
            validity.adjusted_doubts,
            exact=True,
        ),
        CD_STAR,
        DependenceTest(
            "cdw",
            "CD_W test (Juodis and Reese 2022)",
            "weighted",
            weighted_statistic,
            validity.weighted_doubts,
            robust=True,
        ),
        CDW_PLUS,
    )
}

CD_ROBUST = RobustTest("cd_robust", "Robust CD test of dependence", "signed", robust.cd_robust)
LM_ROBUST = RobustTest("lm_robust", "Robust LM test of dependence", "squared", robust.lm_robust)

TESTS: dict[str, DependenceTest | RobustTest] = {
    **PUBLISHED,
    **{test.name: test for test in (CD_ROBUST, LM_ROBUST)},
}

#: The tests that a list of ``n_factors`` gives.
BY_FACTORS = (CD_STAR, CD, CDW_PLUS)
