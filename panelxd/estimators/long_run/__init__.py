"""Estimators of a long-run relation between levels. `table` lists them; `fitting` runs one."""
