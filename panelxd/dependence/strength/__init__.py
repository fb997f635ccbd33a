"""The exponent of cross-sectional dependence."""
