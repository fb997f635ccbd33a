"""The bootstrap of unit root tests: null panels, their refits, and their t-ratios."""
