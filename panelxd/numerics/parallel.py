"""The one parallel map."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

Task = TypeVar("Task")
Value = TypeVar("Value")


def parallel_map(
    function: Callable[[Task], Value],
    tasks: Sequence[Task],
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> list[Value]:
    """Apply `function` to each task and return the values in order.

    Threads do the work, since the kernels release the GIL. With joblib installed its active
    backend is honoured. Random tasks must carry their own seeds, so that results never depend
    on `n_jobs`.
    """
    values = _values(function, tasks, n_jobs)
    return list(_with_progress(values, len(tasks)) if progress else values)


def _values(
    function: Callable[[Task], Value], tasks: Sequence[Task], n_jobs: int | None
) -> Iterator[Value]:
    if n_jobs is None or n_jobs == 1:
        yield from map(function, tasks)
        return
    try:
        from joblib import Parallel, delayed
    except ImportError:
        workers = n_jobs if n_jobs > 0 else max((os.cpu_count() or 1) + 1 + n_jobs, 1)
        with ThreadPoolExecutor(workers) as pool:
            yield from pool.map(function, tasks)
    else:
        run = Parallel(n_jobs=n_jobs, prefer="threads", return_as="generator")
        yield from run(delayed(function)(task) for task in tasks)


def _with_progress(values: Iterable[Value], total: int) -> Iterator[Value]:
    try:
        from tqdm.auto import tqdm
    except ImportError:
        for done, value in enumerate(values, 1):
            print(f"\r{done}/{total}", end="\n" if done == total else "", file=sys.stderr)
            yield value
    else:
        yield from tqdm(values, total=total)


def replicate(
    draw: Callable[[np.random.Generator], Value],
    reps: int,
    seed: int,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> list[Value]:
    """Call `draw` with each of `reps` streams spawned from `seed`."""
    streams = np.random.SeedSequence(seed).spawn(reps)
    return parallel_map(lambda s: draw(np.random.default_rng(s)), streams, n_jobs, progress)
