"""Forests on a real cluster of worker processes."""

import os
import signal
import subprocess
import sys

import joblib
import numpy as np
import pytest

import circtrees as ct

distributed = pytest.importorskip("distributed", reason="the dask extra is absent")
dask = pytest.importorskip("dask", reason="the dask extra is absent")
dd = pytest.importorskip("dask.dataframe", reason="the dask extra is absent")

TABLE = ct.simulate_tree(4000, random_state=0)
TREES = 120


def fit(**options):
    return ct.fit_forest("y ~ x1 + x2", TABLE, n_estimators=TREES, random_state=7, **options)


@pytest.fixture(scope="module")
def expected():
    return fit().predict(TABLE)


@pytest.fixture(scope="module")
def client(expected):
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "8s"}),
        distributed.LocalCluster(**options, dashboard_address="127.0.0.1:0") as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def tasks_done(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.mark.slow
def test_a_cluster_grows_the_same_forest_from_one_copy_of_the_data(client, expected, monkeypatch):
    sent, scatter = [], client.scatter
    monkeypatch.setattr(client, "scatter", lambda *a, **k: sent.append(a) or scatter(*a, **k))
    before = tasks_done(client)
    with joblib.parallel_config(backend="dask"):
        forest = fit()
    assert len(sent) == 1
    assert tasks_done(client) > before
    np.testing.assert_array_equal(forest.predict(TABLE), expected)


def test_a_dask_frame_is_predicted_by_partition(client, expected):
    lazy = fit().predict(dd.from_pandas(TABLE, npartitions=3))
    assert lazy.npartitions == 3
    np.testing.assert_array_equal(lazy.compute(), expected)


@pytest.mark.slow
def test_the_command_uses_a_scheduler(client, expected, tmp_path):
    TABLE.to_parquet(tmp_path / "rows.parquet")
    before = tasks_done(client)
    arguments = ["forest", "rows.parquet", "y ~ x1 + x2", "--trees", str(TREES), "--seed", "7"]
    arguments += ["--scheduler", client.scheduler.address, "--save", "model.json"]
    subprocess.run([sys.executable, "-m", "circtrees", *arguments], cwd=tmp_path, check=True)
    assert tasks_done(client) > before
    np.testing.assert_array_equal(ct.load(tmp_path / "model.json").predict(TABLE), expected)


@pytest.mark.parametrize("victims", [1, 2])
@pytest.mark.slow
def test_the_forest_is_the_same_after_workers_are_stopped(client, expected, monkeypatch, victims):
    client.wait_for_workers(2)
    doomed = list(client.run(os.getpid).values())[:victims]

    def kill_after_a_few_trees(bar, task):
        bar.update(task, advance=1)
        while doomed and bar.tasks[0].completed == 5:
            os.kill(doomed.pop(), signal.SIGTERM)

    monkeypatch.setattr("rich.progress.Progress.advance", kill_after_a_few_trees)
    with joblib.parallel_config(backend="dask"):
        forest = fit()
    assert not doomed
    np.testing.assert_array_equal(forest.predict(TABLE), expected)


@pytest.mark.slow
def test_a_cluster_with_one_thread_grows_the_same_forest(expected):
    one = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "protocol": "tcp"}
    client = distributed.Client(**one, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with client, joblib.parallel_config(backend="dask"):
        np.testing.assert_array_equal(fit().predict(TABLE), expected)
