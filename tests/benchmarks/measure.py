"""Timing Python and R, and the tables of the performance page.

A family is a module of this package with a ``TITLE`` and a generator ``tables()``::

    TITLE = "Cross-sectional dependence"

    def tables():
        ours = timed(lambda: pxd.cd_test(data, **IDS).statistic)
        plm = timed_r(data, "pcdtest(pdata.frame(d, c('unit', 'period'))$y)$statistic")
        yield Table("CD", "N = 2,000, T = 100, from a long DataFrame.", [
            *versus("plm", ours, plm, at_least=100),     # times, ratio, gap between the answers
            *growth(run, small, large),                  # run(data), and at ten times the size
            Row("Peak memory", peak_bytes(job) / 1e6, "MB", target=(None, 1000)),
        ])

Timed functions return their answer, a number or an array, so that `versus` can compare them. For a
peer timed on a sample, scale its time with ``peer._replace(seconds=...)`` and cut our answer to the
sample with ``ours._replace(value=...)``. Import peers inside the function that times them.

``python -m tests.benchmarks FAMILY`` prints the tables, writes ``docs/performance/FAMILY.rst`` with
the hardware and versions, and exits with 1 if a target is missed. BLAS gets one thread, in Python
and in R. No file here is named ``test_*``, so pytest times nothing.
"""

import gc
import subprocess
import tempfile
import time
import tracemalloc
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tests.validation import publish

_R_SCRIPT = """
suppressMessages(library(plm))
d <- read.csv("d.csv")
best <- Inf
for (i in seq_len({repeats})) {{
  best <- min(best, system.time(value <- suppressWarnings({{ {call} }}))[["elapsed"]])
}}
writeLines(sprintf("%.17g", c(best, as.numeric(value))), "out.txt")
"""


class Timing(NamedTuple):
    """The shortest time of several calls, and what the last one returned."""

    seconds: float
    value: Any


@dataclass(frozen=True)
class Row:
    """One measurement. Either end of `target` may be None; `why` explains a miss."""

    label: str
    value: float
    unit: str = ""
    target: tuple[float | None, float | None] | None = None
    why: str = ""

    @property
    def missed(self):
        return self.target is not None and not publish.within(self.value, self.target)


@dataclass(frozen=True)
class Table:
    """Rows under a title. `text` (rst) describes the job."""

    title: str
    text: str
    rows: list[Row]

    def render(self):
        reasons = dict.fromkeys(row.why for row in self.rows if row.why and row.missed)
        blocks = [
            publish.heading(self.title, "~"),
            publish.paragraph(self.text),
            publish.table(("Measure", "Value", "Target", "Verdict"), list(map(_line, self.rows))),
            *map(publish.paragraph, reasons),
        ]
        return "\n\n".join(blocks)


def _line(row):
    measured = publish.plain(row.label), f"{_number(row.value)} {row.unit}".strip()
    if row.target is None:
        return (*measured, "", "")
    verdict = "**MISSED**" if row.missed else "met"
    return (*measured, publish.describe_target(row.target, _number), verdict)


def _number(value):
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def timed(function, repeats=3):
    """Time a call without arguments."""
    times = []
    for _ in range(repeats):
        value = None
        gc.collect()
        start = time.perf_counter()
        value = function()
        times.append(time.perf_counter() - start)
    return Timing(min(times), value)


def timed_r(data, call, repeats=3):
    """Time R code on the data frame ``d``, with plm loaded. Its value must be numeric."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        data.to_csv(folder / "d.csv", index=False)
        (folder / "job.R").write_text(_R_SCRIPT.format(repeats=repeats, call=call))
        subprocess.run(["Rscript", "job.R"], cwd=folder, check=True)
        numbers = np.loadtxt(folder / "out.txt", ndmin=1)
    return Timing(float(numbers[0]), numbers[1:])


def peak_bytes(function):
    """Return the most memory that a call holds at once, beyond what existed before it."""
    gc.collect()
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def versus(peer, ours, theirs, at_least=None, tolerance=1e-8, why=""):
    """Compare two timings: both times, their ratio, and the largest gap between the answers.

    The gap is relative where the peer's answer exceeds one in size, and absolute elsewhere.
    """
    mine, other = (np.ravel(np.asarray(timing.value, dtype=float)) for timing in (ours, theirs))
    if mine.shape != other.shape:
        raise ValueError(f"panelxd returned {mine.size} numbers and {peer} {other.size}.")
    gap = np.max(np.abs(mine - other) / np.maximum(np.abs(other), 1))
    target = None if at_least is None else (at_least, None)
    return [
        Row("panelxd", ours.seconds, "s"),
        Row(peer, theirs.seconds, "s"),
        Row(f"Speed relative to {peer}", theirs.seconds / ours.seconds, "x", target, why),
        Row(f"Largest gap from the answers of {peer}", float(gap), target=(None, tolerance)),
    ]


def growth(function, small, large, label="", at_most=15, repeats=2, why=""):
    """Measure ``function(small)`` and ``function(large)``, where `large` is ten times the size."""
    calls = [lambda data=data: function(data) for data in (small, large)]
    times = [timed(call, repeats).seconds for call in calls]
    peaks = [peak_bytes(call) for call in calls]
    start, target = f"{label}: at" if label else "At", (None, at_most)
    return [
        Row(f"{start} ten times the size, time", times[1], "s"),
        Row(f"{start} ten times the size, peak memory", peaks[1] / 1e6, "MB"),
        Row(f"{start} ten times the size, growth of time", times[1] / times[0], "x", target, why),
        Row(f"{start} ten times the size, growth of memory", peaks[1] / peaks[0], "x", target, why),
    ]
