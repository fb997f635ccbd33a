"""Checking the arguments of ``fit`` against an estimator's record."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, get_args

from ..exceptions import OptionError
from ..panel.design import Design
from ..panel.index import PanelIndex
from ..panel.options import choose, flag, suggestion, whole_number
from .covariance.options import KERNEL_COVARIANCES, covariance_option
from .estimator import Estimator
from .records import Request

Weighting = Literal["leave-one-out", "sample"]
BiasCorrection = Literal["jackknife", "analytic", "bootstrap"]


def read_request(
    estimator: Estimator,
    index: PanelIndex,
    cov_type: Any,
    cov_kwds: Any,
    *,
    by: Any = None,
    weighting: Any = "leave-one-out",
    bias_correction: Any = None,
    bias_kwds: Any = None,
) -> Request:
    """Check the options, and fill in the estimator's defaults."""
    choose("weighting", weighting, get_args(Weighting))
    by = _replicates(estimator, index, by)
    label = f"method={estimator.name!r}" + f" by {by}" * (by is not None)
    kind, options = covariance_option(cov_type, cov_kwds, estimator.covariances[by], label)
    if estimator.generalised and kind in KERNEL_COVARIANCES:
        options.setdefault("prewhiten", "maxlags" not in options)
    choose("bias_correction", bias_correction, (None, *get_args(BiasCorrection)))
    if bias_correction == "analytic" and not estimator.analytic_correction:
        raise OptionError(f"{estimator.name} has no analytic bias correction; only 'ife' has.")
    if bias_correction and not estimator.correctable:
        reason = (
            "the bootstrap holds the regressors fixed, and those in brackets move with the errors"
            if estimator.instrumented
            else "with a lagged response its bias does not fade as the panel grows"
        )
        raise OptionError(
            f"method={estimator.name!r} has no bias correction, since {reason}. Use method='ls' "
            "with fixed effects and no instruments."
        )
    allowed = estimator.corrected_covariances
    if bias_correction not in (None, "bootstrap") and allowed and kind not in allowed:
        raise OptionError(
            f"With the {bias_correction}, {estimator.name} takes only "
            f"cov_type={' or '.join(map(repr, allowed))}."
        )
    weighting = weighting if estimator.generalised else None
    draws = _read_bias_kwds(bias_kwds, bias_correction)
    return Request(estimator.name, by, kind, options, weighting, bias_correction, draws)


def _read_bias_kwds(bias_kwds: Any, bias_correction: str | None) -> dict[str, Any]:
    if bias_kwds is None:
        return {}
    if not isinstance(bias_kwds, Mapping):
        raise OptionError(f"bias_kwds must be a dict, not {type(bias_kwds).__name__}.")
    if bias_kwds and bias_correction != "bootstrap":
        raise OptionError("bias_kwds goes with bias_correction='bootstrap'.")
    for key in bias_kwds:
        choose("bias_kwds key", key, ("reps", "rng", "n_jobs", "progress"))
    return dict(bias_kwds)


def require_support(estimator: Estimator, design: Design, others: Iterable[Estimator]) -> None:
    """Refuse instruments or absorbed effects that an estimator would pass over."""
    if design.endogenous and not estimator.instrumented:
        able = " or ".join(repr(other.name) for other in others if other.instrumented)
        raise OptionError(
            f"method={estimator.name!r} cannot use the instruments in brackets. "
            + (f"Use method={able}." if able else "Take the brackets out of the formula.")
        )
    if design.groupings and not estimator.absorbs:
        name = next(iter(design.groupings))
        raise OptionError(
            f"method={estimator.name!r} cannot absorb the effects of {name!r}. Use method='ls', or "
            "write them into the formula as dummies, with C(...)."
        )


def read_use_t(use_t: Any, estimator: Estimator, request: Request) -> bool:
    """Check ``use_t``, whose default follows statsmodels."""
    if use_t is None:
        return not estimator.normal_if_robust or request.cov_type == "nonrobust"
    return flag("use_t", use_t)


def read_csa_lags(csa_lags: Any, averaged: Sequence[str]) -> int | tuple[int, ...]:
    """Check ``csa_lags``: a number, or a mapping in which an average left out has no lags."""
    if not isinstance(csa_lags, Mapping):
        return whole_number("csa_lags, unless it maps variables to numbers,", csa_lags)
    names = {name.replace(" ", ""): name for name in averaged}
    lags = dict.fromkeys(averaged, 0)
    for key, count in csa_lags.items():
        if (name := names.get(str(key).replace(" ", ""))) is None:
            raise OptionError(
                f"csa_lags names {key!r}, which is not averaged. {suggestion(key, averaged)}"
            )
        lags[name] = whole_number(f"csa_lags[{key!r}]", count)
    return tuple(lags.values()) if any(lags.values()) else 0


def _replicates(estimator: Estimator, index: PanelIndex, by: Any) -> str | None:
    if choose("by", by, (None, "entity", "time")) is None:
        larger = "entity" if index.n_entities > index.n_periods else "time"
        return larger if estimator.generalised else next(iter(estimator.covariances))
    if by not in estimator.covariances:
        raise OptionError(f"method={estimator.name!r} {estimator.other_by}")
    return by
