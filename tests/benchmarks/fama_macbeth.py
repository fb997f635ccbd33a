"""Fama-MacBeth on a million rows, beside a compiled grouped regression and linearmodels."""

import warnings
from functools import partial

import numpy as np

import panelxd as pxd
from panelxd.simulate import factor_regression

from .measure import Row, Table, growth, paired, peak_bytes, ratio, versus
from .shapes import SHUFFLED, row_orders, staggered

TITLE = "Fama-MacBeth"

TERMS = ["x1", "x2", "x3", "x4", "x5"]
FORMULA = "y ~ " + " + ".join(TERMS)
IDS = {"entity": "unit", "time": "period"}
WHY = """panelxd also checks the identifiers for duplicates and the values for infinities and codes,
keeps a copy of the data, and computes residuals. polars-ds does none of these."""


def _frame(n_units):
    return factor_regression(n_units, 200, n_regressors=5, n_factors=1, rng=0).data.reset_index()


def _answer(params, errors):
    return np.r_[params[TERMS], errors[TERMS]]


def _ours(data):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pxd.InferenceWarning)
        fit = pxd.panel_regression(FORMULA, data, **IDS).fit("fm")
    return _answer(fit.params, fit.bse)


def _polars_ds(frame):
    import polars_ds

    regression = polars_ds.lin_reg(*TERMS, target="y", add_bias=True).alias("slopes")
    slopes = np.array(frame.group_by("period").agg(regression)["slopes"].to_list())[:, :-1]
    return np.r_[slopes.mean(axis=0), slopes.std(axis=0, ddof=1) / np.sqrt(len(slopes))]


def _linearmodels(data):
    from linearmodels import FamaMacBeth

    indexed = data.set_index(list(IDS.values()))
    fit = FamaMacBeth.from_formula(f"{FORMULA} + 1", indexed).fit()
    return _answer(fit.params, fit.std_errors)


def _beside_polars_ds(data):
    import polars

    for order, rows in row_orders(data).items():
        jobs = (
            partial(_ours, rows),
            partial(_polars_ds, polars.from_pandas(rows)),
            lambda rows=rows: _polars_ds(polars.from_pandas(rows)),
        )
        # polars is much slower on its first call after a pause, so only second calls count.
        ours, native, converted = paired(*(job for job in jobs for _ in range(2)), turns=11)[1::2]
        at_most = None if order == SHUFFLED else 2
        yield Row(f"panelxd, rows {order}", ours.seconds, "s")
        yield ratio(f"Time over polars-ds's, rows {order}", ours, native, at_most=at_most, why=WHY)
        yield ratio("The same, if it too starts from pandas", ours, converted)
    yield versus("polars-ds", ours, native)[-1]


def tables():
    small = _frame(5000)
    yield Table(
        "Beside polars-ds",
        """From a DataFrame of 1,000,000 rows (N = 5,000, T = 200, five regressors) to coefficients
        and standard errors. The peer is ``lin_reg`` grouped by period, on one thread. It starts
        from a polars frame, except where the table says otherwise. Each is timed on the second of
        two calls in a row.""",
        list(_beside_polars_ds(small)),
    )
    jobs = (partial(job, small) for job in (_ours, _linearmodels))
    yield Table(
        "Beside linearmodels",
        "The same data, sorted by unit.",
        versus("linearmodels", *paired(*jobs, turns=3), at_least=5),
    )
    jobs = (partial(_ours, rows) for rows in (staggered(small), small))
    ragged = ratio("Time, ragged over balanced", *paired(*jobs), at_most=4)
    large = _frame(50_000)
    peak = peak_bytes(partial(_ours, large)) / large.memory_usage().sum()
    label = "At ten times the size, peak memory over the data's size"
    yield Table(
        "Ragged and larger panels",
        """In the ragged panel 70% of the units enter late or leave early. Ten times the size is
        N = 50,000.""",
        [ragged, *growth(_ours, small, large), Row(label, peak, "x", target=(None, 3))],
    )
