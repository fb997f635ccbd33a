"""Summary tables and the base classes of diagnostic results. Internal."""
