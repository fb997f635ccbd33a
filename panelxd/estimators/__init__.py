"""The estimators: a `Design` in and a `Fit` out. Internal."""
