"""Checks on the options that users pass, and the wording of lists in messages."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Iterable
from itertools import islice
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np

from ..exceptions import OptionError
from ..numerics.pca import CRITERIA
from ..numerics.pvalues import DEFAULT_SEED, Draws

Trend = Literal["n", "c", "ct"]
Dimension = Literal["entity", "time"]
FixedEffects = Literal["entity", "time", "twoway"]
Missing = Literal["drop", "raise"]

TRENDS = {"n": "none", "c": "constant", "ct": "constant and trend"}


def listing(labels: Collection[Any], most: int = 3) -> str:
    """Name the first few labels: ``ARM, AZE, BIH, ...``."""
    return ", ".join(map(str, islice(labels, most))) + (", ..." if len(labels) > most else "")


def suggestion(name: Any, valid: Iterable[Any]) -> str:
    """Point from a wrong name to the closest valid ones, and list the rest."""
    names = {str(label).strip().lower(): label for label in valid}
    close = difflib.get_close_matches(str(name).strip().lower(), names, n=3, cutoff=0.6)
    hint = f"Did you mean {' or '.join(repr(names[key]) for key in close)}? " if close else ""
    return f"{hint}Valid names: {listing([repr(label) for label in names.values()], 15)}."


def choose(name: str, value: Any, choices: Collection[Any]) -> Any:
    """Return `value` if it is one of `choices`."""
    if (value is None or isinstance(value, str)) and value in choices:
        return value
    raise OptionError(f"{name}={value!r} is not a valid choice. {suggestion(value, choices)}")


def whole_number(name: str, value: Any, minimum: int = 0) -> int:
    """Return `value` as an int of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise OptionError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    return int(value)


def number_between(name: str, value: Any, low: float = 0.0, high: float = 1.0) -> float:
    """Return `value` as a float strictly between `low` and `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        raise OptionError(f"{name} must lie strictly between {low:g} and {high:g}, not {value!r}.")
    return float(value)


def flag(name: str, value: Any) -> bool:
    """Return `value` if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise OptionError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def factor_option(value: Any) -> int | str | None:
    """Check ``n_factors``: None, a count, or the name of a criterion."""
    if isinstance(value, str):
        return choose("n_factors", value, CRITERIA)
    return None if value is None else whole_number("n_factors", value)


def jobs_option(n_jobs: Any) -> int | None:
    """Check ``n_jobs``, where -1 means every core."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise OptionError(f"n_jobs must be a positive whole number, -1 or None, not {n_jobs!r}.")
    return None if n_jobs is None else int(n_jobs)


def seed_from(rng: Any) -> int:
    """Turn ``rng`` into an integer seed that repeats the run when passed back as ``rng``."""
    if rng is None or isinstance(
        rng, np.random.Generator | np.random.SeedSequence | np.random.BitGenerator
    ):
        return int(np.random.default_rng(rng).integers(2**32))
    if isinstance(rng, np.random.RandomState):
        return int(rng.randint(2**31))
    return whole_number("rng, unless it is a NumPy Generator,", rng)


def read_draws(reps: Any, rng: Any, n_jobs: Any, progress: Any) -> Draws:
    """Check the options of a bootstrap p-value. Without ``rng`` the seed is always the same."""
    return Draws(
        None if reps is None else whole_number("reps", reps, 19),
        DEFAULT_SEED if rng is None else seed_from(rng),
        jobs_option(n_jobs),
        None if progress is None else flag("progress", progress),
    )
