"""The null distributions of unit root statistics."""
