"""The same seed gives the same numbers serially, on local workers and on a Dask cluster."""

import os
import subprocess
import sys
from contextlib import contextmanager
from functools import cache, partial

import numpy as np
import pytest

import panelxd as pxd
from panelxd import simulate
from panelxd.numerics.parallel import parallel_map

joblib = pytest.importorskip("joblib")


def experiment(**jobs):
    def statistic(panel, rng):
        return pxd.cd_test(panel.data["y"], "cdw", rng=rng)

    design = partial(simulate.pesaran_xie_2021, 20, 30)
    return simulate.monte_carlo(design, statistic, 12, rng=1, **jobs).pvalues


def classification(**jobs):
    y = simulate.zhao_2013_mixed(30, 100, theta=0.5, rng=2).data["y"]
    return pxd.classify(y, "fdr", reps=399, rng=3, **jobs).units


def memory(**jobs):
    y = simulate.zhao_2013_fractional(30, 100, theta=0.5, rng=4).data["y"]
    return pxd.long_memory(y, "lw", reps=399, rng=5, **jobs).units


def windows(**jobs):
    y = simulate.bailey_kapetanios_pesaran_2019(30, 60, model="static", rng=6).data["y"]
    return pxd.rolling_exponent(y, 40, step=5, reps=50, rng=7, **jobs).to_frame()


def tiles(**jobs):
    panel = simulate.factor_regression(3000, 12, n_regressors=0, min_periods=10, rng=8)
    return pxd.cd_test(panel.data["y"], **jobs).statistics


JOBS = [experiment, classification, memory, windows, tiles]
pytestmark = pytest.mark.filterwarnings("ignore::panelxd.PanelWarning")


@cache
def serial(job):
    return job(n_jobs=1)


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@contextmanager
def on_cluster(client):
    """Configure joblib for Dask, and check that the scheduler was given work."""
    before = client.cluster.scheduler.n_tasks
    with joblib.parallel_config(backend="dask"):
        yield
    assert client.cluster.scheduler.n_tasks > before


@pytest.mark.parametrize("job", JOBS)
def test_two_jobs_match_one(job):
    assert job(n_jobs=2).equals(serial(job))


@pytest.mark.parametrize("job", JOBS)
def test_cluster_matches_one_job(job, client):
    with on_cluster(client):
        result = job()
    assert result.equals(serial(job))


def test_configuration_supplies_the_backend_and_the_jobs():
    with joblib.parallel_config(backend="loky", n_jobs=2):
        assert os.getpid() not in parallel_map(lambda _: os.getpid(), range(4))
        assert set(parallel_map(lambda _: os.getpid(), range(4), n_jobs=1)) == {os.getpid()}
        assert classification().equals(serial(classification))


def test_a_map_inside_a_worker_stays_there(client):
    def inner(_):
        return set(parallel_map(lambda _: os.getpid(), range(4), 2)) == {os.getpid()}

    with on_cluster(client):
        assert all(parallel_map(inner, range(4)))


def failing_experiment(**jobs):
    def statistic(value):
        if value == 0:
            try:
                return {}["beta"]
            except KeyError as error:
                raise RuntimeError("no slope") from error
        return value

    simulate.monte_carlo(lambda rng: rng.integers(5), statistic, 40, rng=0, **jobs)


def check_cause(error):
    assert "RuntimeError: no slope" in str(error)
    assert "Replication 0 " not in str(error)
    remote_traceback = str(error.__cause__)
    assert "KeyError: 'beta'" in remote_traceback
    assert "in statistic" in remote_traceback


def test_error_in_a_process_arrives_with_its_cause():
    with pytest.raises(pxd.PanelError) as caught:
        failing_experiment(n_jobs=2)
    check_cause(caught.value)


def test_error_on_the_cluster_arrives_with_its_cause(client):
    with on_cluster(client), pytest.raises(pxd.PanelError) as caught:
        failing_experiment()
    check_cause(caught.value)


def test_error_in_a_thread_keeps_its_type():
    with pytest.raises(ZeroDivisionError):
        parallel_map(lambda k: 1 // k, [3, 2, 0, 1], n_jobs=2)


def test_workers_have_one_blas_thread_and_the_caller_keeps_its_own():
    threadpoolctl = pytest.importorskip("threadpoolctl")

    def threads(_=None):
        pools = threadpoolctl.threadpool_info()
        return {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"}

    if not threads():
        pytest.skip("This BLAS does not report its threads.")
    with threadpoolctl.threadpool_limits(2):
        assert parallel_map(threads, np.arange(6), n_jobs=2) == [{1}] * 6
        assert threads() == {2}


def test_overlapping_calls_restore_the_users_blas_threads():
    pytest.importorskip("threadpoolctl")
    script = """
import threading, threadpoolctl
from panelxd.numerics.parallel import one_blas_thread

both_inside, first_left = threading.Barrier(2), threading.Event()

def second():
    with one_blas_thread():
        both_inside.wait()
        first_left.wait()

before, thread = threadpoolctl.threadpool_info(), threading.Thread(target=second)
with one_blas_thread():
    thread.start()
    both_inside.wait()
first_left.set()
thread.join()
assert threadpoolctl.threadpool_info() == before
"""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    subprocess.run([sys.executable, "-c", script], env=environment, check=True)


@pytest.mark.parametrize("wish", [{"prefer": "threads"}, {"require": "sharedmem"}])
def test_the_users_joblib_configuration_wins(wish):
    with joblib.parallel_config(**wish):
        found = parallel_map(lambda _: os.getpid(), range(4), n_jobs=2, prefer="processes")
    assert found == [os.getpid()] * 4
