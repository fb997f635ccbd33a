"""Telling random walks under noise, whose changes have a negative moving average, from the rest.

The changes of a stationary series have one too, with a coefficient of -1. So two families of
spectra compete: walks whose changes are ARMA(1, 1), and their rivals, which are autoregressions in
levels with any root and, if asked for, fractional series. Within a family the units may differ, and
are pooled by estimating how common each spectrum is.
"""

from .fits import LEAST_AVERAGE, fit_moving_averages, noisy_walks, undo_moving_average

__all__ = ["LEAST_AVERAGE", "fit_moving_averages", "noisy_walks", "undo_moving_average"]
