"""Workers that die, that are stuck, or that are started from an awkward place."""

import errno
import multiprocessing
import os
import re
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager

import fsspec
import h5py
import psutil
import pytest

import rocodec
from rocodec import bulk
from rocodec.testing import example
from running import COMMAND, lines, until
from synthetic.soundings import later, numbered, saved

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="workers start otherwise elsewhere")

#: Makes h5py loop with the GIL held and no ear for signals, as a damaged file can.
STUCK_H5PY = """
import pathlib, h5py

def spin(*_, **__):
    pathlib.Path("spinning").touch()
    sum(range(10**18))

h5py.File.__init__ = spin
"""


def software_ids(path):
    return [occ.software_id for occ in rocodec.read_all(path)]


@pytest.fixture
def feed(tmp_path):
    """Thirty inputs of a sounding each."""
    for number, occ in enumerate(numbered(30)):
        saved(tmp_path / f"in/{number:02}", occ)
    return tmp_path / "in"


@pytest.fixture
def start_stuck(feed, tmp_path):
    """Starts the command on a feed with one more input, which keeps h5py busy for ever."""
    rocodec.bulk.decode(feed / "00", stuck := feed / "20-stuck", format="cf")
    with h5py.File(stuck, "a") as file:  # Only h5py reads this filter.
        values = file["latitude"][()]
        del file["latitude"]
        file.create_dataset("latitude", data=values, compression="lzf")
    (tmp_path / "sitecustomize.py").write_text(STUCK_H5PY)

    @contextmanager
    def start(*options):
        command = [*COMMAND, "encode", "in", "-o", "out/", "--report", "report", *options]
        path = os.pathsep.join([str(tmp_path), *sys.path])
        environment = {**os.environ, "PYTHONPATH": path}
        with subprocess.Popen(command, cwd=tmp_path, env=environment) as process:
            try:
                yield process
            finally:
                process.kill()

    return start


@pytest.mark.parametrize("options", ["--jobs 1", "--jobs 2", "--watch --settle 0"])
def test_an_input_fails_past_the_time_limit_and_the_run_goes_on(start_stuck, tmp_path, options):
    with start_stuck("--time-limit", "3", *options.split()) as process:
        until(lambda: len(lines(tmp_path / "report")) == 31)
        if "--watch" in options:
            process.terminate()
        assert process.wait(60) == (0 if "--watch" in options else 1)
    errors = [error for line in lines(tmp_path / "report") for error in line["errors"]]
    assert errors == ["in/20-stuck: reading it passed the time limit of 3 s (--time-limit)"]
    assert sorted(software_ids(tmp_path / "out")) == list(range(30))


@on_linux
@pytest.mark.parametrize(
    ("options", "how", "status"),
    [
        ("--watch --settle 0", signal.SIGTERM, 0),
        ("--jobs 2", signal.SIGTERM, 143),
        ("--jobs 2", signal.SIGKILL, -9),
    ],
)
def test_a_stuck_worker_ends_with_its_run(start_stuck, tmp_path, options, how, status):
    with start_stuck(*options.split()) as process:
        until((tmp_path / "spinning").exists)
        family = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(how)
        assert process.wait(40) == status

    def has_ended(member):
        try:
            return member.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert family
    until(lambda: all(map(has_ended, family)))


def test_a_time_limit_does_not_go_with_dask(run, feed):
    result = run("info", feed, "--time-limit", "5", "--scheduler", "tcp://127.0.0.1:1")
    assert (result.exit_code, "does not go with Dask" in result.stderr) == (2, True)


def script(tmp_path, text):
    """Runs a program that has no guard around its main code, and gives what it prints."""
    (tmp_path / "script.py").write_text(f"from rocodec import bulk\n{text}")
    done = subprocess.run(
        [sys.executable, "-W", "always", "script.py"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=120,
    )
    return done.stdout + done.stderr


DEADLY = """
import os

class Deadly(bulk.Selection):
    def keeps(self, occultation):
        return occultation.software_id != 13 or os._exit(9)

print(bulk.encode("in", "out", jobs=2, errors="skip", select=Deadly()))
"""


@on_linux
def test_a_worker_that_dies_costs_only_its_input(feed, tmp_path):
    printed = script(tmp_path, DEADLY)
    assert "30 inputs, 1 failed" in printed
    assert "in/13: the worker that read it died" in printed
    assert software_ids(tmp_path / "out") == [*range(13), *range(14, 30)]


@on_linux
def test_a_worker_that_dies_once_costs_nothing(feed, tmp_path):
    once = "os.path.exists('died') or os.mkdir('died') or os._exit(9)"
    printed = script(tmp_path, DEADLY.replace("os._exit(9)", once))
    assert "a worker died, and another did its work again" in printed
    assert software_ids(tmp_path / "out") == list(range(30))


WITH_A_THREAD = """
import os, threading, time

threading.Thread(target=time.sleep, args=[200], daemon=True).start()
os.register_at_fork(before=lambda: print("forked"))

class Even(bulk.Selection):
    def keeps(self, occultation):
        return occultation.software_id % 2 == 0

print(bulk.encode("in", "out", jobs=2, select=Even()))
"""


@on_linux
def test_a_program_with_threads_is_neither_forked_nor_run_again(feed, tmp_path):
    printed = script(tmp_path, WITH_A_THREAD)
    assert printed == "30 inputs, 0 failed, 30 found, 15 written, 15 unselected\n"
    assert software_ids(tmp_path / "out") == list(range(0, 30, 2))


WITH_CODES = """
import os, threading, time, rocodec

threading.Thread(target=time.sleep, args=[200], daemon=True).start()
os.environ["ROCODEC_CODES"] = "codes.csv"
bulk.encode("in", os.devnull, satellite="Metop-B")
os.chdir("in")
print(bulk.encode(".", "../out/", jobs=2))
"""


@on_linux
def test_new_interpreters_find_the_codes_from_another_folder(feed, tmp_path):
    (tmp_path / "codes.csv").write_text("kind,code,name\nsatellite,25,Metop-E\n")
    assert script(tmp_path, WITH_CODES) == "30 inputs, 0 failed, 30 found, 30 written\n"


OBSERVED = """
import os, fsspec
from fsspec.implementations.local import LocalFileSystem

class Observed(LocalFileSystem):
    protocol, run = "observed", os.getpid()

    @classmethod
    def _strip_protocol(cls, path):
        return super()._strip_protocol(path.removeprefix("observed://"))

    def _open(self, *arguments, **options):
        print("opened by", "the run" if os.getpid() == self.run else "a worker", flush=True)
        return super()._open(*arguments, **options)

fsspec.register_implementation("observed", Observed)
bulk.decode(f"observed://{os.getcwd()}/many.nc", OUTPUT, jobs=2)
"""


@on_linux
@pytest.mark.filterwarnings("ignore:.* cannot hold")
@pytest.mark.parametrize("output", ["out.bufr", "out.nc"])
def test_a_worker_reads_a_large_file_once(tmp_path, output):
    occs = [later(example(), 600 * number) for number in range(1000)]
    rocodec.write(occs, tmp_path / "many.nc", format="cf")
    bulk.decode(tmp_path / "many.nc", tmp_path / f"alone_{output}")
    printed = script(tmp_path, OBSERVED.replace("OUTPUT", repr(output)))
    assert re.findall("opened by (.*)", printed) == ["a worker"]
    assert (tmp_path / output).read_bytes() == (tmp_path / f"alone_{output}").read_bytes()


def test_files_that_only_this_process_has(tmp_path):
    occ, url = numbered(1)[0], f"memory://{tmp_path.name}/a.nc"
    rocodec.write(occ, url)
    threading.Thread(target=(done := threading.Event()).wait).start()
    try:
        assert bulk.encode(url, tmp_path / "out", jobs=2).written == 1
    finally:
        done.set()
        fsspec.filesystem("memory").rm(url)


def test_jobs_inside_a_pool(feed):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply_async(bulk.encode, [feed, os.devnull], {"jobs": 2}).get(60).written == 30


@on_linux
def test_one_process_does_the_work_if_no_other_can_start(feed, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EAGAIN, os.strerror(errno.EAGAIN))

    monkeypatch.setattr(os, "fork", refuse)
    monkeypatch.setattr(subprocess, "Popen", refuse)
    with pytest.warns(rocodec.DataWarning, match="no worker can start"):
        assert bulk.encode(feed, os.devnull, jobs=2).written == 30


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_workers_that_are_killed_from_outside_cost_nothing(tmp_path, how):
    first, second = map(rocodec.encode, numbered(2))
    command = [*COMMAND, "encode", "-", "-o", tmp_path / "out", "-j2"]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as process:
        process.stdin.write(first * 3000)
        family = psutil.Process(process.pid).children(recursive=True)
        assert family
        for member in family:
            member.send_signal(how)
        process.communicate(second * 3000, timeout=120)
    assert process.returncode == 0
    assert (tmp_path / "out").read_bytes() == first * 3000 + second * 3000
