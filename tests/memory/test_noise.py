"""Negative autocorrelation that fades slowly is told from d < 1."""

import numpy as np
from scipy.signal import lfilter

from panelxd.memory.dynamics import fading_noise
from panelxd.numerics.fractional import fractional_difference
from tests.validation.long_memory import score_pvalue

SEEN = np.ones((200, 40), bool)


def test_an_arma_is_recovered_and_can_be_undone(rng):
    changes = lfilter([1, -0.6], [1, -0.2], rng.standard_normal(SEEN.shape), axis=0)
    arma = fading_noise(changes, SEEN, False)
    found = [part.coefficients.mean() for part in arma]
    np.testing.assert_allclose(found, [0.2, -0.6], atol=0.06)
    np.testing.assert_allclose(arma.colour(arma.whiten(changes)), changes, atol=1e-10)


def test_fractional_series_are_left_alone(rng):
    changes = fractional_difference(rng.standard_normal(SEEN.shape), np.full(40, 0.3))
    assert fading_noise(changes, SEEN, False) is None


def test_size_under_an_arma(rng):
    panels = lfilter([1, -0.6], [1, -0.2], rng.standard_normal((25, 80, 40)), axis=1).cumsum(axis=1)
    assert np.mean([score_pvalue(y, seed) <= 0.05 for seed, y in enumerate(panels)]) <= 0.2
