"""What statsmodels, linearmodels and pyfixest keep of a fit. None of them is imported."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import PanelDataError
from ..numerics.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class ForeignFit:
    """What another package keeps of a fit, in the rows that it used."""

    estimator: str
    #: The response, and then the regressors.
    table: pd.DataFrame
    #: NaN in a row that has none, as the first of each unit in first differences.
    resid: FloatArray
    weights: FloatArray
    #: Which of the rows that the user gave were used.
    used: BoolArray
    #: Those rows, or the used ones, as the formula saw them. linearmodels keeps none.
    data: pd.DataFrame | None = None
    #: `data` has the columns that the formula did not read, too.
    every_column: bool = False
    #: The group of each row, where the residuals are net of an effect for each group.
    groups: pd.Series | None = None
    #: The rows' numbers in further groupings that have such effects.
    components: tuple[IntArray, ...] = ()


def is_pyfixest(result: Any) -> bool:
    return type(result).__module__.partition(".")[0] == "pyfixest"


def take_apart(result: Any) -> ForeignFit:
    """Gather the residuals of a fit, with its variables and its rows."""
    if is_pyfixest(result):
        return _of_pyfixest(result)
    estimator = type(result.model).__name__
    linearmodels = hasattr(result, "resids")
    if not linearmodels and getattr(result.model, "endog", None) is None:
        raise PanelDataError(f"This {estimator} fit has no data, as after remove_data(). Refit.")
    resid = result.resids if linearmodels else getattr(result, "resid", None)
    link = getattr(getattr(result.model, "family", None), "link", None)
    if resid is None and type(link).__name__.lower() == "identity":
        resid = result.resid_response
    if resid is None:
        raise PanelDataError(
            f"This {estimator} fit has no residuals of a linear model. Pass a Series of those that "
            "you want, such as the response less fit.predict(), with entity= and time=."
        )
    if np.ndim(resid) != 1:
        raise PanelDataError(
            f"This {estimator} fit has residuals for several equations. If each equation is a "
            "unit, pass the frame of residuals itself."
        )
    fit = (_of_linearmodels if linearmodels else _of_statsmodels)(estimator, result.model, resid)
    if len(fit.resid) != len(fit.table):
        raise PanelDataError(
            f"This {estimator} fit has {len(fit.resid)} residuals for {len(fit.table)} rows. "
            "The diagnostics need one for each entity and period."
        )
    return fit


def _of_statsmodels(estimator: str, model: Any, resid: Any) -> ForeignFit:
    labels = getattr(model.data, "row_labels", None)
    columns = [model.endog] if model.exog is None else [model.endog, model.exog]
    values = np.column_stack(columns).astype(float, copy=False)
    names = [str(model.endog_names), *(model.exog_names or ())][: values.shape[1]]
    table = pd.DataFrame(values, labels, names, copy=False)
    table.attrs["unlabelled"] = labels is None
    dropped = list(getattr(model.data, "missing_row_idx", ()))
    used = np.ones(len(table) + len(dropped), bool)
    used[dropped] = False
    data = getattr(model.data, "frame", None)
    data = data if isinstance(data, pd.DataFrame) else None
    if data is not None:
        used = used if len(data) == len(used) else _rows_among(data, table)
        _refuse_edited(data, used, table)
    # The weights of a robust fit are its verdict on each residual, which stays a residual.
    weights = 1.0 if hasattr(model, "M") else getattr(model, "weights", 1.0)
    weights = np.asarray(weights) if np.shape(weights) == (len(table),) else np.ones(len(table))
    # MixedLM, when told to drop missing rows, also drops the columns that its formula lacks.
    mixed = hasattr(model, "exog_re")
    whole = data is not None and not (mixed and all(str(c) in model.formula for c in data))
    effects = mixed and model.exog_re is not None and (model.exog_re == 1).all(axis=0).any()
    groups = None
    if effects:
        named = getattr(model.data, "exog_re_names", None) or [None]
        groups = pd.Series(np.asarray(model.groups), table.index, name=named[0])
    resid, components = np.asarray(resid, float), _components(model) if mixed else ()
    return ForeignFit(estimator, table, resid, weights, used, data, whole, groups, components)


def _components(model: Any) -> tuple[IntArray, ...]:
    """Number the levels of each variance component of a MixedLM that is a set of intercepts."""
    found = []
    for blocks in model.exog_vc.mats:
        codes, start = np.zeros(len(model.endog), int), 0
        for label, block in zip(model.group_labels, blocks, strict=True):
            rows, levels = block.nonzero()
            if not np.array_equal(np.sort(rows), np.arange(block.shape[0])) or (
                block.max() != 1 or block.sum() != len(rows)
            ):
                break
            codes[np.asarray(model.row_indices[label])[rows]] = start + levels
            start += block.shape[1]
        else:
            found.append(codes)
    return tuple(found)


def _rows_among(data: pd.DataFrame, table: pd.DataFrame) -> BoolArray:
    """Find the rows that a fit used when it does not say. Repeated labels are matched in turn."""
    response = data.get(table.columns[0])
    if data.index.is_unique or response is None:
        return np.asarray(data.index.isin(table.index))
    given = pd.MultiIndex.from_arrays([data.index.to_flat_index(), response.astype(float)])
    return np.asarray(given.isin(list(zip(table.index, table.iloc[:, 0], strict=True))))


def _refuse_edited(data: pd.DataFrame, used: BoolArray, table: pd.DataFrame) -> None:
    """statsmodels keeps the user's own frame, whose rows may since have been moved in place."""
    same = data.index[used].equals(table.index)
    response = data.get(table.columns[0])
    if same and isinstance(response, pd.Series) and response.dtype.kind in "iuf":
        values = response.to_numpy(dtype=float, na_value=np.nan)[used]
        same = np.array_equal(values, table.iloc[:, 0])
    if not same:
        raise PanelDataError(
            "The data were changed after the fit, so its residuals cannot be matched to their "
            "rows. Fit again, or pass the residuals with a two-level index."
        )


def _of_linearmodels(estimator: str, model: Any, resid: pd.Series) -> ForeignFit:
    def columns(part: Any) -> pd.DataFrame:
        return part.dataframe if hasattr(part, "dataframe") else part.pandas

    parts = [getattr(model, name, None) for name in ("dependent", "exog", "endog")]
    frames = [columns(part) for part in parts if part is not None]
    labels = frames[0].index
    # Its IV models drop the names of the levels, which tell the entity from the time.
    names = getattr(model, "_original_index", labels).names
    labels = labels.set_names(names) if len(names) == labels.nlevels else labels
    values = np.column_stack([frame.to_numpy(dtype=float) for frame in frames])
    table = pd.DataFrame(values, labels, [name for frame in frames for name in frame], copy=False)
    used = getattr(model, "not_null", getattr(model, "notnull", None))
    if used is None and hasattr(model, "_drop_locs"):
        used = ~np.asarray(model._drop_locs)
    if used is None or np.count_nonzero(used) != len(table):
        used = np.ones(len(table), bool)
    given = getattr(parts[0], "original", None)
    table.attrs["unlabelled"] = labels.nlevels == 1 and isinstance(given, np.ndarray)
    if len(resid) < len(table) and resid.index.nlevels == labels.nlevels and labels.is_unique:
        resid = resid.reindex(labels)
    weights = columns(model.weights).to_numpy(dtype=float).ravel()
    return ForeignFit(estimator, table, resid.to_numpy(dtype=float), weights, np.asarray(used))


def _of_pyfixest(result: Any) -> ForeignFit:
    """pyfixest keeps the rows that it used, numbered afresh, and the positions of the others."""
    estimator = type(result).__name__
    if hasattr(result, "all_fitted_models"):
        raise PanelDataError("This pyfixest result holds several fits. Pick one: .fetch_model(0).")
    data = getattr(result, "_data", None)
    if not isinstance(data, pd.DataFrame) or data.empty or not hasattr(result, "_X"):
        raise PanelDataError(
            f"This {estimator} fit has no data. Fit again without lean=True or store_data=False."
        )
    if getattr(result, "deviance", None) is not None:
        raise PanelDataError(
            f"This {estimator} fit is not linear. Pass a Series of the residuals that you want, "
            "with entity= and time=."
        )
    resid = np.asarray(result.resid(), float).ravel()
    weights = np.asarray(result._weights, float).ravel()
    columns = {str(result._depvar): np.asarray(result._Y_untransformed, float).ravel()}
    # Of a regressor that is not a column of the data, only what the effects left is kept.
    left = getattr(result, "_Xd", pd.DataFrame())
    for name in map(str, result._coefnames):
        if name in data or name in left:
            columns[name] = (data if name in data else left)[name].to_numpy(dtype=float)
    table, data = pd.DataFrame(columns), data.reset_index(drop=True)
    table.attrs["unlabelled"] = data.attrs["unlabelled"] = True
    dropped = sorted(getattr(result, "_na_index", ()))
    used = np.ones(len(table) + len(dropped), bool)
    used[[row for row in dropped if row < len(used)]] = False
    used = used if used.sum() == len(table) else np.ones(len(table), bool)
    return ForeignFit(estimator, table, resid, weights, used, data, every_column=True)
