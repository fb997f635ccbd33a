"""The one parallel map.

joblib, threadpoolctl and tqdm are optional, and are imported only when there is work for them.
"""

from __future__ import annotations

import os
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np

from ..exceptions import OptionError, PanelWarning, warn

Task = TypeVar("Task")
Value = TypeVar("Value")

_SECONDS_BEFORE_BAR = 2.0
_LARGE_ARRAY = 1 << 24
_LIMITING = threading.Lock()

#: None outside any map; in a task, whether other tasks run beside it.
_AMONG_WORKERS: ContextVar[bool | None] = ContextVar("panelxd_among_workers", default=None)


def parallel_map(
    function: Callable[[Task], Value],
    tasks: Sequence[Task],
    n_jobs: int | None = None,
    progress: bool | None = None,
    *,
    prefer: str = "threads",
) -> list[Value]:
    """Apply `function` to each task and return the values in order.

    `prefer` is ``"threads"`` for kernels that release the GIL, and ``"processes"`` for others. A
    ``joblib.parallel_config`` overrides it, and supplies `n_jobs` when that is None, so `function`
    must survive cloudpickle and share no mutable state. Random tasks carry their own seeds. A map
    inside a worker runs serially.

    With `progress` None, a bar appears at a terminal or in a notebook once the work proves long.
    """
    if progress is not None and not isinstance(progress, bool | np.bool_):
        raise OptionError(f"progress must be True, False or None (automatic), not {progress!r}.")
    among_workers = _AMONG_WORKERS.get()
    n_jobs = 1 if among_workers or len(tasks) < 2 else _jobs(n_jobs)
    if n_jobs == 1:
        values = (_run(function, bool(among_workers), False, task) for task in tasks)
    else:
        values = _on_workers(function, tasks, n_jobs, prefer)
    # Closing the generator is what stops the workers after an error or Ctrl-C.
    with closing(values):
        if progress:
            return list(_with_bar(values, len(tasks)))
        if progress is None and among_workers is None and _is_interactive():
            return list(_with_late_bar(values, len(tasks)))
        return list(values)


def stream(seed: int, number: int) -> np.random.Generator:
    """Return the generator of child `number` of ``SeedSequence(seed).spawn``."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[number]))


def replicate(
    draw: Callable[[np.random.Generator], Value],
    reps: int,
    seed: int,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> list[Value]:
    """Call `draw` with each of `reps` streams spawned from `seed`."""
    with one_blas_thread():
        return parallel_map(
            lambda r: draw(stream(seed, r)), range(reps), n_jobs, progress, prefer="processes"
        )


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread for a while, so that workers do not compete for the cores.

    The limit belongs to the whole process. Only the first of several overlapping calls sets it,
    and the same call lifts it, so none can mistake another's limit for the user's setting.
    """
    pools = _thread_pools()
    if pools is None or not _LIMITING.acquire(blocking=False):
        yield
        return
    try:
        with pools.limit(limits=1, user_api="blas"):
            yield
    finally:
        _LIMITING.release()


@cache
def _thread_pools() -> Any:
    try:
        from threadpoolctl import ThreadpoolController
    except ImportError:
        return None
    return ThreadpoolController()


def _jobs(n_jobs: int | None) -> int:
    # Nobody can have configured joblib without importing it.
    if n_jobs == 1 or (n_jobs is None and "joblib" not in sys.modules):
        return 1
    try:
        from joblib.parallel import get_active_backend
    except ImportError:
        if n_jobs is not None:
            advice = "Install it with: pip install joblib threadpoolctl."
            warn(f"n_jobs={n_jobs} needs joblib, so the work runs serially. {advice}", PanelWarning)
        return 1
    backend, configured = get_active_backend()
    return n_jobs or configured or backend.default_n_jobs


def _run(function: Callable[[Task], Value], among_workers: bool, limit: bool, task: Task) -> Value:
    token = _AMONG_WORKERS.set(among_workers)
    try:
        with one_blas_thread() if limit else nullcontext():
            return function(task)
    finally:
        _AMONG_WORKERS.reset(token)


def _run_on_worker(
    function: Callable[[Task], Value], limit: bool, caller: int, task: Task
) -> Value:
    if os.getpid() != caller:
        # Until a new process has freed one large array, glibc hands the temporaries of every task
        # back to the system, and faulting them in again takes a quarter of a bootstrap's time.
        np.empty(_LARGE_ARRAY, np.uint8)
    return _run(function, True, limit, task)


def _on_workers(
    function: Callable[[Task], Value], tasks: Sequence[Task], n_jobs: int, prefer: str
) -> Generator[Value, None, None]:
    from joblib import Parallel, delayed, parallel_config
    from joblib.parallel import get_active_backend

    with parallel_config() as configured:
        chosen = any(isinstance(configured[key], str) for key in ("prefer", "require"))
    hint = {} if chosen else {"prefer": prefer}
    backend = get_active_backend(**hint)[0]
    output = "generator" if backend.supports_return_generator else "list"
    limit = getattr(backend, "inner_max_num_threads", None) is None
    task = partial(_run_on_worker, function, limit, os.getpid())
    with one_blas_thread():
        yield from Parallel(n_jobs, return_as=output, **hint)(map(delayed(task), tasks))


def _is_interactive() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def _with_late_bar(values: Iterator[Value], total: int) -> Iterator[Value]:
    start = time.monotonic()
    for done, value in enumerate(values, 1):
        yield value
        if done < total and time.monotonic() - start > _SECONDS_BEFORE_BAR:
            yield from _with_bar(values, total, done)


def _with_bar(values: Iterator[Value], total: int, done: int = 0) -> Iterator[Value]:
    try:
        from tqdm.auto import tqdm
    except ImportError:
        for count, value in enumerate(values, done + 1):
            if count * 100 // total > (count - 1) * 100 // total:
                print(f"\r{count}/{total}", end="\n" * (count == total), file=sys.stderr)
            yield value
    else:
        yield from tqdm(values, total=total, initial=done, leave=not done)
