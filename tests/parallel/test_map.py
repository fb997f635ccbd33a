import io
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import panelxd as pxd
from panelxd.numerics import parallel
from panelxd.numerics.parallel import parallel_map, replicate

INTERRUPTED = """
import os, pathlib, signal, sys, time
from panelxd.simulate import monte_carlo

signal.signal(signal.SIGINT, signal.default_int_handler)
assert not {"joblib", "matplotlib", "tqdm", "dask"} & set(sys.modules)
parent, folder = os.getpid(), pathlib.Path(sys.argv[1])

def statistic(value):
    if os.getpid() != parent:
        (folder / str(os.getpid())).touch()
        time.sleep(600)
    return value

monte_carlo(lambda rng: rng.random(), statistic, 100, n_jobs=2)
"""


class Terminal(io.StringIO):
    def isatty(self):
        return True


def written(monkeypatch, stream, progress, function=abs):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        assert parallel_map(function, range(5), progress=progress) == list(range(5))
    return stream.getvalue()


def test_streams_are_numpys_spawned_ones():
    expected = [np.random.default_rng(s).random() for s in np.random.SeedSequence(9).spawn(4)]
    assert replicate(lambda rng: rng.random(), 4, 9) == expected


def test_short_work_shows_a_bar_only_on_request(monkeypatch):
    monkeypatch.setattr(parallel, "_SECONDS_BEFORE_BAR", np.inf)
    assert written(monkeypatch, Terminal(), None) == ""
    assert "5/5" in written(monkeypatch, io.StringIO(), True)


def test_long_work_shows_a_bar_only_to_a_person(monkeypatch):
    monkeypatch.setattr(parallel, "_SECONDS_BEFORE_BAR", -1)
    assert "/5" in written(monkeypatch, Terminal(), None)
    assert written(monkeypatch, Terminal(), False) == ""
    assert written(monkeypatch, io.StringIO(), None) == ""


def test_inner_maps_show_no_bar(monkeypatch):
    monkeypatch.setattr(parallel, "_SECONDS_BEFORE_BAR", -1)
    assert written(monkeypatch, Terminal(), False, lambda k: parallel_map(abs, [k, k])[0]) == ""


def test_progress_is_checked():
    with pytest.raises(pxd.OptionError, match="progress must be"):
        parallel_map(abs, [1], progress="yes")


def test_everything_runs_serially_without_the_optional_packages(monkeypatch):
    for name in ("joblib", "joblib.parallel", "tqdm", "tqdm.auto", "threadpoolctl"):
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.setattr(parallel, "_thread_pools", parallel._thread_pools.__wrapped__)
    assert replicate(lambda rng: os.getpid(), 3, 0) == [os.getpid()] * 3
    assert written(monkeypatch, io.StringIO(), True).endswith("5/5\n")
    with pytest.warns(pxd.PanelWarning, match="needs joblib"):
        assert parallel_map(abs, [-1, -2], n_jobs=2) == [1, 2]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_import_is_light_and_ctrl_c_leaves_no_process(tmp_path):
    pytest.importorskip("joblib")
    psutil = pytest.importorskip("psutil")

    def alive(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    command = [sys.executable, "-c", INTERRUPTED, str(tmp_path)]
    child = psutil.Popen(command, stderr=subprocess.PIPE, text=True)
    family = [child]
    try:
        wait_until(lambda: len(os.listdir(tmp_path)) == 2 or child.poll() is not None)
        assert child.poll() is None, child.communicate()[1]
        family += child.children(recursive=True)
        assert {int(name) for name in os.listdir(tmp_path)} <= {p.pid for p in family}
        child.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in child.communicate(timeout=120)[1]
        wait_until(lambda: not any(map(alive, family)))
    finally:
        for process in filter(alive, family):
            process.kill()
