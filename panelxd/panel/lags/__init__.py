"""A model's columns as linear forms in the lags of a few variables."""
