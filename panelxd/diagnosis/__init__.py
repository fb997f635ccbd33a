"""The main diagnostics on one page, and what follows from them."""

from .api import diagnose
from .results import Diagnosis

__all__ = ["Diagnosis", "diagnose"]
