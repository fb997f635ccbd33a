"""What a long-run fit says of its terms, and of the limits of its sample."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

from ...exceptions import InferenceWarning, warn
from ...numerics.arrays import FloatArray
from ...panel.options import listing
from ...report.summary import Facts
from .method import Maxima, Method, Solved
from .records import Layout, LongRunSpecification

#: A bias of this many standard errors, or errors too small by this factor, make a 95% interval
#: cover under 92% and under 88% of the time.
HARMFUL_BIAS, HARMFUL_RATIO = 0.5, 1.25


def _numbers(values: FloatArray, digits: int = 4) -> str:
    return ", ".join(f"{value:.{digits}g}" for value in values)


def layout_facts(method: Method, layout: Layout, spec: LongRunSpecification) -> Facts:
    facts: Facts = []
    if method.ordered:
        q = layout.q if len(set(layout.q)) > 1 else layout.q[:1]
        chosen = f" by {spec.order.upper()}" if isinstance(spec.order, str) else ""
        facts.append(("Order", f"{(layout.p, *q)}{chosen}"))
    if "lags" in method.options:
        facts.append(("Lags, leads", f"{layout.q[0] - 1}, {layout.leads}"))
    if "bandwidth" in method.options:
        facts.append(("Bandwidth", layout.bandwidth))
    if lags := layout.csa_lags:
        facts.append(("Lags of averages", listing(lags if len(set(lags)) > 1 else lags[:1], 8)))
    return facts


def unused_options(method: Method, spec: LongRunSpecification) -> Iterator[str]:
    if spec.own_csa and not method.averages:
        yield f"{method.name} uses no averages, so csa_lags plays no part."
    if not method.ordered and (isinstance(spec.order, str) or set(spec.order) != {1}):
        yield f"{method.name} takes {' and '.join(method.options)} in fit(); order plays no part."


def about_maxima(maxima: Maxima) -> Iterator[str]:
    if not maxima.converged:
        yield warn(
            "The search did not converge: the likelihood still rises where it stopped, so these "
            "data do not pin down a common long run. Check cointegration(), or use fit('mg').",
            InferenceWarning,
        )
    elif len(maxima.llf) > 1:
        shortfall = maxima.llf[0] - maxima.llf[1]
        text = (
            f"The likelihood has {len(maxima.llf)} maxima, and the highest is reported. The next, "
            f"at {_numbers(maxima.params[1])}, is lower by {shortfall:.2f}; .maxima lists them."
        )
        doubt = "The data can hardly tell the two apart, which the intervals ignore. Try fit('mg')."
        close = 2 * shortfall < stats.chi2.isf(0.01, maxima.params.shape[1])
        yield warn(f"{text} {doubt}", InferenceWarning) if close else text


def about_speed(speed: float, error: float) -> Iterator[str]:
    if not speed > 3 * error:
        yield warn(
            f"The speed of adjustment, {speed:.3f}, is not clearly above zero, so there may be no "
            "long run to estimate. Check cointegration().",
            InferenceWarning,
        )


def about_units(method: Method, solved: Solved, labels: pd.Index) -> Iterator[str]:
    """Warn when one unit's ratio decides an average, as when it hardly adjusts."""
    if solved.units is None or not method.corrects_errors:
        return
    squares = solved.influence.units**2
    swamping = (squares > 0.5 * squares.sum(axis=0)).any(axis=1)
    slow = solved.short_run[:, 0] <= 0.02
    slow |= swamping & (solved.short_run[:, 0] < np.nanmedian(solved.short_run[:, 0]) / 3)
    if slow.any():
        other = "cs-dl" if method.averages else "pmg"
        text = (
            f"{slow.sum()} unit(s) adjust slowly or not at all ({listing(labels[slow], 5)}), so "
            f"their long-run coefficients can swamp the average. Compare with fit({other!r})."
        )
        yield warn(text, InferenceWarning)


def about_dependence(method: Method, ratio: float) -> Iterator[str]:
    """`ratio` is how much larger the standard errors are when units may share shocks."""
    if ratio > HARMFUL_RATIO:
        other = ", or fit('cs-ardl') if the regressors share them too" * (not method.averages)
        yield warn(
            f"The units share shocks, which makes the standard errors up to {ratio:.1f} times as "
            f"large as these. Use cov_type='twoway'{other}.",
            InferenceWarning,
        )


def about_bias(method: Method, bias: FloatArray | None, errors: FloatArray) -> str:
    """`bias` is what a short simulation found, if there was one."""
    modelled = method.corrects_errors and method.by_unit
    other = f", or fit({'cs-ardl' if method.averages else 'pmg'!r})" * (not modelled)
    way_out = f"Use bias_correction='bootstrap'{other}."
    if bias is not None and (np.abs(bias) > HARMFUL_BIAS * errors).any():
        return warn(
            f"In panels simulated like this one, {method.name} is off by about "
            f"{_numbers(bias, 2)}, which the intervals ignore. {way_out}",
            InferenceWarning,
        )
    speed = ", and overstate the speed of adjustment" * method.corrects_errors
    return f"Few periods pull the long run towards the short-run effect{speed}. {way_out}"


def about_correction(method: Method) -> Iterator[str]:
    if not method.corrects_errors:
        yield (
            "Some bias can remain, and the intervals can be too short. "
            f"fit({'cs-ardl' if method.averages else 'mg'!r}) needs less correcting."
        )
