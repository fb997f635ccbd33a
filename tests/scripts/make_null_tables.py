"""Rebuild ``panelxd/unitroot/nulls/null_tables.npz``: ``python -m tests.scripts.make_null_tables``.

Under the null each unit is a Gaussian random walk. For every length in `LENGTHS` the script
simulates the quantiles of the ADF and CADF t-ratios and of the means that CIPS, CIPS*, CP and CZ
take. It then smooths each quantile over the lengths with a response surface.
"""

import argparse
from collections import defaultdict

import numpy as np
from scipy.special import ndtr, ndtri

from panelxd.numerics.adf import N_TERMS, n_coefficients
from panelxd.numerics.parallel import parallel_map
from panelxd.unitroot.nulls import tables
from panelxd.unitroot.nulls.distribution import PANEL_SCORES, TAIL_DOF, sample_quantiles
from tests.scripts.simulate_null import t_ratios

SEED = 20070301
LENGTHS = (*range(3, 37), 38, 40, 43, 46, 50, 55, 62, 72, 85, 100, 125, 160, 220, 300, 450)
BATCH = int(tables.PANEL_SIZES[-1])
# Batches for each length. Long lags are dearer and rarer, so only one batch in a few has them.
BATCHES = {"adf": 900, "cadf": 640}
SHORT_LAGS, LONG_EVERY = 4, {"adf": 6, "cadf": 4}
# Draws are kept as the numbers of narrow bins of arcsinh(t).
BINS, REACH = 1 << 15, 12.0
EDGES = np.sinh(np.linspace(-REACH, REACH, BINS + 1))


def draw(family, n_periods, share):
    """Return ``{(case, rule, lags): bin numbers}``, with a row for each batch.

    The units of a CADF batch share one common random walk and are otherwise independent.
    """
    rng = np.random.default_rng([SEED, family == "cadf", n_periods])
    draws = defaultdict(list)
    for batch in range(int(BATCHES[family] * share * (3 if n_periods <= 12 else 1))):
        most = SHORT_LAGS if batch % LONG_EVERY[family] else tables.MOST_LAGS[family]
        shocks = rng.standard_normal((BATCH, n_periods))
        common = rng.standard_normal((1, n_periods)).cumsum(axis=1) if family == "cadf" else None
        criteria = family == "cadf" or batch % 3 == 0
        found = t_ratios(shocks.cumsum(axis=1), common, N_TERMS, most, criteria)
        if family == "adf" and criteria:
            bridge = (shocks - shocks.mean(axis=1, keepdims=True)).cumsum(axis=1)
            for (_, rule, lags), t in t_ratios(bridge, None, ["n"], most).items():
                found["bridge", rule, lags] = t
        scaled = np.arcsinh(np.clip(list(found.values()), EDGES[1], EDGES[-2]).astype("f4"))
        bins = ((scaled + REACH) * (BINS / 2 / REACH)).astype(np.uint16)
        for key, row in zip(found, bins, strict=True):
            draws[key].append(row)
    return draws


def summarise(family, case, bins, dof):
    """Return the quantiles of one unit's t-ratio, and those of the panel statistics."""
    below = np.r_[0, np.cumsum(np.bincount(bins.ravel(), minlength=BINS))] / bins.size
    unit = np.interp(ndtr(tables.UNIT_SCORES), below, EDGES)
    if family == "adf":
        return unit, None
    pvalues = np.clip((below[1:] + below[:-1]) / 2, 1e-9, 1 - 1e-9)
    t = (EDGES[1:] + EDGES[:-1]) / 2
    terms = (t, np.clip(t, *tables.TRUNCATION[case]), np.log(pvalues), ndtri(pvalues))
    panel = np.empty((len(terms), len(tables.PANEL_SIZES), len(PANEL_SCORES)))
    bins = bins.astype(np.intp)
    for i, term in enumerate(terms):
        values = term.astype("f4").take(bins)
        for j, size in enumerate(tables.PANEL_SIZES):
            means = values[:, : 64 * size].reshape(-1, size) @ np.full(size, 1 / size, "f4")
            panel[i, j] = sample_quantiles(means, dof if i == 0 else TAIL_DOF)
    return unit, panel


def simulate(family, n_periods, share):
    """Return ``{(case, rule, lags): (dof, unit quantiles, panel quantiles)}``."""
    found = {}
    for (case, rule, lags), rows in draw(family, n_periods, share).items():
        trend = "n" if case == "bridge" else case
        dof = n_periods - 1 - lags - n_coefficients(trend, lags, family == "cadf")
        found[case, rule, lags] = dof, *summarise(family, case, np.array(rows), dof)
    return found


def smooth(dofs, quantiles, lags, limit):
    """Return the simulated quantiles at the smallest `dofs`, and the surface at its anchors.

    `limit` is the distribution for infinite T, which no lag or lag rule changes.
    """
    values = np.arcsinh(quantiles).reshape(len(dofs), -1)
    exact = [values[list(dofs).index(dof)] for dof in range(1, tables.EXACT_DOF + 1)]
    fitted = dofs > tables.EXACT_DOF
    x, y = tables.surface_basis(dofs[fitted], lags), values[fitted]
    if limit is not None:
        x = np.vstack([x, 3 * tables.surface_basis(np.array([np.inf]), lags)])
        y = np.vstack([y, 3 * limit.ravel()])
    anchors = tables.surface_basis(tables.ANCHORS, lags) @ np.linalg.lstsq(x, y, rcond=None)[0]
    return np.vstack([exact, anchors]).reshape(-1, *quantiles.shape[1:])


def assemble(runs, family, part):
    """Return the table (case, rule, lags, degrees of freedom, ...) of one `part` of the runs."""
    cases, lag_range = tables.CASES[family], range(tables.MOST_LAGS[family] + 1)
    cells = []
    for case in cases:
        limit = None
        for rule in tables.RULES:
            for lags in lag_range:
                key = case, rule if lags else "fixed", lags
                found = [run[key] for run in runs if key in run]
                dofs, quantiles = (np.array([f[i] for f in found]) for i in (0, part))
                cells.append(smooth(dofs, quantiles, lags, limit if lags else None))
                limit = cells[-1][-1] if limit is None else limit
    return np.reshape(cells, (len(cases), len(tables.RULES), len(lag_range), *cells[0].shape))


def save(runs, path):
    parts = {"adf": ("adf", 1), "cadf": ("cadf", 1), "panel": ("cadf", 2)}
    coded = {}
    for name, (family, part) in parts.items():
        steps = np.rint(assemble(runs[family], family, part) * tables.RESOLUTION[name])
        # Differences between neighbouring quantiles are small numbers, which compress well.
        coded[name] = np.diff(steps, prepend=0).astype(np.int32 if part == 1 else np.int16)
    np.savez_compressed(path, **coded)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=float, default=1.0, help="scales the number of draws")
    parser.add_argument("--jobs", type=int, default=None)
    parser.add_argument("--output", default="panelxd/unitroot/nulls/null_tables.npz")
    args = parser.parse_args()
    runs = {
        family: parallel_map(
            lambda n, f=family: simulate(f, n, args.share), lengths, args.jobs, True
        )
        for family, lengths in (("adf", LENGTHS), ("cadf", LENGTHS[2:]))
    }
    save(runs, args.output)


if __name__ == "__main__":
    main()
