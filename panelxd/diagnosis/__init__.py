"""The main diagnostics on one page, and the tables of a paper."""

from ..report.paper import PaperTable
from .api import diagnose
from .model_tables import model_table
from .results import Diagnosis
from .variable_tables import variable_table

__all__ = ["Diagnosis", "PaperTable", "diagnose", "model_table", "variable_table"]
