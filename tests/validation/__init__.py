"""Simulations of size, power and coverage: ``python -m tests.validation [FAMILY ...]``."""
