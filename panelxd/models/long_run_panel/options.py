"""Checking the options of `LongRunPanel` and of its fits."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal, get_args

from ...estimators.covariance.options import covariance_option
from ...estimators.long_run.layouts import CRITERIA
from ...estimators.long_run.method import Method
from ...estimators.long_run.records import LongRunRequest
from ...estimators.long_run.table import METHODS
from ...exceptions import OptionError
from ...panel.options import choose, listing, suggestion, whole_number

OrderCriterion = Literal["aic", "bic", "hqic"]
LongRunCorrection = Literal["jackknife", "bootstrap"]


def read_order(order: Any, names: list[str]) -> tuple[int, ...] | str:
    """Check ``order``. Returns a criterion, or the lags of the response and of each regressor."""
    if isinstance(order, str):
        return choose("order", order, CRITERIA)
    if not isinstance(order, tuple | list) or len(order) not in (2, 1 + len(names)):
        each = f", with one q for all or one for each of {listing(names, 8)}" * (len(names) > 1)
        raise OptionError(
            f"order must be (p, q), the lags of the response and of the regressors{each}; or "
            f"'aic', 'bic' or 'hqic'. It is {order!r}."
        )
    p, *q = (whole_number("Each part of order", lags) for lags in order)
    return (p, *q * (len(names) // len(q)))


def read_fit_options(
    method: Method,
    order: tuple[int, ...] | str,
    cov_type: Any,
    cov_kwds: Any,
    bias_correction: Any,
    options: Mapping[str, Any],
) -> LongRunRequest:
    """Check the arguments of ``fit``; `options` are those that only some estimators take."""
    if method.corrects_errors and order[0] == 0:
        raise OptionError(
            f"{method.name} needs a lag of the response, but order has none. Use "
            f"order=(1, {order[1]}), or fit('cs-dl')."
        )
    given = {name: whole_number(name, n) for name, n in options.items() if n is not None}
    for name in given.keys() - set(method.options):
        takers = " and ".join(other.name for other in METHODS.values() if name in other.options)
        hint = " Set its lags with order= in the model." * method.ordered
        raise OptionError(f"{method.name} takes no {name}, which is for {takers}.{hint}")
    spellings = {kind.lower(): kind for kind in method.covariances}
    kind = method.covariances[0] if cov_type is None else spellings.get(str(cov_type).lower())
    if kind is None:
        raise OptionError(
            f"cov_type={cov_type!r} is not a choice for {method.name}. "
            f"{suggestion(cov_type, method.covariances)}"
        )
    if kind == "bootstrap":
        cov_kwds = covariance_option(kind, cov_kwds, (kind,), method.name)[1]
    elif cov_kwds:
        raise OptionError(f"cov_type={kind!r} takes no cov_kwds; only 'bootstrap' does.")
    choose("bias_correction", bias_correction, (None, *get_args(LongRunCorrection)))
    return LongRunRequest(
        method.name,
        cov_type=kind,
        cov_kwds=cov_kwds or {},
        bias_correction=bias_correction,
        lags=given.get("lags"),
        leads=given.get("leads"),
        bandwidth=given.get("bandwidth"),
    )
