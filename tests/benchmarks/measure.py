"""Timing Python and R, and the tables of the performance page.

A family is a module of this package with a ``TITLE`` and a generator ``tables()``::

    TITLE = "Cross-sectional dependence"

    def tables():
        plm = R(data, "pcdtest(pdata.frame(d, c('unit', 'period'))$y)$statistic")
        ours, peer = paired(lambda: pxd.cd_test(data, **IDS).statistic, plm)
        yield Table("CD", "N = 2,000, T = 100, from a long DataFrame.", [
            *versus("plm", ours, peer, at_least=100),    # times, ratio, gap between the answers
            ratio("Ragged over balanced", *paired(ragged, balanced), at_most=4),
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

import contextlib
import gc
import subprocess
import tempfile
import time
import tracemalloc
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tests.validation import publish

_HEADER = ("Measure", "Value", "Range", "Target", "Verdict")
# Each line on the standard input asks for one timed call.
_R_SCRIPT = """
suppressMessages(library(plm))
d <- read.csv("d.csv")
orders <- file("stdin", "r")
while (length(readLines(orders, 1))) {{
  invisible(gc())
  start <- Sys.time()
  value <- suppressWarnings({{ {call} }})
  seconds <- as.numeric(Sys.time() - start, units = "secs")
  cat(sprintf("%.17g", c(seconds, as.numeric(value))), "\\n")
  flush(stdout())
}}
"""


class Timing(NamedTuple):
    """The median time of several calls, and what the last one returned."""

    seconds: float
    value: Any
    #: Each call's time as a multiple of the median.
    turns: Any = (1.0,)


class R(NamedTuple):
    """R code on the data frame ``d``, with plm loaded. Its value must be numeric."""

    data: Any
    call: str


@dataclass(frozen=True)
class Row:
    """One measurement. Either end of `target` may be None; `why` explains a miss."""

    label: str
    value: float
    unit: str = ""
    target: tuple[float | None, float | None] | None = None
    why: str = ""
    spread: tuple[float, float] | None = None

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
            publish.table(_HEADER, list(map(_line, self.rows))),
            *map(publish.paragraph, reasons),
        ]
        return "\n\n".join(blocks)


def _line(row):
    spread = " to ".join(map(_number, row.spread or ()))
    measured = publish.plain(row.label), f"{_number(row.value)} {row.unit}".strip(), spread
    if row.target is None:
        return (*measured, "", "")
    verdict = "**MISSED**" if row.missed else "met"
    return (*measured, publish.describe_target(row.target, _number), verdict)


def _number(value):
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def paired(*jobs, turns=5):
    """Time each job in turn, `turns` times over, so that all meet the same state of the machine.

    A job is a call without arguments, or an `R`. Returns a `Timing` for each.
    """
    with contextlib.ExitStack() as stack:
        clocks = [
            stack.enter_context(_r_clock(job)) if isinstance(job, R) else partial(_clock, job)
            for job in jobs
        ]
        times, values = np.empty((turns, len(jobs))), [None] * len(jobs)
        for turn in range(turns):
            for j, clock in enumerate(clocks):
                values[j] = None
                times[turn, j], values[j] = clock()
    medians = np.median(times, axis=0)
    return list(map(Timing, medians.tolist(), values, (times / medians).T))


def timed(job, repeats=3):
    """Time one job."""
    return paired(job, turns=repeats)[0]


def timed_r(data, call, repeats=3):
    return timed(R(data, call), repeats)


def has_r_package(name):
    script = f"quit(status = !requireNamespace('{name}', quietly = TRUE))"
    return not subprocess.run(["Rscript", "-e", script], check=False).returncode


def _clock(function):
    gc.collect()
    start = time.perf_counter()
    value = function()
    return time.perf_counter() - start, value


@contextlib.contextmanager
def _r_clock(job):
    with tempfile.TemporaryDirectory() as name:
        job.data.to_csv(Path(name) / "d.csv", index=False)
        (Path(name) / "job.R").write_text(_R_SCRIPT.format(call=job.call))
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(["Rscript", "job.R"], cwd=name, **pipes) as process:

            def clock():
                print(file=process.stdin, flush=True)
                numbers = np.array(process.stdout.readline().split(), dtype=float)
                if not numbers.size:
                    raise RuntimeError(f"R failed on {job.call}")
                return numbers[0], numbers[1:]

            yield clock


def ratio(label, top, bottom, at_least=None, at_most=None, why=""):
    """Divide two timings turn by turn, and keep the median and the range."""
    if len(top.turns) == len(bottom.turns):
        turns = np.divide(top.turns, bottom.turns)
    else:
        turns = np.divide.outer(top.turns, bottom.turns)
    ratios = turns * top.seconds / bottom.seconds
    target = None if at_least is None and at_most is None else (at_least, at_most)
    spread = (ratios.min(), ratios.max()) if ratios.size > 1 else None
    return Row(label, float(np.median(ratios)), "x", target, why, spread)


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
    return [
        Row("panelxd", ours.seconds, "s"),
        Row(peer, theirs.seconds, "s"),
        ratio(f"Speed relative to {peer}", theirs, ours, at_least, why=why),
        Row(f"Largest gap from the answers of {peer}", float(gap), target=(None, tolerance)),
    ]


def growth(function, small, large, label="", at_most=15, repeats=5, why=""):
    """Measure ``function(small)`` and ``function(large)``, where `large` is ten times the size."""
    calls = [lambda data=data: function(data) for data in (small, large)]
    peaks, times = [], []
    for call in calls:
        # The untimed call comes first: a virtual machine can take longer to find new memory than
        # the job takes, and that says nothing of how the job grows.
        peaks.append(peak_bytes(call))
        times.append(timed(call, repeats).seconds)
    start, target = f"{label}: at" if label else "At", (None, at_most)
    return [
        Row(f"{start} ten times the size, time", times[1], "s"),
        Row(f"{start} ten times the size, peak memory", peaks[1] / 1e6, "MB"),
        Row(f"{start} ten times the size, growth of time", times[1] / times[0], "x", target, why),
        Row(f"{start} ten times the size, growth of memory", peaks[1] / peaks[0], "x", target, why),
    ]
