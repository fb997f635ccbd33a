"""Time the package beside its peers and write their part of docs/performance.rst."""

import argparse
import importlib
import os
import platform
import shutil
import subprocess
import sys
import warnings
from importlib import metadata
from pathlib import Path

from tests.validation import publish

_THREAD_LIMITS = [f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON")]
_THREAD_LIMITS += ["POLARS_MAX_THREADS"]
_PACKAGES = ["numpy", "scipy", "pandas", "statsmodels", "linearmodels", "pyfixest", "pyelw"]
_PACKAGES += ["fereg", "polars_ds", "Westerlund"]


def hardware():
    processor, info = platform.processor() or platform.machine(), Path("/proc/cpuinfo")
    if info.exists():
        names = (line for line in info.read_text().splitlines() if line.startswith("model name"))
        processor = next(names, f": {processor}").partition(": ")[2]
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}, one thread"


def versions():
    """List the versions of Python, of the packages that were loaded, and of R's plm."""
    found = [f"Python {platform.python_version()}"]
    found += [f"{name} {metadata.version(name)}" for name in _PACKAGES if name in sys.modules]
    if shutil.which("Rscript"):
        code = "cat('R', format(getRversion()), 'with plm', format(packageVersion('plm')))"
        found.append(subprocess.run(["Rscript", "-e", code], capture_output=True, text=True).stdout)
    return ", ".join(filter(None, found))


def benchmark(family, dry_run):
    """Run one family, and return the labels of its missed targets."""
    module = importlib.import_module(f"{__package__}.{family}")
    warnings.simplefilter("ignore", importlib.import_module("panelxd").PanelWarning)
    blocks, missed = [publish.heading(module.TITLE, "-")], []
    for table in module.tables():
        blocks.append(table.render())
        print(blocks[-1], end="\n\n", flush=True)
        missed += [f"{table.title}: {row.label}" for row in table.rows if row.missed]
    setting = f"Made by ``python -m tests.benchmarks {family}`` on {hardware()}; {versions()}."
    blocks.insert(1, publish.paragraph(setting))
    if not dry_run:
        publish.write("performance", family, blocks)
    return missed


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    options = publish.parse_families(parser, Path(__file__).parent, ("measure", "shapes"))
    # BLAS reads these when NumPy is first imported, which the families do.
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))
    missed = [label for name in options.families for label in benchmark(name, options.dry_run)]
    for label in missed:
        print(f"MISSED {label}")
    return int(bool(missed))


if __name__ == "__main__":
    raise SystemExit(main())
