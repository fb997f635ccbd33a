"""Mixed panels: which units are stationary, and how many."""

from .api import classify
from .comparison import ClassificationComparison
from .ng import ShareResult
from .results import ClassificationResult

__all__ = ["ClassificationComparison", "ClassificationResult", "ShareResult", "classify"]
