"""The model of a long-run relation between levels, and its results."""

from .model import LongRunPanel
from .results import LongRunPanelResults

__all__ = ["LongRunPanel", "LongRunPanelResults"]
