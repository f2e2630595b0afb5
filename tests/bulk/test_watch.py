"""A watched folder, and a standard input that stays open."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest

import rocodec
from rocodec import bulk
from rocodec.bulk._journal import records
from running import COMMAND, lines, until
from synthetic.soundings import numbered, saved


@contextmanager
def watching(tmp_path):
    options = ["--watch", "--settle", "0.3s", "--gts", "--report", "report", "--exclude", "*.log"]
    command = [*COMMAND, "encode", "in", "-o", "in/out/", *options]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield
        finally:
            process.send_signal(signal.SIGTERM)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 0


def test_each_sounding_once_across_restarts(tmp_path):
    report, folder = tmp_path / "report", tmp_path / "in"
    saved(folder / "a", *numbered(2))
    for name in ("bad", "README", "b.part", "run.log"):
        (folder / name).write_text("text")
    with watching(tmp_path):
        until(lambda: len(lines(report)) == 2)
        saved(folder / "day/b", *numbered(2, 1))
        until(lambda: len(lines(report)) == 3)
    fetched = sorted(occ.software_id for occ in rocodec.read_all(folder / "out"))
    for path in folder.glob("out/*.bufr"):
        path.unlink()
    with watching(tmp_path):
        until(lambda: len(lines(report)) == 4)
        saved(folder / "a", *numbered(4))
        until(lambda: len(lines(report)) == 5)
        saved(folder / "bad", *numbered(1, 4))
        until(lambda: len(lines(report)) == 6)
    assert fetched == [0, 1, 2]
    assert [occ.software_id for occ in rocodec.read_all(folder / "out")] == [3, 4]
    found = [(line["input"], line["ok"], line["written"]) for line in lines(report)]
    assert sorted(found[:2]) == [("in/a", True, 2), ("in/bad", False, 0)]
    assert found[2:] == [
        ("in/day/b", True, 1),
        ("in/bad", False, 0),
        ("in/a", True, 1),
        ("in/bad", True, 1),
    ]
    last = lines(report)[-1]
    assert (tmp_path / last["outputs"][0]).is_file()
    assert last["delay"] == pytest.approx(time.time() - 1710945015, abs=300)


@pytest.mark.filterwarnings("ignore:.*cannot hold")
def test_a_growing_file_is_left_until_it_settles_and_polling_finds_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "watchfiles", None)
    (folder := tmp_path / "in").mkdir()
    stop, report, message = threading.Event(), tmp_path / "report", rocodec.encode(numbered(1)[0])

    def deliver():
        try:
            with open(folder / "slow", "wb", buffering=0) as file:
                for start in range(0, len(message), 25):
                    file.write(message[start : start + 25])
                    time.sleep(0.1)
            until(lambda: lines(report))
        finally:
            stop.set()

    threading.Thread(target=deliver).start()
    summary = bulk.decode(folder, f"{tmp_path}/out/", watch=stop, settle="1.5s", report=report)
    assert (summary.inputs, summary.written) == (1, 1)


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_messages_on_an_open_input_come_out_as_they_arrive(jobs):
    command = [*COMMAND, "encode", "-", "-o", "-", "-j", jobs]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
    ) as process:
        os.set_blocking(process.stdout.fileno(), False)
        for message in map(rocodec.encode, numbered(2)):
            process.stdin.write(message)
            until(lambda message=message: process.stdout.read() == message)
        process.stdin.close()
    assert process.returncode == 0


def test_a_sounding_from_the_future_is_written_when_its_time_has_come(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "_LOOK_AGAIN", 0)
    monkeypatch.setitem(sys.modules, "watchfiles", None)
    saved(
        tmp_path / "in/a",
        numbered(1)[0].replace(time=np.datetime64("now") + np.timedelta64(603, "s")),
    )
    stop = threading.Event()

    def wait():
        try:
            until(lambda: list(tmp_path.glob("out/*.bufr")))
        finally:
            stop.set()

    threading.Thread(target=wait).start()
    assert (
        bulk.encode(tmp_path / "in", f"{tmp_path}/out/", watch=stop, settle=0, max_age="3h").written
        == 1
    )


def watched(tmp_path, steps, **options):
    """Watches until `steps` has returned, and gives the summary."""
    stop = threading.Event()

    def run():
        try:
            steps()
        finally:
            stop.set()

    threading.Thread(target=run).start()
    more = {"watch": stop, "settle": 0, "errors": "skip", "report": tmp_path / "report"}
    return bulk.encode(tmp_path / "in", f"{tmp_path}/out/", **more, **options)


@pytest.mark.filterwarnings("ignore::rocodec.DataWarning")
def test_a_failed_input_is_tried_again_at_each_start(atmprf, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/atmPrf").write_bytes(atmprf.read_bytes())
    found = []
    for count, options in enumerate([{}, {}, {"thin": "standard"}], 1):
        summary = watched(
            tmp_path,
            lambda count=count: until(lambda: len(lines(tmp_path / "report")) == count),
            ncep=True,
            **options,
        )
        found.append((summary.failed, summary.resumed, summary.written))
    assert found == [(1, 0, 0), (1, 0, 0), (0, 0, 1)]


@pytest.mark.filterwarnings("ignore::rocodec.DataWarning")
def test_a_failed_input_is_tried_again_only_when_its_status_changes(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "watchfiles", None)
    (tmp_path / "in").mkdir()
    (bad := tmp_path / "in/bad").write_text("text")
    counts = []

    def steps():
        for count in (1, 2):
            until(lambda count=count: len(lines(tmp_path / "report")) >= count)
            time.sleep(2.5)  # The folder is listed twice more.
            counts.append(len(lines(tmp_path / "report")))
            if count == 1:
                bad.chmod(0o640)

    watched(tmp_path, steps)
    assert counts == [1, 2]


def test_a_hang_up_ends_a_watch_with_its_own_status(tmp_path):
    saved(tmp_path / "in/a", *numbered(1))
    with subprocess.Popen(
        [*COMMAND, "encode", "in", "-o", "out/", "--watch", "--settle", "0", "--report", "report"],
        cwd=tmp_path,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    ) as process:
        until(lambda: lines(tmp_path / "report"))
        time.sleep(0.5)  # By now it waits for changes.
        process.send_signal(signal.SIGHUP)
        assert process.wait(60) == 129
