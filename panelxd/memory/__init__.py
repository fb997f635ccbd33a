"""Long memory: Whittle estimates of each unit's order of integration, and a panel test."""

from .fisher import LongMemoryResult, long_memory

__all__ = ["LongMemoryResult", "long_memory"]
