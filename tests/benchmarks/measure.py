"""Timing Python and R, and measuring peak memory."""

import subprocess
import tempfile
import time
import tracemalloc
from pathlib import Path


def seconds(function, repeats=3):
    """Return the shortest time of several calls."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_bytes(function):
    """Return the most memory that a call holds at once, beyond what existed before it."""
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def plm_seconds(data, call, repeats=3):
    """Return the shortest time of an R expression on the data frame ``d``, with plm loaded."""
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(Path(folder) / "d.csv", index=False)
        script = (
            "suppressMessages(library(plm)); d <- read.csv('d.csv'); "
            f"cat(min(replicate({repeats}, system.time(suppressWarnings({call}))[['elapsed']])))"
        )
        done = subprocess.run(
            ["Rscript", "-e", script], cwd=folder, check=True, capture_output=True, text=True
        )
    return float(done.stdout.split()[-1])
