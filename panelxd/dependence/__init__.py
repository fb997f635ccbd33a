"""Tests for cross-sectional dependence, and estimators of its exponent."""

from .cd.api import cd_test
from .cd.results import CDTestResult
from .strength.api import exponent
from .strength.results import ExponentResult
from .strength.rolling import RollingExponentResult, rolling_exponent

__all__ = [
    "CDTestResult",
    "ExponentResult",
    "RollingExponentResult",
    "cd_test",
    "exponent",
    "rolling_exponent",
]
