"""Panel data whose units move together, in the style of statsmodels."""

from . import datasets, simulate
from .causality import granger_causality
from .cointegration import cointegration
from .dependence import cd_test, exponent, rolling_exponent
from .diagnosis import diagnose, model_table, variable_table
from .exceptions import (
    DataWarning,
    FormulaError,
    InferenceWarning,
    InsufficientDataError,
    OptionError,
    PanelDataError,
    PanelError,
    PanelWarning,
    UnbalancedPanelError,
)
from .memory import long_memory
from .mixed import classify
from .models import LatentFactorPanel, LongRunPanel, PanelRegression
from .models.two_pass import two_pass
from .panel.balance import balance
from .report.missing import plot_missing
from .specification.hausman import hausman
from .unitroot import unit_root

__version__ = "0.1.0"

panel_regression = PanelRegression.from_formula
latent_factor_panel = LatentFactorPanel.from_formula
long_run_panel = LongRunPanel.from_formula

__all__ = [
    "DataWarning",
    "FormulaError",
    "InferenceWarning",
    "InsufficientDataError",
    "LatentFactorPanel",
    "LongRunPanel",
    "OptionError",
    "PanelDataError",
    "PanelError",
    "PanelRegression",
    "PanelWarning",
    "UnbalancedPanelError",
    "balance",
    "cd_test",
    "classify",
    "cointegration",
    "datasets",
    "diagnose",
    "exponent",
    "granger_causality",
    "hausman",
    "latent_factor_panel",
    "long_memory",
    "long_run_panel",
    "model_table",
    "panel_regression",
    "plot_missing",
    "rolling_exponent",
    "simulate",
    "two_pass",
    "unit_root",
    "variable_table",
]
