"""Printing measured figures beside their targets."""

import argparse
import math


class Targets:
    """Collects the checks of one script; `finish` exits with 1 if any was missed."""

    def __init__(self):
        self.missed = 0

    def show(self, label, value):
        print(f"{label:<66}{value:>10.4g}", flush=True)

    def check(self, label, value, low=-math.inf, high=math.inf):
        met = low <= value <= high
        self.missed += not met
        verdict = "ok" if met else "MISSED"
        print(f"{label:<66}{value:>10.4g}  [{low:.4g}, {high:.4g}] {verdict}", flush=True)

    def finish(self):
        raise SystemExit(int(self.missed > 0))


def replications(description, default):
    """Read ``--reps`` from the command line."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--reps", type=int, default=default)
    return parser.parse_args().reps


def simulation_error(rate, *reps):
    """Return three standard errors of a rejection rate, or of the difference between several."""
    return 3 * math.sqrt(rate * (1 - rate) * sum(1 / n for n in reps))
