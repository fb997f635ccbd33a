"""Long memory: Whittle estimates of each unit's order of integration, and a panel test."""

from .api import long_memory
from .fisher import LongMemoryResult

__all__ = ["LongMemoryResult", "long_memory"]
