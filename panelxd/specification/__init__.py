"""Tests of a model's specification."""

from .homogeneity import HomogeneityResult

__all__ = ["HomogeneityResult"]
