"""Where h5py, fsspec and Dask do not behave as a plain file or a plain call would."""

import io
import os
import threading
import warnings
import zipfile
from contextlib import closing

import fsspec
import h5py
import numpy as np
import pytest
from distributed import Client, LocalCluster
from fsspec.implementations.local import LocalFileSystem

import rocodec
from rocodec import _netcdf, bulk
from rocodec._sources import Source
from rocodec.bulk._run import Run
from rocodec.bulk._work import Job
from rocodec.testing import example

MESSAGE = rocodec.encode(example())


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (np.float64(1), np.arange(8, dtype="i1")),
        (np.float64(1), np.array([5, 0], "f4")),
        (np.bytes_("four"), np.array([b"a", b"b", b"c", b"d"])),
        (np.bytes_("sixteen letters."), "a text of variable length"),
        (np.float64(1), np.zeros(0)),
    ],
)
def test_an_attribute_is_not_taken_for_the_like_of_an_earlier_one(tmp_path, first, second):
    with h5py.File(path := tmp_path / "a.nc", "w") as file:
        file.attrs["name"], file.create_group("group").attrs["name"] = first, second
    with closing(_netcdf.open_dataset(Source.of(path), path.read_bytes())) as dataset:
        assert dataset.attribute("name") == first
        expected = second.encode() if isinstance(second, str) else second.tolist()
        assert dataset.attribute("name", "group").tolist() == expected


def test_an_attribute_without_a_value_is_no_damage(tmp_path):
    with h5py.File(path := tmp_path / "a.nc", "w") as file:
        file.attrs["name"] = h5py.Empty("S1")
    with closing(_netcdf.open_dataset(Source.of(path), path.read_bytes())) as dataset:
        assert dataset.text_attribute("name") == ""


class Stingy(io.BytesIO):
    """Gives little at a time, as an HTTP stream does, and then may lose its connection."""

    def read(self, size=-1):
        if self.tell() > 2 * len(MESSAGE):
            raise LookupError("the connection was lost")
        return super().read(min(size, 1))


class Hosted(LocalFileSystem):
    """Local files behind a host's name, which paths lack as they do for FTP. It has no socket."""

    protocol = "hosted"

    @classmethod
    def _strip_protocol(cls, path):
        return fsspec.utils.infer_storage_options(path)["path"]

    @staticmethod
    def _get_kwargs_from_urls(path):
        return {"host": fsspec.utils.infer_storage_options(path).get("host")}

    def _open(self, path, mode, **options):
        assert self.storage_options["host"] == "host.invalid"
        with open(path, mode) as file:
            return Stingy(file.read())


@pytest.fixture
def hosted(tmp_path):
    fsspec.register_implementation("hosted", Hosted)
    return f"hosted://host.invalid{tmp_path}"


def test_a_listing_keeps_its_host_and_short_reads_are_filled(tmp_path, hosted):
    rocodec.write(rocodec.thin(example(), 3), tmp_path / "a.nc")
    (tmp_path / "b").write_bytes(MESSAGE)
    assert len(list(rocodec.read_all(hosted))) == 2


def test_a_read_that_fails_names_its_url(tmp_path, hosted):
    (tmp_path / "a").write_bytes(MESSAGE * 3)
    with pytest.raises(OSError, match="connection was lost") as caught:
        list(rocodec.read_all(f"{hosted}/a"))
    assert caught.value.filename == f"{hosted}/a"


def test_a_chain_of_urls_is_kept_and_a_listed_name_cannot_start_one(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("one", MESSAGE)
    assert len(list(rocodec.read_all(f"zip://*::file://{tmp_path}/a.zip"))) == 1
    (tmp_path / "b::memory").write_bytes(MESSAGE)
    with pytest.raises(rocodec.Error, match="for a chain of URLs"):
        list(rocodec.read_all(f"file://{tmp_path}"))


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
