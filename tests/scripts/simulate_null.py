"""Draws of ADF and CADF t-ratios under the null, for `make_null_tables`.

One set of random walks serves every trend, lag and lag rule, which is many times faster than
calling the package's kernel for each. A test holds the two to the same values.
"""

import numpy as np

from panelxd.numerics.adf import LAG_CRITERIA, N_TERMS


def design(y, common, lags):
    """Return (column, series, row): response, level, lags, common terms, constant and trend.

    The longest lag comes first after the level, so that dropping a lag is slicing.
    """
    change = np.diff(y)
    columns = [np.ones(1), np.linspace(-1, 1, change.shape[1])]
    sources = [change]
    if common is not None:
        sources.append(np.diff(common))
        columns = [common[:, :-1], sources[1], *columns]
    z = np.zeros((2 + lags * len(sources) + len(columns), *change.shape))
    z[0], z[1] = change, y[:, :-1]
    for lag in range(1, lags + 1):
        for j, source in enumerate(sources, 2 + (lags - lag) * len(sources)):
            z[j, :, lag:] = source[:, :-lag]
    for j, column in enumerate(columns, len(z) - len(columns)):
        z[j] = column
    return z


def nested_fits(gram, size):
    """Sweep out columns ``size - 1`` down to 2; return what is left of the first two each time."""
    factor = np.empty((size, size, gram.shape[2]))
    left = np.empty((3, size - 1, gram.shape[2]))
    left[:, 0] = gram[0, 0], gram[1, 0], gram[1, 1]
    for step, j in enumerate(range(size - 1, 1, -1)):
        done = factor[j + 1 :, : j + 1]
        row = gram[j, : j + 1] - np.einsum("kn,kin->in", done[:, j], done)
        row = np.multiply(row, np.maximum(row[j], 1e-300) ** -0.5, out=factor[j, : j + 1])
        np.subtract(left[:2, step], row[0] * row[:2], out=left[:2, step + 1])
        np.subtract(left[2, step], row[1] * row[1], out=left[2, step + 1])
    return left


def best_lags(values):
    """Return the first row that is least in each column."""
    return (values == values.min(axis=0)).argmax(axis=0)


def t_ratios(y, common, trends, most, criteria=True):
    """Return ``{(trend, rule, lags): t-ratios}`` for the series in the rows of `y`.

    Under a criterion, `lags` is the largest lag tried. Regressions without a degree of freedom
    are left out.
    """
    n_rows, step = y.shape[1] - 1, 1 if common is None else 2
    first = 2 * (step - 1)
    most = max(min(most, (n_rows - first - 2) // (step + 1)), 0)
    z = design(y, common, most)
    rows = z[:, :, most:].transpose(1, 0, 2)
    gram = (rows @ rows.transpose(0, 2, 1)).transpose(1, 2, 0).copy()
    found, chosen = {}, {}
    for lags in range(most, -1, -1):
        n = n_rows - lags
        for trend in trends:
            size = len(gram) - 2 + N_TERMS[trend]
            dof = n - size + 1
            if dof < 1:
                continue
            response, cross, level = nested_fits(gram, size)[:, N_TERMS[trend] + first :: step]
            slope = cross / level
            rss = np.maximum(response - slope * cross, 1e-30)
            found[trend, "fixed", lags] = slope[-1] * np.sqrt(dof * np.abs(level[-1]) / rss[-1])
            if lags and criteria:
                fit, count = n * np.log(rss), step * np.arange(lags + 1)[:, None]
                aic = fit + 2 * count
                values = aic, fit + np.log(n) * count, aic + 2 * n * level[0] * slope**2 / rss
                for rule, value in zip(LAG_CRITERIA, values, strict=True):
                    chosen[trend, rule, lags] = best_lags(value)
        if lags:
            # The longest lag gives its place to the response and the level, and a row is won.
            for array in (z, gram, gram.transpose(1, 0, 2)):
                array[step : step + 2] = array[:2].copy()
            z, gram = z[step:], gram[step:, step:]
            row = np.ascontiguousarray(z[:, :, lags - 1])
            for j in range(len(gram)):
                gram[j, : j + 1] += row[j] * row[: j + 1]
    series = np.arange(len(y))
    for trend in trends:
        fixed = [found[key] for lag in range(most + 1) if (key := (trend, "fixed", lag)) in found]
        fixed = np.array(fixed)
        found |= {key: fixed[lags, series] for key, lags in chosen.items() if key[0] == trend}
    return found
