"""Panel unit root tests of the first and the second generation."""

from .api import unit_root
from .battery import UnitRootTable
from .methods.panic import PanicResult
from .results import UnitRootResult

__all__ = ["PanicResult", "UnitRootResult", "UnitRootTable", "unit_root"]
