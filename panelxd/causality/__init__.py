"""Does one variable's past help to predict another?"""

from .api import granger_causality
from .results import CausalityResult

__all__ = ["CausalityResult", "granger_causality"]
