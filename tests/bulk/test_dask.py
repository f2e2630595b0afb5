"""Runs on a Dask cluster."""

import os
import re
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress

import cloudpickle
import pytest
from distributed import Client, LocalCluster

import rocodec
from rocodec import bulk
from rocodec.bulk import _dask
from rocodec.testing import example

MESSAGE = rocodec.encode(example())


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 1, "threads_per_worker": 4, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        yield client


@pytest.mark.filterwarnings("ignore::UserWarning")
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


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_dask_worker_s_threads_keep_their_warnings_apart(client, tmp_path):
    for prn in range(10, 50):
        rocodec.write(
            rocodec.thin(example(), 3).replace(software_id=prn * 10_000), tmp_path / f"{prn}.nc"
        )
    summary = bulk.encode(tmp_path, os.devnull, client=client)
    assert [re.search(r"(\d+).nc: .*being (\d+)", text).groups() for text in summary.warnings] == [
        (f"{prn}", f"{prn}0000") for prn in range(10, 50)
    ]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_workers_with_another_rocodec_are_refused(client, tmp_path, monkeypatch):
    (tmp_path / "in").write_bytes(MESSAGE)
    monkeypatch.setattr(_dask, "fingerprint", lambda: "rocodec 9")
    with pytest.raises(
        rocodec.Error, match=r"worker at .* has rocodec 0.*but this run has rocodec 9"
    ):
        bulk.encode(tmp_path / "in", os.devnull, client=client)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_scheduler_without_rocodec_is_named(client, tmp_path, monkeypatch):
    def without_rocodec(ask):
        script = "import pickle, sys; sys.modules['rocodec'] = None\n"
        script += "print(pickle.load(sys.stdin.buffer)())"
        done = subprocess.run(
            [sys.executable, "-c", script], input=cloudpickle.dumps(ask), capture_output=True
        )
        return done.stdout.decode().strip()

    monkeypatch.setattr(client, "run_on_scheduler", without_rocodec)
    with pytest.raises(rocodec.Error, match="the Dask scheduler has no rocodec"):
        bulk.encode(tmp_path, os.devnull, client=client)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_cluster_with_no_worker_ends_the_run(tmp_path, monkeypatch):
    (tmp_path / "in").write_bytes(MESSAGE)
    monkeypatch.setattr(_dask, "_WITHOUT_WORKERS", 0.1)
    with (
        LocalCluster(host="127.0.0.1", n_workers=0, dashboard_address=None) as cluster,
        pytest.raises(rocodec.Error, match="has had no worker"),
    ):
        bulk.encode(tmp_path / "in", os.devnull, client=cluster.scheduler_address)


def relay(source, target, pause):
    with suppress(OSError), source, target:
        while data := source.recv(16_384):
            target.sendall(data)
            time.sleep(pause * len(data) / 16_384)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_result_that_is_slow_to_arrive_arrives(client, tmp_path):
    """A proxy on loopback passes 160 kB a second to the run, and the result has some 400 kB."""
    rocodec.write([example().replace(gnss_prn=prn) for prn in range(30)], tmp_path / "in.nc")
    port = int(client.scheduler.address.rpartition(":")[2])

    def serve(listener):
        with suppress(OSError):
            while True:
                ours, theirs = listener.accept()[0], socket.create_connection(("127.0.0.1", port))
                for way in ((ours, theirs, 0), (theirs, ours, 0.1)):
                    threading.Thread(target=relay, args=way, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, args=[listener], daemon=True).start()
        address = f"tcp://127.0.0.1:{listener.getsockname()[1]}"
        command = ["encode", tmp_path / "in.nc", "-o", tmp_path / "out", "--scheduler", address]
        subprocess.run([sys.executable, "-m", "rocodec", *command], check=True, timeout=60)
    assert rocodec.decode_many(tmp_path / "out").gnss_prn.tolist() == list(range(30))
