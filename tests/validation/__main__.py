"""Rerun the simulations and write their part of docs/validation.rst."""

import argparse
import importlib
import time
from pathlib import Path

from . import publish
from .page import FRAMEWORK, Run


def validate(run, dry_run):
    """Run one family, and return the labels of its flagged cells."""
    module = importlib.import_module(f"{__package__}.{run.family}")
    blocks, flagged = [publish.heading(module.TITLE, "-")], []
    for table in module.tables(run):
        blocks.append(table.render())
        print(blocks[-1], end="\n\n", flush=True)
        flagged += [f"{table.title}: {cell.label}" for cell in table.cells if cell.flagged()]
    scale = f" --scale {run.scale:g}" if run.scale != 1 else ""
    blocks.insert(1, f"Made by ``python -m tests.validation {run.family}{scale}``.")
    if not dry_run:
        publish.write("validation", run.family, blocks)
    return flagged


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.validation", description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the replications")
    parser.add_argument("--jobs", type=int, help="worker processes; -1 for one on each core")
    parser.add_argument("--reuse", action="store_true", help="read the draws kept by earlier runs")
    options = publish.parse_families(parser, Path(__file__).parent, FRAMEWORK)
    flagged = []
    for family in options.families:
        start = time.perf_counter()
        run = Run(family, options.scale, options.jobs, keep=True, reuse=options.reuse)
        flagged += validate(run, options.dry_run)
        print(f"{family}: {time.perf_counter() - start:.0f} s")
    for label in flagged:
        print(f"FLAGGED {label}")
    return int(bool(flagged))


if __name__ == "__main__":
    raise SystemExit(main())
