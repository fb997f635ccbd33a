"""The algebra of linear forms in lagged variables. Constants are ignored."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

#: The weight of each (variable, lag): ``diff(y)`` is ``{("y", 0): 1, ("y", 1): -1}``.
Form = dict[tuple[str, int], float]

# Weights that were found from single-precision data cancel no better than this.
_CANCELS = 1e-5


def plain(variable: str) -> Form:
    return {(variable, 0): 1.0}


def total(parts: Iterable[tuple[float, int, Form]]) -> Form:
    """Add up forms, each given with a weight and a lag."""
    sums: Form = {}
    sizes: Form = {}
    for weight, steps, form in parts:
        for (variable, lag), value in form.items():
            key = variable, lag + steps
            sums[key] = sums.get(key, 0.0) + weight * value
            sizes[key] = sizes.get(key, 0.0) + abs(weight * value)
    return {key: value for key, value in sums.items() if abs(value) > _CANCELS * sizes[key]}


def change(form: Form, steps: int = 1) -> Form:
    return total([(1, 0, form), (-1, steps, form)])


def variables(*forms: Form) -> list[str]:
    return list(dict.fromkeys(variable for form in forms for variable, _ in form))


def lags_in(form: Form, variable: str) -> list[int]:
    return [lag for name, lag in form if name == variable]


def part(form: Form, variable: str) -> Form:
    """Keep the terms in one variable."""
    return {key: value for key, value in form.items() if key[0] == variable}


def substitute(form: Form, variable: str, by: Form) -> Form:
    return total(
        (value, lag, by if name == variable else plain(name)) for (name, lag), value in form.items()
    )


def level(form: Form, steps: int = 1) -> Form | None:
    """Find the form whose change over `steps` periods is this one, if there is one."""
    found: Form = {}
    for variable in variables(form):
        lags = lags_in(form, variable)
        span = range(min(lags), max(lags) + 1)
        sums = np.array([form.get((variable, lag), 0.0) for lag in span])
        noise = _CANCELS * np.abs(sums).sum()
        for j in range(steps, len(sums)):
            sums[j] += sums[j - steps]
        if np.abs(sums[-steps:]).max() > noise:
            return None
        found |= {
            (variable, lag): float(s) for lag, s in zip(span, sums, strict=True) if abs(s) > noise
        }
    return found


def order(form: Form) -> int:
    """Count how many times a form can be cumulated: 1 for ``diff(y)``."""
    below = level(form) if form else None
    return 0 if below is None else 1 + order(below)


def lowest(forms: list[Form], variable: str) -> tuple[str, list[Form]]:
    """Write the terms in a variable by the highest difference of it that serves them all.

    Returns the name of that difference, and the terms as forms in it.
    """
    name, parts = variable, [part(form, variable) for form in forms]
    while True:
        spans = [int(np.ptp(lags_in(form, variable))) for form in parts if form]
        for steps in range(min(spans, default=0), 0, -1):
            below = [found for form in parts if (found := level(form, steps)) is not None]
            if len(below) == len(parts):
                name, parts = f"diff({name}{f', {steps}' * (steps > 1)})", below
                break
        else:
            return name, parts
