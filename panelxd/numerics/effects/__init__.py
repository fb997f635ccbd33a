"""Fixed effects of any number of groupings, exact in unbalanced panels and without dummies."""

from .bins import Bins, lies_within
from .projection import Effects
from .solvers import NotConvergedError

__all__ = ["Bins", "Effects", "NotConvergedError", "lies_within"]
