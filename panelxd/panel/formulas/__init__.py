"""Parsing formulas and evaluating their terms."""
