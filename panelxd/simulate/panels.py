"""A simulated panel with its true values, and the checks that the designs share."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import OptionError
from ..panel.options import seed_from, whole_number
from .processes import Variables


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedPanel:
    """One draw of a design, and the values that generated it.

    Attributes
    ----------
    data : DataFrame
        The variables, indexed by ``unit`` and ``period``, so that models and diagnostics need
        neither ``entity=`` nor ``time=``.
    formula : str
        The regression that the design obeys.
    truth : dict
        Population values. Coefficients, or their means where they differ by unit, are named as
        the terms of `formula`.
    units : DataFrame
        The parameters drawn for each unit.

    See Also
    --------
    factor_regression : One of the designs that return this.
    monte_carlo : Runs a statistic on many draws of a design.

    Examples
    --------
    >>> import panelxd as pxd
    >>> panel = pxd.simulate.factor_regression(20, 10, rng=1)
    >>> panel.formula, panel.data.shape
    ('y ~ x1 + x2', (200, 3))
    >>> panel.truth["x1"]
    1.0
    """

    data: pd.DataFrame
    formula: str
    truth: dict[str, float]
    units: pd.DataFrame

    def __repr__(self) -> str:
        truth = ", ".join(f"{name}={value:.4g}" for name, value in self.truth.items())
        size = f"{len(self.units)} units, {len(self.data)} rows"
        return f"<SimulatedPanel {self.formula!r}: {size}; {truth}>"


def as_panel(drawn: Variables, slopes: dict[str, float], **truth: float) -> SimulatedPanel:
    """Stack the arrays, leaving out the rows where ``y`` is missing."""
    n_periods, n_units = drawn["y"].shape
    units = pd.RangeIndex(n_units, name="unit")
    index = pd.MultiIndex.from_product([units, pd.RangeIndex(n_periods, name="period")])
    data = pd.DataFrame({name: values.T.ravel() for name, values in drawn.items()}, index)
    if np.isnan(drawn["y"]).any():
        data = data.dropna()
    formula = f"y ~ {' + '.join(slopes) or 1}"
    return SimulatedPanel(data, formula, slopes | truth, pd.DataFrame(drawn.units, units))


def start(n_units: Any, n_periods: Any, rng: Any) -> np.random.Generator:
    """Check the panel's size, and return the generator to draw from."""
    whole_number("n_units", n_units, 2)
    whole_number("n_periods", n_periods, 2)
    return rng if isinstance(rng, np.random.Generator) else np.random.default_rng(seed_from(rng))


def parameter_stream(fixed: Any, rng: np.random.Generator) -> np.random.Generator:
    """Return the generator of the units' parameters, which is unrelated to ``rng=fixed``."""
    return rng if fixed is None else np.random.default_rng([whole_number("fixed", fixed), 1])


def number_from(name: str, value: Any, low: float, high: float) -> float:
    """Return `value` as a float from `low` to `high`, both included."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise OptionError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}.")
    return float(value)


def one_or_two(name: str, value: Any, low: float, high: float) -> tuple[float, ...]:
    """Return a number, or a pair of them, as a tuple."""
    values = list(value) if isinstance(value, tuple | list | np.ndarray) else [value]
    if len(values) not in (1, 2):
        raise OptionError(f"{name} must be one number or a pair of numbers, not {value!r}.")
    return tuple(number_from(name, item, low, high) for item in values)
