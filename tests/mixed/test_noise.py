"""Units that are random walks under noise are not called stationary."""

import numpy as np

import panelxd as pxd


def test_a_few_moving_averages_keep_the_familywise_error_rate(rng):
    wrong = []
    for _ in range(40):
        shocks = rng.standard_normal((101, 12))
        y = (shocks[1:] - 0.7 * (np.arange(12) < 4) * shocks[:-1]).cumsum(axis=0)
        wrong.append(pxd.classify(y, "stepm", reps=19, rng=rng).units["rejected"].any())
    assert np.mean(wrong) <= 0.15


def test_stationary_units_are_still_found_beside_them(rng):
    shocks = rng.standard_normal((201, 12))
    y = (shocks[1:] - np.repeat([0, 0.6, 1], 4) * shocks[:-1]).cumsum(axis=0)
    rejected = pxd.classify(y, "stepm", reps=99).units["rejected"]
    assert rejected.tolist() == [False] * 8 + [True] * 4
