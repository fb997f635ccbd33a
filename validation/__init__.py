"""Long simulations of size, power and coverage: ``python -m validation.NAME``."""
