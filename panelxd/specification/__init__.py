"""Tests of a model's specification."""

from .homogeneity import HomogeneityResult, SlopeTestName

__all__ = ["HomogeneityResult", "SlopeTestName"]
