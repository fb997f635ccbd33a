"""Checking ``cov_type`` and ``cov_kwds``."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any, Literal

from ...exceptions import OptionError
from ...panel.options import listing, suggestion
from .hac import HAC_KEYS

CovType = Literal[
    "nonrobust",
    "nonparametric",
    "HC0",
    "HC1",
    "cluster",
    "driscoll-kraay",
    "hac-groupsum",
    "hac-panel",
    "pcse",
    "HAC",
    "bootstrap",
]
KERNEL_COVARIANCES = ("HAC", "driscoll-kraay", "hac-groupsum", "hac-panel")

# `time`, and `groups` for hac-panel, are accepted as statsmodels requires them; the panel knows.
_KERNEL_KEYS = (*HAC_KEYS, "time", "groups", "df_correction", "adjust")
_KEYS: dict[str, tuple[str, ...]] = {
    "nonrobust": (),
    "nonparametric": (),
    "bootstrap": ("reps", "rng", "n_jobs", "progress"),
    "HC0": ("adjust",),
    "HC1": ("adjust",),
    "cluster": ("groups", "use_correction", "df_correction", "adjust"),
    "driscoll-kraay": _KERNEL_KEYS,
    "hac-groupsum": _KERNEL_KEYS,
    "hac-panel": _KERNEL_KEYS,
    "pcse": ("use_correction",),
    "HAC": HAC_KEYS,
}

# What other packages call a covariance, and ours that may be meant.
_ELSEWHERE = {
    **dict.fromkeys(
        ("robust", "hetero", "heteroskedastic", "white", "hc2", "hc3"),
        ("cluster", "HC1", "driscoll-kraay", "HAC", "nonparametric"),
    ),
    **dict.fromkeys(("clustered", "crv1"), ("cluster", "nonparametric")),
    **dict.fromkeys(("kernel", "hac", "newey-west", "dk"), ("driscoll-kraay", "hac-panel", "HAC")),
    **dict.fromkeys(("unadjusted", "iid", "homoskedastic"), ("nonrobust",)),
}
_ALLOWS = {
    "nonrobust": "independent errors of equal variance",
    "nonparametric": "slopes and errors that differ by unit",
    "HC1": "unequal variances alone",
    "cluster": "any correlation within a unit",
    "driscoll-kraay": "correlation across units",
    "hac-panel": "correlation that fades over time",
    "HAC": "correlation that fades over time",
}


def _advice(cov_type: Any, choices: Collection[str]) -> str:
    """Say which covariance is meant. Spelling alone would take "robust" for "nonrobust"."""
    word = str(cov_type).lower()
    meant = [
        f"{kind!r} for {_ALLOWS[kind]}" for kind in _ELSEWHERE.get(word, ()) if kind in choices
    ]
    if meant:
        return f"Use {', or '.join(meant)}."
    if word in _ELSEWHERE or ("rob" in word and not word.startswith("n")):
        return f"The choices are {listing([repr(kind) for kind in choices], 10)}."
    return suggestion(cov_type, choices)


def covariance_option(
    cov_type: Any, cov_kwds: Any, choices: Collection[str], method: str
) -> tuple[str, dict[str, Any]]:
    """Check ``cov_type``, whose default is the first of `choices`, and ``cov_kwds``."""
    spellings = {choice.lower(): choice for choice in choices}
    kind = next(iter(choices)) if cov_type is None else spellings.get(str(cov_type).lower())
    if kind is None:
        raise OptionError(
            f"cov_type={cov_type!r} is not a choice for {method}. {_advice(cov_type, choices)}"
        )
    if cov_kwds is not None and not isinstance(cov_kwds, Mapping):
        raise OptionError(f"cov_kwds must be a dict, not {type(cov_kwds).__name__}.")
    for key in cov_kwds or ():
        if key not in _KEYS[kind]:
            fitting = [repr(choice) for choice in choices if key in _KEYS[choice]]
            hint = f"It goes with cov_type {listing(fitting, 5)}." if fitting else ""
            hint = hint or (suggestion(key, _KEYS[kind]) if _KEYS[kind] else "It takes none.")
            raise OptionError(f"cov_type={kind!r} does not take {key!r} in cov_kwds. {hint}")
    return kind, dict(cov_kwds or {})
