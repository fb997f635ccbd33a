"""The tests of cross-sectional dependence."""
