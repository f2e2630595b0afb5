"""Runs on a Dask cluster."""

import os
import threading
import warnings

import pytest
from distributed import Client, LocalCluster

import rocodec
from rocodec import bulk
from rocodec.bulk._run import Run
from rocodec.bulk._work import Job
from rocodec.testing import example

MESSAGE = rocodec.encode(example())


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 1, "threads_per_worker": 4, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        yield client


@pytest.mark.filterwarnings("ignore")
def test_dask_workers_in_another_folder_and_cancelled_work(client, tmp_path, monkeypatch):
    (tmp_path / "in").write_bytes(MESSAGE)
    monkeypatch.chdir(tmp_path)
    assert bulk.encode("in", os.devnull, client=client).written == 1
    submit = client.submit

    def cancelled(*arguments, **options):
        (future := submit(*arguments, **options)).cancel()
        return future

    monkeypatch.setattr(client, "submit", cancelled)
    with pytest.raises(OSError, match="Dask cancelled the work"):
        bulk.encode("in", os.devnull, client=client)


@pytest.mark.filterwarnings("ignore")
def test_a_dask_worker_s_threads_keep_their_warnings_apart(client, tmp_path):
    def warn(occ, heading):
        threading.Event().wait(0.005)  # lets another thread in
        warnings.warn(f"prn {occ.gnss_prn}", stacklevel=1)

    for prn in range(10, 50):
        (tmp_path / str(prn)).write_bytes(rocodec.encode(example().replace(gnss_prn=prn)))
    run = Run(client=client)
    list(run.values(tmp_path, Job(warn)))
    assert run.summary.warnings == [f"{tmp_path}/{prn}: prn {prn}" for prn in range(10, 50)]
