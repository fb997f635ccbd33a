"""Simulations of size, power and coverage: ``python -m validation [FAMILY ...]``."""
