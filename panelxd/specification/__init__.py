"""Tests of a model's specification."""
