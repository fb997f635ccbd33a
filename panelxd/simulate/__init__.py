"""Seeded data-generating processes from the literature, for tests and validation. Internal."""
