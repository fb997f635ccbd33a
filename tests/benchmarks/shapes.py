"""The forms in which a benchmark meets its panel: row orders, and ragged spans."""

import numpy as np
import pandas as pd

SHUFFLED = "shuffled"


def row_orders(data, entity="unit", time="period"):
    """Return the same rows in three orders, by name."""
    orders = {
        "sorted by unit": data.sort_values([entity, time]),
        "sorted by period": data.sort_values([time, entity]),
        SHUFFLED: data.sample(frac=1, random_state=0),
    }
    return {name: rows.reset_index(drop=True) for name, rows in orders.items()}


def staggered(data, share=0.7, entity="unit", time="period"):
    """Let a share of the units enter late or leave early, by up to half of the periods."""
    (units, names), (periods, dates) = (
        pd.factorize(data[key], sort=True) for key in (entity, time)
    )
    rng = np.random.default_rng(0)
    lost = rng.integers(1, len(dates) // 2, len(names)) * (rng.random(len(names)) < share)
    late = rng.random(len(names)) < 0.5
    from_edge = np.where(late[units], periods, len(dates) - 1 - periods)
    return data[from_edge >= lost[units]].reset_index(drop=True)
