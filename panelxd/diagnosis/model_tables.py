"""`model_table`: fits side by side."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..exceptions import OptionError, PanelError
from ..notes import Note, cautions_in
from ..panel.options import choose, flag, whole_number
from ..panel.reader import read_series
from ..panel.series import PanelSeries
from ..report.paper import STARS, Numeral, PaperTable
from ..report.results import Sample
from .checks import DEFAULT_CHECKS, Entry, gathered, reading

_ESTIMATE_NAMES = (
    ("params", "bse", "pvalues"),
    ("params", "std_errors", "pvalues"),
    ("coef", "se", "pvalue"),
)


class _Column(NamedTuple):
    """What a table shows of one fit."""

    #: ``coef``, ``std err`` and ``pvalue`` by coefficient.
    estimates: pd.DataFrame
    facts: dict[str, Any]
    entries: dict[str, Entry]
    notes: list[str]


def model_table(
    fits: Sequence[Any] | Mapping[str, Any],
    *,
    names: Sequence[str] | None = None,
    diagnostics: bool = True,
    coefficients: Sequence[str] | Mapping[str, str] | None = None,
    digits: int = 3,
    entity: Any = None,
    time: Any = None,
) -> PaperTable:
    """Set fitted models side by side, as the main table of a paper.

    Each column has the coefficients with standard errors and stars, the estimator, the size of the
    sample, and the default diagnostics of the residuals.

    Parameters
    ----------
    fits : list or dict of results
        Fits of panelxd, statsmodels, linearmodels or pyfixest. The keys of a dict head the columns.
    names : list of str, optional
        The heads of the columns; by default (1), (2) and so on.
    diagnostics : bool
        Add rows for `cd_test`, `exponent` and `unit_root` of the residuals.
    coefficients : list or dict, optional
        The coefficients to show, in order. A dict also gives each a label.
    digits : int
        The decimals of the coefficients and their standard errors.
    entity, time : str, optional
        The columns that identify units and periods, for fits of other packages that do not know.

    Returns
    -------
    PaperTable
        It prints, and has ``as_latex()``, ``as_html()``, ``as_csv()`` and ``to_frame()``.

    See Also
    --------
    variable_table : The same diagnostics for the variables themselves.
    diagnose : What the diagnostics of one fit imply.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
    >>> fixed = pxd.panel_regression("lgdp ~ lcap", data, **ids, effects="twoway")
    >>> factors = pxd.latent_factor_panel("lgdp ~ lcap", data, **ids)
    >>> fits = {"FE": fixed.fit(cov_type="cluster"), "CCE": factors.fit()}
    >>> table = pxd.model_table(fits, diagnostics=False)
    >>> table.to_frame().loc["lcap", "coef"].astype(float).round(2).to_dict()
    {'FE': 0.66, 'CCE': 0.7}
    """
    diagnostics, digits = flag("diagnostics", diagnostics), whole_number("digits", digits)
    named = _named(fits, names).items()
    columns = {name: _column(fit, diagnostics, entity, time) for name, fit in named}
    labels = _labels(coefficients, columns)
    blocks = [_estimate_rows(columns, labels, digits), _fact_rows(columns)]
    notes = [f"Standard errors are in parentheses. {STARS}"]
    if diagnostics:
        blocks.append(_diagnostic_rows(columns))
        entries = {
            check: {name: column.entries.get(key, Entry()) for name, column in columns.items()}
            for key, check in DEFAULT_CHECKS.items()
        }
        notes.append(f"The last rows are about the residuals. {reading(entries)}")
    notes += gathered({name: column.notes for name, column in columns.items()})
    return PaperTable(["", *columns], blocks, _numbers(columns, labels), tuple(notes))


def _named(fits: Any, names: Any) -> dict[str, Any]:
    if isinstance(fits, Mapping):
        names, fits = list(fits) if names is None else names, fits.values()
    fits = list(fits) if isinstance(fits, Iterable) else [fits]
    if not fits or not all(_estimates(fit) is not None for fit in fits):
        raise OptionError("model_table takes a list of fitted models. Call .fit() on each first.")
    if names is None:
        names = [f"({j})" for j in range(1, len(fits) + 1)]
    names = [names] if isinstance(names, str) else list(map(str, names))
    if len(names) != len(fits) or len(set(names)) != len(fits):
        raise OptionError(
            f"names needs {len(fits)} different names, one for each fit, not {names}."
        )
    return dict(zip(names, fits, strict=True))


def _labels(coefficients: Any, columns: dict[str, _Column]) -> dict[str, str]:
    known = dict.fromkeys(name for column in columns.values() for name in column.estimates.index)
    if coefficients is None:
        coefficients = known.keys()
    elif isinstance(coefficients, str):
        coefficients = [coefficients]
    labels = coefficients if isinstance(coefficients, Mapping) else {c: c for c in coefficients}
    return {choose("coefficients", name, known): str(label) for name, label in labels.items()}


def _estimates(fit: Any) -> pd.DataFrame | None:
    """Read the coefficients under the names that the fit's package gives them."""
    for names in _ESTIMATE_NAMES:
        if all(hasattr(fit, name) for name in names):
            parts = (getattr(fit, name) for name in names)
            columns = [pd.Series(part() if callable(part) else part) for part in parts]
            return pd.concat(columns, axis=1, keys=["coef", "std err", "pvalue"]).rename(index=str)
    return None


def _column(fit: Any, diagnostics: bool, entity: Any, time: Any) -> _Column:
    ours, series, entries = hasattr(fit, "_notes"), None, {}
    notes: list[str] = [*cautions_in(fit._notes() if ours else ())]
    try:
        if diagnostics or not ours:
            series = read_series(fit) if ours else read_series(fit, None, entity, time)
    except PanelError as error:
        notes += [Note(f"There are no diagnostics. {error}", "data")] * diagnostics
    if diagnostics and series is not None:
        entries = {key: check.entry(series, "c") for key, check in DEFAULT_CHECKS.items()}
    notes += [note for entry in entries.values() for note in entry.notes]
    return _Column(_estimates(fit), _facts(fit, ours, series), entries, notes)


def _facts(fit: Any, ours: bool, series: PanelSeries | None) -> dict[str, Any]:
    """Describe a fit, as far as its package tells."""
    model, sample = getattr(fit, "model", fit), fit if series is None else Sample.of(series)
    method = getattr(fit, "method", None) if ours else None
    effects = getattr(model, "effects", None)
    nobs = getattr(fit, "nobs", getattr(sample, "nobs", None))
    return {
        "Dep. variable": getattr(model, "endog_names", None),
        "Estimator": method.upper() if method else type(model).__name__.lstrip("_"),
        "Effects": effects if isinstance(effects, str) else None,
        "Standard errors": getattr(fit, "cov_type", None),
        "Units (N)": getattr(sample, "n_entities", None),
        "Periods (T)": getattr(sample, "n_periods", None),
        "Observations": None if nobs is None else int(nobs),
    }


def _estimate_rows(
    columns: dict[str, _Column], labels: dict[str, str], digits: int
) -> list[list[str]]:
    rows = []
    for name, label in labels.items():
        upper, lower = [label], [""]
        for column in columns.values():
            if name not in column.estimates.index:
                upper, lower = [*upper, ""], [*lower, ""]
                continue
            value, error, pvalue = column.estimates.loc[name]
            upper.append(Numeral.of(value, digits, pvalue))
            lower.append(Numeral.of(error, digits, around=("(", ")")))
        rows += [upper, lower]
    return rows


def _fact_table(columns: dict[str, _Column]) -> dict[str, list[Any]]:
    labels = next(iter(columns.values())).facts
    table = {label: [column.facts[label] for column in columns.values()] for label in labels}
    return {label: row for label, row in table.items() if any(v is not None for v in row)}


def _fact_rows(columns: dict[str, _Column]) -> list[list[str]]:
    return [
        [label, *(Numeral.of(v, 0) if isinstance(v, int) else str(v or "") for v in row)]
        for label, row in _fact_table(columns).items()
    ]


def _diagnostic_rows(columns: dict[str, _Column]) -> list[list[str]]:
    rows = []
    for key, check in DEFAULT_CHECKS.items():
        cells = [column.entries.get(key, Entry()).cells(2) for column in columns.values()]
        upper, lower = zip(*cells, strict=True)
        rows += [[check.label, *upper], ["", *lower]][: 1 + check.tests]
    return rows


def _numbers(columns: dict[str, _Column], labels: dict[str, str]) -> pd.DataFrame:
    rows: dict[tuple[str, str], list[Any]] = {
        (label, what): [column.estimates[what].get(name, np.nan) for column in columns.values()]
        for name, label in labels.items()
        for what in ("coef", "std err", "pvalue")
    }
    rows |= {(label, ""): row for label, row in _fact_table(columns).items()}
    for key, check in DEFAULT_CHECKS.items():
        if any(key in column.entries for column in columns.values()):
            entries = [column.entries.get(key, Entry()) for column in columns.values()]
            rows[check.label, "statistic" if check.tests else "estimate"] = [
                e.value for e in entries
            ]
            if check.tests:
                rows[check.label, "pvalue"] = [e.pvalue for e in entries]
    index = pd.MultiIndex.from_tuples(list(rows), names=["row", "value"])
    return pd.DataFrame(list(rows.values()), index, list(columns), dtype=object)
