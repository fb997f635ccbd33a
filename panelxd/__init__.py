"""Panel data whose units move together, in the style of statsmodels."""

from . import datasets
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

__version__ = "0.1.0"

__all__ = [
    "DataWarning",
    "FormulaError",
    "InferenceWarning",
    "InsufficientDataError",
    "OptionError",
    "PanelDataError",
    "PanelError",
    "PanelWarning",
    "UnbalancedPanelError",
    "datasets",
]
