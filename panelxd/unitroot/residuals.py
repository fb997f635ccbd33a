"""What estimation does to a unit root test of residuals."""

from __future__ import annotations

from ..panel.series import PanelSeries, Removed

#: The row whose p-value allows for the fit that made the residuals.
REFITTED = "CIPS_fit"


def overfitted(series: PanelSeries) -> bool:
    """Say whether each unit has had coefficients of its own on other series."""
    origin = series.residuals
    if origin is None:
        return False
    loadings = origin.common_removed not in (None, Removed.TIME_EFFECTS)
    return loadings or (origin.by_unit and origin.slopes)


def residual_caveat(series: PanelSeries, refitted: bool) -> str | None:
    """Say what the p-value ignores when the series was itself estimated."""
    origin = series.residuals
    if origin is None:
        return None
    if origin.dynamic and not (origin.long_run and refitted):
        return (
            "A lag of the response makes residuals stationary with or without a long-run "
            "relation, so this is not a test of cointegration. For that, use cointegration() "
            "with the formula in levels."
        )
    if refitted or not (origin.slopes or overfitted(series)):
        return None
    remedy = (
        "unit_root() with its defaults allows for the fit."
        if origin.equation is not None
        else "cointegration() allows for it."
    )
    effect = (
        "is usually rejected even when it is there"
        if overfitted(series)
        else "is rejected too often"
    )
    return (
        "This p-value does not allow for the estimation that made the residuals. Fitting makes "
        f"them look stationary, so a unit root {effect}. {remedy}"
    )
