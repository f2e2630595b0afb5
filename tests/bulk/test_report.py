"""The report names exactly the files that exist, however a run ends."""

import errno
import itertools
import os
import resource
import signal
import subprocess
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import fsspec
import pytest

import rocodec
from judges import eccodes_messages
from rocodec import bulk
from running import COMMAND, lines, until
from synthetic.soundings import numbered, saved

pytestmark = pytest.mark.filterwarnings("ignore::rocodec.DataWarning")
REPORT = Path("report")


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    """Three inputs of two soundings each, an hour apart."""
    monkeypatch.chdir(tmp_path)
    for number in range(3):
        saved(tmp_path / f"in/{number}", *numbered(2, 2 * number))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def named():
    return {path for line in lines(REPORT) for path in line["outputs"]}


def existing(folder):
    return {str(path) for path in Path(folder).glob("[!.]*")}


@contextmanager
def fault_at(step, kind):
    """Spoils one of the calls that store or name a file, and tells whether it came to that."""
    steps, struck = itertools.count(), []

    def spoilt(call):
        def instead(*arguments, **options):
            if next(steps) != step:
                return call(*arguments, **options)
            struck.append(call)
            if kind == "full disk":
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            call(*arguments, **options)
            for _ in range(2):
                signal.raise_signal(signal.SIGINT)

        return instead

    with pytest.MonkeyPatch.context() as patch, suppress(OSError, KeyboardInterrupt):
        for name in ("fsync", "rename", "replace", "link"):
            patch.setattr(os, name, spoilt(getattr(os, name)))
        yield struck


RUNS = {
    "one file": lambda out: bulk.encode("in", f"{out}/all.bufr", report=REPORT),
    "journal": lambda out: bulk.encode("in", f"{out}/", report=REPORT),
    "no journal": lambda out: bulk.decode("in", f"{out}/", format="bufr", report=REPORT),
    "split": lambda out: bulk.encode("in", f"{out}/", split="3h", report=REPORT),
    "catalogue": lambda out: bulk.index("in", f"{out}/all.csv", report=REPORT),
}


@pytest.mark.parametrize("kind", ["full disk", "signal"])
@pytest.mark.parametrize("name", RUNS)
def test_a_fault_at_any_step(name, kind):
    for step in itertools.count():
        os.mkdir(out := f"out{step}")
        with fault_at(step, kind) as struck:
            RUNS[name](out)
        assert named() == existing(out)
        if name != "catalogue":
            stored = sum(1 for path in existing(out) for _ in eccodes_messages(path))
            assert sum(line["written"] for line in lines(REPORT)) == stored
        for line in lines(REPORT):
            assert line["found"] == line["written"] + line.get("refused", 0)
            assert not (line["ok"] and line["written"] < line["found"])
        if not struck:
            break
    assert step >= 2
    assert [(line["ok"], line["written"]) for line in lines(REPORT)] == [(True, 2)] * 3


def test_files_that_the_next_run_completes_are_in_its_report(monkeypatch):
    rename = os.rename

    def only_two(*paths):
        if len(existing("out")) == 2:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        rename(*paths)

    monkeypatch.setattr(os, "rename", only_two)
    with pytest.raises(OSError, match="No space"):
        bulk.encode("in", "out/", resume=True, report=REPORT)
    monkeypatch.setattr(os, "rename", rename)
    assert named() == existing("out")
    bulk.encode("in", "out/", resume=True, report=REPORT)
    outputs = [path for line in lines(REPORT) for path in line["outputs"]]
    assert (sorted(outputs), len(outputs)) == (sorted(existing("out")), 6)


def test_the_files_of_inputs_after_a_bad_one_are_named():
    Path("in/0").write_text("text")
    with pytest.raises(rocodec.Error, match="in/0"):
        bulk.encode("in", "out/", report=REPORT)
    assert (named(), len(named())) == (existing("out"), 4)


def test_an_input_that_is_cut_off_has_a_line():
    command = [*COMMAND, "decode", "-", "-o", "out/", "--report", REPORT]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as process:
        process.stdin.write(Path("in/0").read_bytes())
        process.stdin.flush()
        until(lambda: len(existing("out")) == 2)
        process.terminate()
        assert process.wait(60) == 143
    first, last = lines(REPORT)
    assert (set(first["outputs"]), first["written"], first["ok"]) == (existing("out"), 2, False)
    assert last["errors"] == ["the run did not finish: a signal"]


def test_an_empty_output_is_named():
    bulk.encode("in", "out", cycle="2001010100", report=REPORT)
    assert [line["outputs"] for line in lines(REPORT)] == [[], [], [], ["out"]]


def test_a_report_at_a_url_comes_even_if_the_run_fails(tmp_path):
    Path("in/3").write_text("text")
    with pytest.raises(rocodec.Error, match="in/3"):
        bulk.encode("in", "out/", report=(url := f"memory://{tmp_path.name}/report"))
    fsspec.filesystem("memory").get_file(url, "report")
    assert (named(), len(named())) == (existing("out"), 6)


def test_a_rotated_report_is_opened_again():
    stop, rotated = threading.Event(), Path("rotated")

    def rotate():
        try:
            until(lambda: len(lines(REPORT)) == 3)
            REPORT.rename(rotated)
            saved(Path("in/3"), *numbered(1, 6))
            until(lambda: lines(REPORT))
        finally:
            stop.set()

    threading.Thread(target=rotate).start()
    bulk.encode("in", "out/", watch=stop, settle=0.2, report=REPORT)
    assert ([line["input"] for line in lines(REPORT)], len(lines(rotated))) == (["in/3"], 3)


def test_a_report_that_cannot_grow_has_no_half_line():
    done = subprocess.run(
        [*COMMAND, "info", "in", "--report", REPORT],
        capture_output=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (250, 250)),
    )
    assert (done.returncode, b"report: File too large" in done.stderr) == (3, True)
    assert (len(lines(REPORT)), REPORT.read_text()[-1]) == (1, "\n")
