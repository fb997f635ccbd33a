"""The cointegration tests, one to a file."""
