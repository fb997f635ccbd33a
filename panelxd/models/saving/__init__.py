"""The plain values in which results are saved."""
