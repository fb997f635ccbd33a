"""Tests for a long-run relation between variables with unit roots."""

from .api import cointegration
from .results import CointegrationResult

__all__ = ["CointegrationResult", "cointegration"]
