"""The panel unit root tests, one to a file."""
