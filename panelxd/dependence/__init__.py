"""Tests for cross-sectional dependence, and estimators of its exponent."""

from .cd_results import CDTestResult
from .cd_tests import cd_test
from .exponent_results import ExponentResult
from .exponents import exponent
from .rolling import RollingExponentResult, rolling_exponent

__all__ = [
    "CDTestResult",
    "ExponentResult",
    "RollingExponentResult",
    "cd_test",
    "exponent",
    "rolling_exponent",
]
